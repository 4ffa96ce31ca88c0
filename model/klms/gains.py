"""Lindbom's closed-form gains, and the choice of γ from Doppler and SNR.

Both tap models are h(n+1) = -a1·h(n) - a2·h(n-1) + e(n). Their poles lie so near 1 that the
tracker is written for a tap and its slope, where every coefficient is small:

    tap   += slope - damping·tap + tap_gain·u
    slope +=     - stiffness·tap + slope_gain·u        u = conj(d)·ε
"""

import math
from typing import NamedTuple

import numpy as np

MODELS = ("ar2", "irw")

# Lindbom fits r = 0.998 and ω = 0.015 to a Doppler shift of 0.021 radians per symbol.
_POLE_ANGLE_PER_DOPPLER = 0.015 / 0.021
_POLE_DAMPING_PER_DOPPLER = 0.002 / 0.021


class Gains(NamedTuple):
    damping: float
    """2 + a1."""
    stiffness: float
    """1 + a1 + a2."""
    tap_gain: float
    slope_gain: float


def ar2_coefficients(doppler: float) -> tuple[float, float]:
    """a1 and a2 of equation (6), for a largest Doppler shift in cycles per symbol."""
    shift = 2 * math.pi * doppler
    radius = 1 - _POLE_DAMPING_PER_DOPPLER * shift
    return -2 * radius * math.cos(_POLE_ANGLE_PER_DOPPLER * shift), radius**2


def _p11(zeta_excess: float, a2: float) -> float:
    """p11 = (ζ + √(ζ² - 4·a2²))/2 - 1, from ζ - 2·a2, which does not cancel as ζ nears 2."""
    return (zeta_excess + math.sqrt(zeta_excess * (zeta_excess + 4 * a2))) / 2 - (1 - a2)


def ar2_gains(a1: float, a2: float, gamma: float) -> Gains:
    """For the lightly damped AR(2) model."""
    # α0 + 2·a2 ± 2·a1·(1 + a2) = (1 ± a1 + a2)² + γ, which factors the paper's radicand.
    stiffness = 1 + a1 + a2
    root = math.sqrt((stiffness**2 + gamma) * ((1 - a1 + a2) ** 2 + gamma))
    p11 = _p11(((1 - a2) ** 2 + (a1**2 - 4 * a2) + gamma + root) / 2, a2)
    p12 = a1 * a2 * p11 / (1 + a2 + p11)
    first, second = (-a1 * p11 + p12) / (1 + p11), -a2 * p11 / (1 + p11)
    # The slope is the sum of the two states of the paper's canonical form.
    return Gains(2 + a1, stiffness, first, first + second)


def irw_gains(gamma: float) -> Gains:
    """For the integrated random walk."""
    p11 = _p11((gamma + math.sqrt(gamma * (16 + gamma))) / 2, 1)
    p12 = math.sqrt(gamma * (1 + p11))
    return Gains(0, 0, (p11 + p12) / (1 + p11), p12 / (1 + p11))


def closed_form_gains(model: str, doppler: float, gamma: float) -> Gains:
    return ar2_gains(*ar2_coefficients(doppler), gamma) if model == "ar2" else irw_gains(gamma)


def noise_gain(gains: Gains) -> float:
    """The share of white measurement noise that reaches a predicted tap."""
    # The tracker's response is (b1·z + b2) / (z² + c1·z + c2); this is the energy of that.
    damping, stiffness, tap_gain, slope_gain = gains
    pull = damping + tap_gain  # 2 + c1
    spring = stiffness + slope_gain  # 1 + c1 + c2
    return (
        2 * tap_gain * (tap_gain - slope_gain) + slope_gain**2 * (2 - pull + spring) / spring
    ) / ((pull - spring) * (4 - 2 * pull + spring))


def predicted_error(gains: Gains, doppler: float, noise_power: float, taps: int) -> float:
    """The summed error power of the predicted taps, for Rayleigh fading of mean power 1.

    To one tap's tracker the other taps' errors are more noise. Infinite if they feed each
    other without bound.
    """
    arrivals = np.pi * (np.arange(64) + 0.5) / 64
    step = np.exp(2j * np.pi * doppler * np.cos(arrivals)) - 1
    model = step**2 + gains.damping * step + gains.stiffness
    lag = np.mean(abs(model / (model + gains.tap_gain * step + gains.slope_gain)) ** 2)
    passed = noise_gain(gains)
    margin = 1 - (taps - 1) * passed
    return float((lag + taps * passed * noise_power) / margin) if margin > 0 else math.inf


def best_gamma(model: str, doppler: float, noise_power: float, taps: int) -> float:
    """The γ with the least ``predicted_error``, to a twentieth of a decade."""

    def error(gamma: float) -> float:
        gains = closed_form_gains(model, doppler, gamma)
        return predicted_error(gains, doppler, noise_power, taps)

    return min((10 ** (exponent / 20) for exponent in range(-320, 1)), key=error)
