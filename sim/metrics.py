"""Scores. The last axis of every array is time."""

from typing import SupportsFloat

import numpy as np
from scipy import special

from ..model.arrays import Complexes, Reals
from ..model.constellation import Constellation

SETTLED_SYMBOLS = 256


def decibels(power: SupportsFloat) -> float:
    return float(10 * np.log10(max(float(power), 1e-30)))


def phase_errors(estimate: Reals, phase: Reals, symmetry: int) -> Reals:
    """In radians, to the nearest of the rotations that a constellation cannot tell apart."""
    sector = 2 * np.pi / symmetry
    return (estimate - phase + sector / 2) % sector - sector / 2


def acquisition_times(
    estimate: Reals, phase: Reals, symmetry: int = 4, degrees: float = 1
) -> Reals:
    """Gal and Câmpeanu's criterion: symbols until the last 256 phase errors are under 1° rms.

    A burst that never gets there counts as infinite.
    """
    energy = np.cumsum(phase_errors(estimate, phase, symmetry) ** 2, axis=-1)
    energy = np.concatenate([np.zeros_like(energy[..., :1]), energy], axis=-1)
    recent = energy[..., SETTLED_SYMBOLS:] - energy[..., :-SETTLED_SYMBOLS]
    settled = recent < SETTLED_SYMBOLS * np.radians(degrees) ** 2
    ends = SETTLED_SYMBOLS + np.arange(settled.shape[-1])
    return np.asarray(np.where(settled, ends, np.inf).min(axis=-1, initial=np.inf))


def best_rotation(found: Complexes, sent: Complexes, symmetry: int) -> Complexes:
    """Each burst of ``found``, at the one of its rotations that fits ``sent`` best."""
    angle = np.angle(np.sum(sent * found.conj(), axis=-1, keepdims=True))
    return np.asarray(
        found * np.exp(2j * np.pi * np.rint(angle * symmetry / (2 * np.pi)) / symmetry)
    )


def symbol_error_rate(decisions: Complexes, sent: Complexes, symmetry: int = 1) -> float:
    """Each burst may sit at any one of ``symmetry`` rotations. A cycle slip counts as errors."""
    return float(np.mean(abs(best_rotation(decisions, sent, symmetry) - sent) > 1e-3))


def bit_error_rate(
    symbols: Complexes, sent: Complexes, constellation: Constellation, symmetry: int = 1
) -> float:
    """Each burst may sit at any one of ``symmetry`` rotations. A cycle slip counts as errors."""
    found = constellation.nearest(best_rotation(symbols, sent, symmetry))
    return float(
        np.mean(np.bitwise_count(found ^ constellation.nearest(sent))) / constellation.bits
    )


def differential_bit_error_rate(decisions: Complexes, sent: Complexes, order: int = 4) -> float:
    """Of PSK whose steps carry Gray-coded bits."""
    steps = np.diff(np.rint(np.angle(decisions / sent) * order / (2 * np.pi)).astype(int)) % order
    return float(np.mean(np.bitwise_count(steps ^ steps >> 1)) / np.log2(order))


def mer(symbols: Complexes, constellation: Constellation) -> float:
    """The modulation error ratio in dB, against the nearest points."""
    decided = constellation.points[constellation.nearest(symbols)]
    return -decibels(np.mean(abs(symbols - decided) ** 2) / np.mean(abs(decided) ** 2))


def tap_error(taps: Complexes, channel: Complexes) -> float:
    """The error power of predicted taps, summed over their last axis, in dB."""
    return decibels(np.mean(np.sum(abs(taps - channel) ** 2, axis=-1)))


def square_qam_error_rate(order: int, snr: Reals) -> Reals:
    """The symbol error rate in white noise with the phase known. ``snr`` is Es/N0 in dB."""
    axis = (1 - order**-0.5) * special.erfc(np.sqrt(1.5 * 10 ** (snr / 10) / (order - 1)))
    return np.asarray(axis * (2 - axis))


def square_qam_bit_error_rate(order: int, snr: Reals) -> Reals:
    """The same for Gray-coded bits, counting only slips to a neighbouring point."""
    axis = 1 - np.sqrt(1 - square_qam_error_rate(order, snr))
    return np.asarray(2 * axis / np.log2(order))
