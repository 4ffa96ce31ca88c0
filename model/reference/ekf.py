"""Gal and Câmpeanu's carrier EKF in floating point: the simplified and the complete filter."""

import math

import numpy as np

from ..arrays import Bools, Complexes, Reals
from ..carrier import Recovery
from ..constellation import nearest
from ..ekf.lock import Lock, detect_lock, found_no_lock
from ..ekf.params import INITIAL_VARIANCES, INPHASE, MEASUREMENTS, QUADRATURE, TANGENTIAL, EkfParams
from ..jit import compiled
from .common import recovery

_COMPLETE = len(MEASUREMENTS)


def ekf(params: EkfParams, samples: Complexes) -> Recovery:
    """The simplified filter, with the scalar measurement that ``params`` names."""
    return _filter(params, samples, MEASUREMENTS.index(params.measurement))


def complete_ekf(params: EkfParams, samples: Complexes) -> Recovery:
    """The complete filter, which measures both components and inverts a 2×2 matrix."""
    return _filter(params, samples, _COMPLETE)


def _filter(params: EkfParams, samples: Complexes, measurement: int) -> Recovery:
    samples = np.ascontiguousarray(samples, np.complex128)
    constellation = params.constellation
    estimates = _run(
        samples,
        constellation.points,
        measurement,
        params.noise_power / 2,
        (float(params.gamma_acquire), float(params.gamma_track)),
        2 * math.pi * params.frequency_limit,
        params.escape_clamp,
        params.lock_radius * constellation.spacing,
        params.intervals,
        params.windows,
        params.hits_needed,
    )
    return recovery(params, samples, *estimates)


@compiled
def _run(
    samples: Complexes,
    points: Complexes,
    measurement: int,
    noise_variance: float,
    gammas: tuple[float, float],
    frequency_limit: float,
    escape_clamp: bool,
    lock_radius: float,
    intervals: tuple[int, int],
    windows: tuple[int, int],
    hits_needed: tuple[int, int],
) -> tuple[Reals, Reals, Bools]:
    phases, frequencies = np.empty(len(samples)), np.empty(len(samples))
    locks = np.empty(len(samples), np.bool_)
    phase = frequency = p01 = 0.0
    p00, p11 = INITIAL_VARIANCES
    lock, history = Lock(0, 0, 0, 0, 0), np.zeros(max(windows), np.int64)

    for n, r in enumerate(samples):
        phases[n], frequencies[n], locks[n] = phase, frequency, lock.locked
        rotation = complex(math.cos(phase), math.sin(phase))
        z = r / rotation
        m = points[nearest(z, points)]

        # The Jacobian's second column is zero, so Table I needs only these two scalars:
        # drive = Hᵀ·S⁻¹·ν and information = Hᵀ·S⁻¹·H, where S = H·P·Hᵀ + Q.
        h = m * rotation
        if measurement == _COMPLETE:
            drive, information = _weigh_pair(1j * h, r - h, p00, noise_variance)
        else:
            jacobian, innovation = _scalar_measurement(measurement, r, h)
            divisor = jacobian**2 * p00 + noise_variance
            drive, information = jacobian * innovation / divisor, jacobian**2 / divisor

        phase += p00 * drive
        frequency = min(max(frequency + p01 * drive, -frequency_limit), frequency_limit)
        p00, p01, p11 = (
            p00 - p00 * information * p00,
            p01 - p00 * information * p01,
            p11 - p01 * information * p01,
        )

        phase += frequency
        p00, p01, p11 = p00 + 2 * p01 + p11, p01 + p11, p11 + gammas[lock.locked] ** 2
        hit = int(abs(z - m) < lock_radius)
        lock = detect_lock(lock, history, hit, intervals, windows, hits_needed)
        if escape_clamp and found_no_lock(lock) and abs(frequency) == frequency_limit:
            frequency = -frequency
    return phases, frequencies, locks


@compiled
def _scalar_measurement(measurement: int, r: complex, h: complex) -> tuple[float, float]:
    """The Jacobian and the innovation, for a sample ``r`` that was predicted to be ``h``."""
    if measurement == INPHASE:
        return -h.imag, (r - h).real
    if measurement == QUADRATURE:
        return h.real, (r - h).imag
    assert measurement == TANGENTIAL
    return abs(h), (r * h.conjugate()).imag / abs(h)


@compiled
def _weigh_pair(
    jacobian: complex, innovation: complex, p00: float, noise_variance: float
) -> tuple[float, float]:
    """Hᵀ·S⁻¹·ν and Hᵀ·S⁻¹·H, with the two components of each vector held as a complex number."""
    h0, h1 = jacobian.real, jacobian.imag
    s00, s01, s11 = h0 * p00 * h0 + noise_variance, h0 * p00 * h1, h1 * p00 * h1 + noise_variance
    determinant = s00 * s11 - s01 * s01
    row0, row1 = (h0 * s11 - h1 * s01) / determinant, (h1 * s00 - h0 * s01) / determinant
    return row0 * innovation.real + row1 * innovation.imag, row0 * h0 + row1 * h1
