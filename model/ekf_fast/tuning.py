"""The Kalman gains of ``ekf-fast``, and what the loop is predicted to do with them.

Angles are in radians and time in symbols. ``variance`` is that of one phase measurement, the
paper's Q. q0 and q1 are the process noises of the phase and the frequency, of which the paper has
only the second.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from ..arrays import Reals
from ..schedule import scheduled_gains
from .constants import FIRST_GEAR_BITS, LOOP_DELAY

_MAX_GAIN = 0.45 / LOOP_DELAY
"""The most phase gain that the delayed loop is given.

A first-order loop with a delay D begins to overshoot near 0.37/D, and is unstable near 1.57/D.
Chosen between them: a little overshoot settles sooner than none.
"""
_LEAST_FREQUENCY_GAIN = 1e-7
"""Where the search for k1 ends: a loop that remembers some 2000 symbols."""


@dataclass(frozen=True, kw_only=True)
class Tuning:
    """The loop in its last gear."""

    phase_gain: float
    """k0: radians of phase for each radian of phase error."""
    frequency_gain: float
    """k1: radians per symbol for each radian of phase error."""
    noise_bandwidth: float
    """One-sided, as a share of the symbol rate."""
    jitter: float
    """The rms phase error from noise and linewidth, in radians."""
    doppler_lag: float
    """The steady phase error at the design's Doppler rate, in radians."""

    @property
    def delayed_gains(self) -> tuple[float, float]:
        return _carry_forward(self.phase_gain, self.frequency_gain)


def _carry_forward(k0: float, k1: float) -> tuple[float, float]:
    """F**LOOP_DELAY · K: a correction goes through (5), to the sample that it first moves."""
    return k0 + LOOP_DELAY * k1, k1


def tune(variance: float, linewidth: float, doppler_rate: float) -> Tuning:
    """The steady Kalman gains, for the process noise that best stands in for the Doppler rate."""
    walk, drift = 2 * math.pi * linewidth, 2 * math.pi * doppler_rate

    def predict(log_k1: float) -> Tuning:
        # A two-state filter at rest has k1 = √(q1/Q) and k0² = 2·k1 + q0/Q, for small gains.
        k1 = math.exp(log_k1)
        k0 = min(math.sqrt(2 * k1 + walk / variance), _MAX_GAIN)
        return _predict(k0, k1, variance, walk, drift)

    def total_error(log_k1: float) -> float:
        tuning = predict(log_k1)
        return math.hypot(tuning.jitter, tuning.doppler_lag)

    bounds = math.log(_LEAST_FREQUENCY_GAIN), math.log(_MAX_GAIN**2 / 2)
    return predict(optimize.minimize_scalar(total_error, bounds=bounds, method="bounded").x)


def noise_bandwidth(phase_step: float, frequency_step: float) -> float:
    """That of a loop with these gains, as carried forward over its delay."""
    k0 = phase_step - LOOP_DELAY * frequency_step
    return _predict(k0, frequency_step, 0, 0, 0).noise_bandwidth


def _predict(k0: float, k1: float, variance: float, walk: float, drift: float) -> Tuning:
    """From the delayed loop's response to noise, and to a random walk of the phase."""
    frequencies = np.geomspace(1e-7, 0.5, 2000)
    z = np.exp(2j * np.pi * frequencies)
    phase_step, frequency_step = _carry_forward(k0, k1)
    forward = z ** (1 - LOOP_DELAY) * (phase_step + frequency_step / (z - 1)) / (z - 1)

    def energy(response: Reals) -> float:
        return 2 * float(np.trapezoid(response**2, frequencies))

    passed, missed = energy(abs(forward / (1 + forward))), energy(1 / abs((1 + forward) * (z - 1)))
    return Tuning(
        phase_gain=k0,
        frequency_gain=k1,
        noise_bandwidth=passed / 2,
        jitter=math.sqrt(passed * variance + missed * walk),
        doppler_lag=drift / k1,
    )


def gear_gains(steady: Tuning, variances: Reals, p00: float, p11: float) -> Reals:
    """(phase, frequency) gains by gear, from the Riccati recursion that starts at a seed.

    ``p00`` and ``p11`` are the seed's variances, and ``variances`` has a measurement's by gear.
    """
    ends_at = steady.phase_gain, steady.frequency_gain
    gains = scheduled_gains(ends_at, variances, p00, p11, FIRST_GEAR_BITS, _MAX_GAIN)
    return np.array([_carry_forward(k0, k1) for k0, k1 in gains])
