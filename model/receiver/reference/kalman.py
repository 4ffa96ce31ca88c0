"""A Kalman loop for a value and its slope, with scheduled gains."""

from typing import NamedTuple

from ...arrays import Reals
from ...jit import compiled
from ...record import Record
from ...schedule import gear_after
from .limits import limited


class KalmanDesign(NamedTuple):
    first_gear_bits: int
    gains: Reals
    most_slope: float


class KalmanState(Record):
    slope: float


@compiled
def kalman_step(d: KalmanDesign, s: KalmanState, age: int, innovation: float, jump: float) -> float:
    """x += K·ν, and the time update. Gives the value's step."""
    gear = gear_after(age, d.first_gear_bits, len(d.gains))
    step = s.slope + d.gains[gear, 0] * innovation
    s.slope = limited(s.slope + (jump if jump else d.gains[gear, 1] * innovation), d.most_slope)
    return float(step)
