"""Quick seeds, from a short run of samples whose angles can be trusted."""

import cmath
import math

from ...constellation import nearest
from ...cordic import CORDIC_GAIN
from ...jit import compiled
from ...record import Record
from ..constants import (
    FIRST_EVEN,
    HALVES_GAIN_BITS,
    KNOWN_RING,
    LONG_RUN,
    RUN_BITS,
    SEED_DELAY,
    SHORT_RUN,
    STEP_LEAK_BITS,
)
from .design import FloatDesign
from .signals import QuickSeed, Sample, Wishes, wrapped

_FAINTEST = KNOWN_RING.step
"""The least magnitude that is trusted, times the CORDIC's gain."""


class RunState(Record):
    previous: float
    was_known: bool
    step: float
    mean_step: float
    is_regular: bool
    earlier_step: float
    is_even: bool
    """These seven follow the steps from sample to sample."""
    is_clean: bool
    length: int
    unwrapped: float
    backward: int
    short_halves: float
    long_halves: float
    """These six are of the run so far."""
    wait: int
    phase: float
    frequency: float
    is_preamble: bool
    last_angle: float
    """These five are the seed that is due after ``wait`` samples."""


@compiled
def quick_seed(
    d: FloatDesign, s: RunState, sample: Sample, preambles_only: bool, wishes: Wishes
) -> QuickSeed:
    """Take in a sample. Gives the seed of a run that ended ``SEED_DELAY`` before the next one."""
    if d.seeding.keeps_sector and s.wait == SEED_DELAY - 1 and not s.is_preamble:
        s.phase -= cmath.phase(d.points[nearest(wishes.z, d.points)])
    valid = s.wait == 1 and (s.is_preamble or not preambles_only)
    seed = QuickSeed(valid, s.phase, s.frequency, valid and s.is_preamble, s.last_angle)
    s.wait = max(s.wait - 1, 0)

    is_strong = abs(sample.r) * CORDIC_GAIN >= _FAINTEST
    is_vouched_for = sample.known and not d.seeding.leans_on_pilots
    is_trusted = is_vouched_for or (d.is_psk and s.is_regular and is_strong)
    if not is_trusted or sample.known != s.was_known:
        s.length = 0
    # Between unknown symbols, a step is known only to within a sector.
    span = 2 * math.pi / (d.symmetry if d.is_psk and not sample.known else 1)
    s.is_clean = s.length < FIRST_EVEN or (s.is_clean and s.is_even)
    short_will_do = d.seeding.trusts_clean_runs and s.is_clean and wishes.is_lost
    short_will_do = d.seeding.trusts_preambles if sample.known else short_will_do
    _follow_steps(d, s, sample, span)
    if is_trusted and s.length < LONG_RUN:
        _lengthen(s)
        if s.length == LONG_RUN or (s.length == SHORT_RUN and short_will_do):
            _end_run(d, s, sample, span)
    return seed


@compiled
def _follow_steps(d: FloatDesign, s: RunState, sample: Sample, span: float) -> None:
    deviation = wrapped(d.symmetry * s.step - s.mean_step, 2 * math.pi)
    s.is_regular = abs(deviation) < 2 * math.pi / (1 << d.seeding.regular_bits)
    change = wrapped(d.symmetry * (s.step - s.earlier_step), 2 * math.pi)
    s.earlier_step, s.is_even = s.step, abs(change) < math.pi / 4
    s.mean_step = wrapped(s.mean_step + deviation / (1 << STEP_LEAK_BITS), 2 * math.pi)

    angle = cmath.phase(sample.r)
    s.step, s.previous, s.was_known = wrapped(angle - s.previous, span), angle, sample.known


@compiled
def _lengthen(s: RunState) -> None:
    if s.length:
        s.unwrapped, s.backward = s.unwrapped + s.step, s.backward + (s.step < 0)
        s.short_halves += s.unwrapped if s.length >= SHORT_RUN // 2 else -s.unwrapped
        s.long_halves += s.unwrapped if s.length > LONG_RUN // 2 else -s.unwrapped
    else:
        s.unwrapped, s.backward, s.short_halves, s.long_halves = 0.0, 0, 0.0, 0.0
    s.length += 1


@compiled
def _end_run(d: FloatDesign, s: RunState, sample: Sample, span: float) -> None:
    """Work out the seed, from the advance over 2**RUN_BITS symbols."""
    if s.length == SHORT_RUN:
        advance = s.short_halves
    elif not d.is_psk:
        advance = s.long_halves / (1 << HALVES_GAIN_BITS)
    else:
        advance = s.unwrapped
        if not sample.known and abs(s.mean_step) > math.pi / 2:
            advance += s.backward * span

    s.last_angle, s.frequency = cmath.phase(sample.r), wrapped(advance / (1 << RUN_BITS), span)
    s.phase = s.last_angle + s.frequency * SEED_DELAY
    s.wait, s.is_preamble = SEED_DELAY - 1, sample.known
