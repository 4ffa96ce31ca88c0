"""The AGC: a gain in octaves, which averages ever longer until the level changes."""

import math
from typing import NamedTuple

from ...jit import compiled
from ...record import Record
from ...schedule import gear_after
from ..agc import CHANGE, CHANGE_BITS, DECIDED_SHIFT, GEAR_LENGTH_BITS, LEAST_OCTAVE, AgcParams
from .limits import limit_of, limited, limited_rails


class AgcDesign(NamedTuple):
    block: int
    delay: int
    first_shift: int
    gears: int
    target: float
    most_octave: float
    most_sample: float
    most_error: float


def design_agc(params: AgcParams) -> AgcDesign:
    f = params.formats
    return AgcDesign(
        block=params.block,
        delay=params.delay,
        first_shift=params.shifts[0],
        gears=len(params.shifts),
        target=params.target,
        most_octave=LEAST_OCTAVE + limit_of(params.design.log_gain),
        most_sample=limit_of(f.leveled),
        most_error=limit_of(f.agc_error),
    )


class Level(Record):
    gain: float
    rose: bool
    fell: bool


class AgcState(Record):
    count: int
    log_gain: float
    leaky_sum: float
    age: int
    rose: bool
    fell: bool
    pending: Level
    taken: Level


def new_agc_state(params: AgcParams) -> AgcState:
    first = Level.new(gain=params.first_gain)
    return AgcState.new(log_gain=math.log2(params.first_gain), pending=first, taken=first)


@compiled
def level(
    d: AgcDesign, s: AgcState, sample: complex, locked: bool, radial_error: float
) -> tuple[complex, bool, bool]:
    """The sample times the gain, and the flags ``rose`` and ``fell``."""
    place = s.count % d.block
    s.count += 1
    if place == d.delay:
        s.taken = s.pending
    leveled = limited_rails(sample * s.taken.gain, d.most_sample)

    if place % 2 == 0:
        error = radial_error if locked else d.target - rough_magnitude(leveled)
        update_gain(d, s, limited(error, d.most_error), locked)
    elif place == d.block - 1:
        s.pending.gain, s.pending.rose, s.pending.fell = 2**s.log_gain, s.rose, s.fell
        s.rose = s.fell = False
    return leveled, s.taken.rose and place == d.delay, s.taken.fell and place == d.delay


@compiled
def rough_magnitude(sample: complex) -> float:
    re, im = abs(sample.real), abs(sample.imag)
    larger, smaller = max(re, im), min(re, im)
    return larger + max(smaller / 2 - larger / 8, 0)


@compiled
def update_gain(d: AgcDesign, s: AgcState, error: float, is_decided: bool) -> None:
    is_starved = s.log_gain >= d.most_octave - 1 / 8
    gear = gear_after(s.age, d.first_shift + GEAR_LENGTH_BITS, d.gears)
    step = error / (1 << (DECIDED_SHIFT if is_decided else d.first_shift + gear))
    s.log_gain = min(max(s.log_gain + step, LEAST_OCTAVE), d.most_octave)

    mean = s.leaky_sum / (1 << CHANGE_BITS)
    if abs(mean) > CHANGE:
        s.leaky_sum, s.rose, s.fell = 0, s.rose or mean < 0, s.fell or mean > 0
        s.age = s.age if mean > 0 and is_starved else 0
    else:
        s.leaky_sum += error - mean
        s.age += 1
