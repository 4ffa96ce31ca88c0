"""The gains among which the tuner chooses. Each *rung* is narrower than the one before, by √2."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Reals
from ..constellation import Constellation
from .constants import BLIND, LOOP_DELAY, TUNED_GEAR
from .plan import Plan
from .seeding import Seeding

_WIDEST = 0.625 / LOOP_DELAY
"""The phase gain of the top two rungs. With more, the delay adds more error than it takes away."""
_RUNGS, _DAMPING = 11, 8
"""The last rung has a noise bandwidth of 0.002, at which jitter costs 0.01 dB.

k1 = k0² / 8 gives a damping factor of √2. It is still 0.7 in a weak signal, where doubtful
decisions leave the detector a quarter of its slope.
"""
_RUNGS_FOR_PILOTS, _DAMPING_FOR_PILOTS = 9, 56
"""Where only pilots hold the loop, it runs free between their blocks. The last rung then takes up
most of the phase error in each of DVB-S2's, and a quarter of it as a change of frequency. More
would throw the frequency to an alias.
"""
_GENTLER = 2
"""A design for weak signals starts so many rungs below its schedule, whose gains would slip."""
_WIDE_RUNGS = 2
"""At these, QAM's phase may stray past its outer cells, where the fine detector loses it."""


class Ladder(NamedTuple):
    gains: Reals
    """By rung: radians, and radians per symbol, for each radian of phase error."""
    first_rung: int
    """Where the tuner starts after a seed."""
    wide_rungs: int
    """So many at the top use the wide detector."""


NO_LADDER = Ladder(np.zeros((0, 2)), 0, 0)


class GainLimits(NamedTuple):
    """What the word lengths allow of the two gains, on the scale of ``Ladder.gains``."""

    least: Reals
    most: Reals
    exact: float
    """A frequency gain that is a multiple of this loses nothing to rounding."""


def build_ladder(
    constellation: Constellation, plan: Plan, seeding: Seeding, limits: GainLimits
) -> Ladder:
    gains = np.minimum(_wanted_gains(constellation, seeding, limits.exact), limits.most)
    gains = gains[: max(int(np.sum((gains >= limits.least).all(axis=1))), 1)]
    last_rung, scheduled = len(gains) - 1, plan.gains[BLIND, TUNED_GEAR, 0] * plan.slope
    first_rung = int(np.argmin(abs(np.log(gains[:, 0] / scheduled))))
    first_rung += _GENTLER * seeding.is_for_weak_signals
    return Ladder(
        gains=gains,
        first_rung=last_rung if seeding.has_only_pilots else min(first_rung, last_rung),
        wide_rungs=0 if constellation.is_psk else min(_WIDE_RUNGS, last_rung),
    )


def _wanted_gains(constellation: Constellation, seeding: Seeding, exact: float) -> Reals:
    rungs = _RUNGS_FOR_PILOTS if seeding.has_only_pilots else _RUNGS
    phase = _WIDEST / math.sqrt(2) ** np.arange(-1, rungs - 1).clip(0)
    if seeding.has_only_pilots:
        # A bias from rounding would pile up from one block to the next.
        frequency = np.round(phase**2 / _DAMPING_FOR_PILOTS / exact).clip(1) * exact
        return np.column_stack([phase, frequency])
    frequency = phase**2 / _DAMPING
    if constellation.symmetry == 2:
        # BPSK flies on low satellites at low rates, and has the margin for some overshoot.
        frequency[0] *= 2
    elif not constellation.is_psk:
        # At such gains QAM is following phase noise, and overshoot would only add to that.
        frequency[:2] /= 2
    return np.column_stack([phase, frequency])
