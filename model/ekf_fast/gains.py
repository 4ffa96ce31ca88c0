"""The Kalman gains, which follow a schedule from the latest seed. ``tuning.py`` works it out."""

from ..jit import compiled
from ..schedule import gear_after
from .constants import FIRST_GEAR_BITS, GEARS
from .design import LoopDesign
from .signals import Controls


@compiled
def kalman_gains(d: LoopDesign, controls: Controls, schedule: int, gear: int) -> tuple[int, int]:
    """Table I, A: K = (k0, k1), as carried forward over the loop's delay and scaled to words.

    The last gear's gains are controls.
    """
    k0, k1 = controls.phase_gain, controls.frequency_gain
    if gear < GEARS - 1:
        k0, k1 = d.phase_gains[schedule, gear], d.frequency_gains[schedule, gear]
    return k0, k1


@compiled
def gear_at(age: int) -> int:
    """The gear of a sample that comes ``age`` samples after a seed."""
    return gear_after(age, FIRST_GEAR_BITS, GEARS)
