"""The band edges: the part of the signal near ± half the symbol rate.

Only there does a signal show its symbol clock, and only there does it show that the matched filter
is off centre. A one-pole filter, w[n] = y[n] − a·w[n − 2], takes them out of the rest.
"""

import math
from typing import NamedTuple

import numpy as np

from ..fixed import FLOOR, SATURATE, Format
from ..jit import compiled
from ..pair import Pair, narrow_pair
from ..record import Record
from .filters import raised_cosine


class EdgeFigures(NamedTuple):
    """For random data at a mean power of 1."""

    leak_bits: int
    """a is 1 − 2**-leak_bits."""
    timing_slope: float
    """The mean timing error, for each symbol that the clock is late."""
    timing_variance: float
    """Of the place that one symbol measures, in symbols², at a noise power of 1, in a slow loop."""
    centring_slope: float
    """The mean imbalance, for each cycle per symbol that the signal lies above the filter."""
    size: float
    """The rms size of one rail of an on-time sample."""


def edge_figures(rolloff: float) -> EdgeFigures:
    # The pole is about as wide as the edges' overlap.
    leak_bits = min(max(round(math.log2(1.3 / rolloff)), 1), 3)
    pole, f = 1 - 2.0**-leak_bits, (np.arange(1024) + 0.5) / 1024
    passed = 1 / abs(1 + pole * np.exp(2j * np.pi * f)) ** 2
    upper, difference = raised_cosine(f, rolloff), 2 * np.sin(np.pi * f)
    timing_slope = 4 * np.pi * np.mean(upper * (1 - upper) * passed * difference)
    size = math.sqrt(np.mean(passed) / 2)
    # Taking the transition's sign divides by its size, and by √(π/2) for a Gaussian.
    per_sign = math.sqrt(2 / np.pi / np.mean(passed * difference**2 / 2))
    imbalance = -2 * np.mean(np.gradient(upper, f) * upper * passed * difference)
    return EdgeFigures(
        leak_bits=leak_bits,
        timing_slope=float(timing_slope),
        timing_variance=float(np.mean((passed * difference) ** 2) / 2 / timing_slope**2),
        centring_slope=float(imbalance * per_sign),
        size=size,
    )


class EdgeState(Record):
    """The latest on-time and mid samples of w."""

    on_time_re: int
    on_time_im: int
    mid_re: int
    mid_im: int
    mid_swing: int


class Edges(NamedTuple):
    """Between two on-time samples."""

    mid: Pair
    transition: Pair
    """The later one, less the earlier."""
    on_time_swing: int
    mid_swing: int
    """How far w has moved since the symbol before. Idle data does not move it."""


@compiled
def take_mid(leveled: Format, edge: Format, leak_bits: int, s: EdgeState, sample: Pair) -> None:
    before = Pair(s.mid_re, s.mid_im)
    s.mid_re, s.mid_im = _filtered(leveled, edge, leak_bits, before, sample)
    s.mid_swing = _swing(Pair(s.mid_re - before.re, s.mid_im - before.im))


@compiled
def take_on_time(
    leveled: Format, edge: Format, leak_bits: int, s: EdgeState, sample: Pair
) -> Edges:
    before = Pair(s.on_time_re, s.on_time_im)
    s.on_time_re, s.on_time_im = _filtered(leveled, edge, leak_bits, before, sample)
    transition = Pair(s.on_time_re - before.re, s.on_time_im - before.im)
    return Edges(Pair(s.mid_re, s.mid_im), transition, _swing(transition), s.mid_swing)


@compiled
def _swing(change: Pair) -> int:
    """(|re| + |im|) / 2, of words that stand for the middle of their step."""
    return ((change.re ^ change.re >> 63) + (change.im ^ change.im >> 63)) >> 1


@compiled
def _filtered(leveled: Format, edge: Format, leak_bits: int, before: Pair, sample: Pair) -> Pair:
    y = narrow_pair(sample, leveled.fraction, edge, FLOOR, SATURATE)
    re = y.re - before.re + (before.re >> leak_bits)
    im = y.im - before.im + (before.im >> leak_bits)
    return narrow_pair(Pair(re, im), edge.fraction, edge, FLOOR, SATURATE)
