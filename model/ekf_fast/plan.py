"""The algorithm of ``ekf-fast`` in real numbers: its timetable and its Kalman gains.

The float reference runs on this plan as it stands. ``design.py`` turns it into words.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..arrays import Reals
from .likelihood import phase_errors, ring_weight, typical_samples
from .params import EkfFastParams

LOOP_DELAY = 5
"""Sample n first moves the phase, the frequency and the lock flag of sample n + LOOP_DELAY."""

GEARS = 9
FIRST_GEAR_BITS = 3
"""Gear 0 lasts 2**3 symbols from a seed. Each later gear ends at twice the age of the last."""

LAG_RATIO_BITS = 2
"""Each lag is 4 times the one before, so that the refinement needs only shifts."""

_MAX_GAIN = 0.45 / LOOP_DELAY
"""The most that the delayed loop can take. Beyond it, ringing costs more than speed gains."""


class Timetable(NamedTuple):
    """One period of acquisition, in symbols. It repeats for ever, and ends in a seed."""

    lags: int
    """How many lags are correlated: 1, 4, 16 and so on."""
    frequency_window: int
    phase_start: int
    phase_window: int
    period: int

    @property
    def longest_lag_bits(self) -> int:
        return LAG_RATIO_BITS * (self.lags - 1)


class Plan(NamedTuple):
    timetable: Timetable
    error_noise: float
    """The noise power that the phase detector assumes."""
    score_noise: float
    """The same for the lock detector."""
    weight_noise: float
    """The same for the acquisition's weights."""
    phase_gains: Reals
    """By gear: radians of phase for a phase error of 1."""
    frequency_gains: Reals
    """By gear: radians per symbol for a phase error of 1."""


@lru_cache(maxsize=32)
def plan_ekf_fast(params: EkfFastParams) -> Plan:
    constellation, noise = params.constellation, params.noise_power

    def noise_at_most(decibels_above_working_snr: float) -> float:
        # Tables made for a very clean signal would be finer than their own cells, and would
        # forgive no error of level.
        return max(noise, 10 ** (-(constellation.working_snr + decibels_above_working_snr) / 10))

    error_noise, score_noise, weight_noise = (
        noise_at_most(3),
        1.5 * noise_at_most(0),
        noise_at_most(7),
    )

    samples, shares = typical_samples(constellation, weight_noise)
    coherence = float(shares @ ring_weight(abs(samples), constellation, weight_noise) ** 2)
    timetable = _timetable(params, coherence)

    samples, shares = typical_samples(constellation, noise)
    nudge = 0.01 * constellation.spacing
    behind, at, ahead = (
        phase_errors(samples * np.exp(1j * angle), constellation.points, error_noise)
        for angle in (-nudge, 0, nudge)
    )
    # Doubtful decisions flatten the detector. The floor keeps hopeless SNRs from asking for
    # gains that a cleaner signal would find too high.
    slope = max(float(shares @ (ahead - behind)) / (2 * nudge), 0.4)
    variance = max(float(shares @ at**2), slope * noise / 2) / slope**2
    gains = _kalman_gains(params, variance, *_seed_variances(params, timetable, coherence))
    return Plan(timetable, error_noise, score_noise, weight_noise, *(gains.T / slope))


def _lag_variance(coherence: float) -> float:
    """Of the angle of one lag product, where ``coherence`` is the mean squared ring weight."""
    return (1 - coherence**2) / (2 * coherence**2)


def _phase_variance(coherence: float) -> float:
    """Of the angle of one weighted M-th power."""
    return (1 - coherence) / (2 * coherence)


def _timetable(params: EkfFastParams, coherence: float) -> Timetable:
    def symbols(needed: float, fewest: int, most: int) -> int:
        return 8 * math.ceil(min(max(needed, fewest), most) / 8)

    # A lag picks the wrong cycle if 4 times the error of the one before passes π.
    lag_error = 0.16
    window = int(
        params.acquisition_length or symbols(_lag_variance(coherence) / lag_error**2, 32, 4096)
    )
    lags = 1 + min(int(math.log2(window / 2)) // LAG_RATIO_BITS, 4)

    # The loop pulls in if the outermost points start within their own cells.
    constellation = params.constellation
    reach = constellation.spacing / 2 / float(abs(constellation.points).max())
    phase_error = constellation.symmetry * reach / 5
    phase_window = symbols(_phase_variance(coherence) / phase_error**2, 8, 512)

    # The gaps are the time that hardware needs to turn sums into angles, and to use them.
    angle_bits = params.formats.power_angle.fraction
    phase_start = window + 2 * lags + angle_bits + 3
    period = phase_start + phase_window + angle_bits + 8
    return Timetable(lags, window, phase_start, phase_window, period)


def _seed_variances(params: EkfFastParams, t: Timetable, coherence: float) -> tuple[float, float]:
    """Of a seed's phase and frequency, in radians²."""
    symmetry, lag = params.constellation.symmetry, 1 << t.longest_lag_bits
    quantisation = 0.05**2
    frequency = (_lag_variance(coherence) / (t.frequency_window - lag) + quantisation) / (
        symmetry * lag
    ) ** 2
    frequency += (
        2 * math.pi * params.design_doppler_rate * (t.period - t.frequency_window / 2)
    ) ** 2
    phase = (_phase_variance(coherence) / t.phase_window + quantisation) / symmetry**2
    return phase + frequency * (t.period - t.phase_start - t.phase_window / 2) ** 2, frequency


def _kalman_gains(params: EkfFastParams, variance: float, p00: float, p11: float) -> Reals:
    """(phase, frequency) gains by gear, from the Riccati recursion that starts at a seed."""
    # A drift a leaves a phase error of a/k1, and noise a variance of 0.75·√(2·k1)·R. Their sum
    # is least at this k1, and the steady state has k1 = γ/√R.
    drift = 2 * math.pi * params.design_doppler_rate
    steady_k1 = (3.77 * drift**2 / variance) ** 0.4
    process_noise = steady_k1**2 * variance

    middles = {round(2 ** (FIRST_GEAR_BITS + gear - 0.5)) for gear in range(GEARS - 1)}
    gains, p01 = [], 0.0
    for age in range(max(middles) + 1):
        # Where the gain would be too high for the delay, trust the measurement less.
        divisor = max(p00 + variance, p00 / _MAX_GAIN)
        k0, k1 = p00 / divisor, p01 / divisor
        if age in middles:
            gains.append((k0, min(k1, k0**2 / 2)))
        p00, p01, p11 = p00 - k0 * p00, p01 - k0 * p01, p11 - k1 * p01
        p00, p01, p11 = p00 + 2 * p01 + p11, p01 + p11, p11 + process_noise
    steady_k0 = min(math.sqrt(2 * steady_k1), _MAX_GAIN)
    gains.append((steady_k0, steady_k0**2 / 2))

    # A late error is carried forward through the model, to the sample that it first moves.
    return np.array([(k0 + LOOP_DELAY * k1, k1) for k0, k1 in gains])
