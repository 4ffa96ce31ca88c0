"""A Kalman loop for a value and its slope, whose scheduled gains are shifts.

It has the gains of ``ekf-fast``'s loop, from ``model/schedule.py``, each rounded to a power of two.
The value itself lies in an oscillator, so the loop gives the step by which that is to move.
"""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Ints, Reals
from ..fixed import FLOOR, SATURATE, Format, Q, narrow
from ..jit import compiled
from ..record import Record
from ..schedule import gear_after, scheduled_gains

_MOST_GAIN_BY_DELAY = 0.45
"""As in ``ekf-fast``: the first gain, times the loop's delay, that overshoots only a little."""
_UNKNOWN = 1 / 12, 0.005**2
"""The first variances: a value anywhere in a cycle, and a slope within some 0.5% of one."""


class Schedule(NamedTuple):
    first_gear_bits: int
    gains: Reals
    """(k0, k1) by gear, for an innovation of 1."""


def plan_schedule(delay: float, steady_gain: float, detector_slope: float) -> Schedule:
    """From the most gain that a loop of this delay can bear, down to ``steady_gain``."""
    most = max(_MOST_GAIN_BY_DELAY / delay, steady_gain)
    # A straight line through n measurements weighs the newest by 4/n.
    first_gear_bits = math.ceil(math.log2(4 / most))
    gears = max(math.ceil(math.log2(4 / steady_gain)) - first_gear_bits, 0) + 2
    steady = steady_gain, steady_gain**2 / 4
    gains = scheduled_gains(steady, np.ones(gears), *_UNKNOWN, first_gear_bits, most)
    # Rounding the gains must not leave the loop ringing.
    k0 = 2 ** np.round(np.log2(np.array(gains)[:, 0] / detector_slope))
    k1 = 2 ** np.floor(np.log2(k0**2 * detector_slope / 2))
    return Schedule(first_gear_bits, np.column_stack([k0, k1]))


class KalmanDesign(NamedTuple):
    innovation: Format
    slope: Format
    """It has room for every bit of the smallest correction."""
    first_gear_bits: int
    value_shifts: Ints
    slope_shifts: Ints
    """By gear: how far left the innovation goes, to be a correction in the format of ``slope``."""

    @property
    def oldest(self) -> int:
        """The age at which the last gear begins."""
        return 1 << (self.first_gear_bits + len(self.value_shifts) - 2)


def design_kalman(schedule: Schedule, innovation: Format, slope_integer: int) -> KalmanDesign:
    exponents = np.log2(schedule.gains).astype(np.int64)
    value_shifts, slope_shifts = np.ascontiguousarray((exponents - exponents.min()).T)
    slope = Q(slope_integer, innovation.fraction - int(exponents.min()))
    return KalmanDesign(innovation, slope, schedule.first_gear_bits, value_shifts, slope_shifts)


class KalmanState(Record):
    slope: int


@compiled
def kalman_step(d: KalmanDesign, s: KalmanState, age: int, innovation: int, jump: int) -> int:
    """x += K·ν, and the time update. Gives the value's step, with the fraction of ``slope``.

    ``age`` counts the innovations since the gears began. A ``jump`` of the slope, unless it is 0,
    takes the place of its correction.
    """
    gear = gear_after(age, d.first_gear_bits, len(d.value_shifts))
    step = s.slope + (innovation << d.value_shifts[gear])
    slope = s.slope + (jump if jump else innovation << d.slope_shifts[gear])
    s.slope = narrow(slope, d.slope.fraction, d.slope, FLOOR, SATURATE)
    return int(step)
