"""The golden model of ``ekf``. Equation numbers are Gal and Câmpeanu's.

The covariance P is kept in units of the measurement noise's variance. The update of their
Table I, for a scalar measurement with Jacobian (H, 0) and innovation ν, is then

    shrink = 1 / (1 + H²·P00)
    P00⁺ = shrink·P00      P01⁺ = shrink·P01      P11⁺ = P11 - H²·P01·P01⁺
    θ += P00⁺·H·ν          Ω += P01⁺·H·ν
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Ints
from ..constellation import slice_symbol
from ..fixed import CEILING, FLOOR, NEAREST, SATURATE, WRAP, add, narrow
from ..jit import compiled
from ..payload import Words
from .design import PER_RADIAN, PER_RADIAN_FORMAT, EkfDesign, design_ekf
from .lock import Lock, detect_lock, found_no_lock
from .params import INPHASE, TANGENTIAL, EkfFormats, EkfParams


class Covariance(NamedTuple):
    p00: int
    p01: int
    p11: int


class _State(NamedTuple):
    phase: int
    frequency: int
    covariance: Covariance
    lock: Lock


class EkfModel:
    """Starts as the core does after reset, and keeps its state from one call to the next."""

    def __init__(self, params: EkfParams) -> None:
        self.params = params
        self._design = design = design_ekf(params)
        self._state = _State(0, 0, Covariance(design.initial_p00, 0, design.initial_p11), Lock())
        self._history = np.zeros(max(params.windows), np.int64)

    def process(self, words: Words) -> Words:
        """One output transfer for each input transfer."""
        samples = self.params.input.check(words)["sample"]
        out = self.params.output.empty(len(samples))
        self._state = _run(self._design, self._state, self._history, samples, *out.values())
        return out


@compiled
def _run(
    d: EkfDesign, state: _State, history: Ints, samples: Ints,
    symbols: Ints, bits: Ints, phases: Ints, frequencies: Ints, locks: Ints,
) -> _State:  # fmt: skip
    f = d.formats
    phase, frequency, covariance, lock = state
    for n in range(len(samples)):
        # (2): derotate by the predicted phase, and decide.
        r_re, r_im = samples[n, 0], samples[n, 1]
        rotation = narrow(phase, f.phase.fraction, f.rotation, FLOOR, WRAP)
        cos, sin = d.phasors[rotation, 0], d.phasors[rotation, 1]
        fraction = f.sample.fraction + f.phasor.fraction
        z_re = narrow(r_re * cos + r_im * sin, fraction, f.symbol, FLOOR, SATURATE)
        z_im = narrow(r_im * cos - r_re * sin, fraction, f.symbol, FLOOR, SATURATE)
        label = slice_symbol(z_re, z_im, f.symbol.fraction, d.bits)

        symbols[n, 0], symbols[n, 1], bits[n], locks[n] = z_re, z_im, label, lock.locked
        phases[n] = narrow(phase, f.phase.fraction, f.phase_out, FLOOR, WRAP)
        frequencies[n] = narrow(frequency, f.frequency.fraction, f.frequency_out, FLOOR, WRAP)

        m_re, m_im = d.points[label, 0], d.points[label, 1]
        if d.measurement == TANGENTIAL:
            # H = |m| and ν = Im(z·conj m) / |m|, so neither needs the root.
            fraction = f.symbol.fraction + f.point.fraction
            drive = narrow(z_im * m_re - z_re * m_im, fraction, f.drive, NEAREST, SATURATE)
            information = d.powers[label]
        else:
            drive, information = _measure_component(
                f, d.measurement, r_re, r_im, m_re, m_im, cos, sin
            )

        # Table I, A: the measurement update.
        covariance = measurement_update(f, covariance, information)
        fraction = f.drive.fraction + PER_RADIAN_FORMAT.fraction
        drive_turns = narrow(drive * PER_RADIAN, fraction, f.drive_turns, NEAREST, SATURATE)
        fraction = f.covariance.fraction + f.drive_turns.fraction
        phase_step = narrow(covariance.p00 * drive_turns, fraction, f.phase, FLOOR, WRAP)
        frequency_step = narrow(
            covariance.p01 * drive_turns, fraction, f.frequency, FLOOR, SATURATE
        )

        # (18): the clamp. Then Table I, B: the time update, with γ of (17).
        frequency = min(max(frequency + frequency_step, -d.frequency_limit), d.frequency_limit)
        phase = add(
            phase + phase_step, f.phase.fraction, frequency, f.frequency.fraction,
            f.phase, FLOOR, WRAP,
        )  # fmt: skip
        restart = Covariance(d.initial_p00, 0, d.initial_p11)
        covariance = time_update(f, covariance, d.process_noise[lock.locked], restart)

        # (16): is the symbol within λ of its point?
        miss_re = narrow(z_re - d.grid[label, 0], f.symbol.fraction, f.residual, FLOOR, SATURATE)
        miss_im = narrow(z_im - d.grid[label, 1], f.symbol.fraction, f.residual, FLOOR, SATURATE)
        hit = int(miss_re**2 + miss_im**2 < d.lock_radius_squared)
        lock = detect_lock(lock, history, hit, d.intervals, d.windows, d.hits_needed)
        if d.escape_clamp and found_no_lock(lock) and abs(frequency) == d.frequency_limit:
            frequency = -frequency
    return _State(phase, frequency, covariance, lock)


@compiled
def _measure_component(
    f: EkfFormats, measurement: int, r_re: int, r_im: int, m_re: int, m_im: int, cos: int, sin: int
) -> tuple[int, int]:
    """H·ν and H² for one row of (12) and (13)."""
    fraction = f.point.fraction + f.phasor.fraction
    h_re = narrow(m_re * cos - m_im * sin, fraction, f.prediction, FLOOR, SATURATE)
    h_im = narrow(m_re * sin + m_im * cos, fraction, f.prediction, FLOOR, SATURATE)
    if measurement == INPHASE:
        # H is -h_im. Its sign goes into ν, where it is free.
        jacobian, observed, expected = h_im, -r_re, -h_re
    else:
        jacobian, observed, expected = h_re, r_im, h_im
    innovation = add(
        observed, f.sample.fraction, -expected, f.prediction.fraction, f.innovation, FLOOR, SATURATE
    )
    fraction = f.prediction.fraction + f.innovation.fraction
    drive = narrow(jacobian * innovation, fraction, f.drive, NEAREST, SATURATE)
    information = narrow(jacobian**2, 2 * f.prediction.fraction, f.information, FLOOR, SATURATE)
    return drive, information


@compiled
def measurement_update(f: EkfFormats, prior: Covariance, information: int) -> Covariance:
    """The covariance after a measurement with H² = ``information``.

    P stays positive semidefinite for any shrink up to the exact one, and stays so if its diagonal
    is then rounded up and P01, which is never negative, down. Each rounding here leans that way.
    """
    fraction = f.information.fraction + f.covariance.fraction
    one = 1 << f.divisor.fraction
    divisor = one + narrow(information * prior.p00, fraction, f.divisor, CEILING, WRAP)
    shrink = (one << f.shrink.fraction) // divisor
    coupling = narrow(information * prior.p01, fraction, f.coupling, FLOOR, SATURATE)

    fraction = f.covariance.fraction + f.shrink.fraction
    p00 = narrow(prior.p00 * shrink, fraction, f.covariance, CEILING, WRAP)
    p01 = narrow(prior.p01 * shrink, fraction, f.covariance, FLOOR, WRAP)
    fraction = f.covariance.fraction + f.coupling.fraction
    return Covariance(
        p00, p01, prior.p11 - narrow(p01 * coupling, fraction, f.covariance, FLOOR, WRAP)
    )


@compiled
def time_update(
    f: EkfFormats, posterior: Covariance, process_noise: int, restart: Covariance
) -> Covariance:
    """F·P·Fᵀ + γ²·G·Gᵀ, exactly; or ``restart`` if that does not fit.

    It fails to fit when H stays near zero. Saturating one element would make P indefinite.
    """
    p01 = posterior.p01 + posterior.p11
    p00 = posterior.p00 + posterior.p01 + p01
    p11 = posterior.p11 + process_noise
    overflowed = max(p00, p11) >> (f.covariance.integer + f.covariance.fraction)
    return restart if overflowed else Covariance(p00, p01, p11)
