"""The Kalman gains, from a schedule after the latest seed, and then the tuner or the controls.

``tuning.py`` works out the schedule, and ``ladder.py`` the tuner's gains.
"""

from ..jit import compiled
from ..schedule import gear_after
from .constants import CONTROLS_OUT, FIRST_GEAR_BITS, FIRST_RUNG_OUT, GEARS, TUNED_GEAR
from .design import LoopDesign
from .signals import Controls


@compiled
def kalman_gains(d: LoopDesign, controls: Controls, choice: int) -> tuple[int, int]:
    """Table I, A: K = (k0, k1), as carried forward over the loop's delay and scaled to words."""
    k0, k1 = controls.phase_gain, controls.frequency_gain
    if choice != CONTROLS_OUT:
        k0, k1 = d.phase_gains[choice], d.frequency_gains[choice]
    return k0, k1


@compiled
def choose_gains(tunes: bool, is_gentle: bool, schedule: int, age: int, rung: int) -> int:
    """A ``GEAR_OUT``. After a gentle start, the tuner's gains apply as soon as it has begun."""
    gear = gear_at(age)
    if tunes and (gear >= TUNED_GEAR or (is_gentle and age > 0)):
        return FIRST_RUNG_OUT + rung
    return schedule * (GEARS - 1) + gear if gear < GEARS - 1 else CONTROLS_OUT


@compiled
def gear_at(age: int) -> int:
    """The gear of a sample that comes ``age`` samples after a seed."""
    return gear_after(age, FIRST_GEAR_BITS, GEARS)
