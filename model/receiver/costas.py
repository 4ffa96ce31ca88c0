"""The Costas loop of OQPSK. It must find the carrier before the symbol clock is known.

A sample at the centre of one rail's symbol measures the phase: the other rail, times that one's
sign. The next sample does so with the rails exchanged. An *arm* takes both ways of dealing two
samples to the rails, and goes by the one whose rails have lately been the larger, by its *lead*.
One arm has the samples themselves, and one the points between them, so that any timing suits one.

The loop pulls in only from some 0.01 cycles per symbol, and centring wanders further than that. So
until the leads show that it has *found* the carrier, it is drawn to the mean of the mixer's offset.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Ints
from ..fixed import FLAG, FLOOR, SATURATE, UQ, WRAP, Q, narrow
from ..jit import compiled
from ..pair import Pair, narrow_pair
from ..payload import Field, Payload
from ..record import Record
from ..schedule import gear_after
from .formats import ReceiverFormats
from .kalman import KalmanDesign, KalmanState, Schedule, design_kalman, kalman_step
from .oscillators import SHIFT, Shift, shifted
from .step import StepModel, StepParams, complex_field

LEAD_BITS = 5
"""A lead forgets in 2**5 symbols, in which a clock that is 0.5% off moves a sixth of one."""
EVIDENCE = UQ(2, 6)
"""The sum of the leads' sizes, less ``NOISE_LEAD``. The carrier is found from full until empty."""
NOISE_LEAD = 8
"""1/8, in that format. The sizes of the two leads add up to less in noise, and to 0.3 at 8 dB."""
ROUND_BITS = 4
"""The frequency is drawn once in a *round* of 2**4 symbols, which is over the loop's delay."""
DRAW_SHIFTS = (1, 2, 4, 5, 6)
"""By gear, a draw takes 2**-this of the gap. While centring settles, the loop keeps up with it."""
DRAW_GEAR_BITS = 4
"""The first of those gears lasts 2**4 rounds."""
LAST_ROUND = 1 << (DRAW_GEAR_BITS + len(DRAW_SHIFTS) - 2)
RESUMED_ROUND = 2 << DRAW_GEAR_BITS
"""After a lock, a search begins here: with the frequency that it had, which a fade leaves right."""
FAR_BITS = 3
"""A gap of 2**-3 cycles per symbol is more than centring wanders. The gears begin again."""
_WIDEST = 2.0**-7, 2.0**-12
"""The gains of the search: the most that hold a carrier at 8 dB, with the longest delay."""
_FIRST_GEAR_BITS = 7
_DETECTOR_SLOPE = 1.2 * 2 * math.pi
"""One arm's mean innovation for each turn of error: √2 a radian, less what wrong signs cost."""


@dataclass(frozen=True, kw_only=True)
class CostasParams(StepParams):
    """With an on-time sample come centring's ``shift``, the timing loop's lock flag ``timed``,
    and the ``gap``: the latest step that the angle has taken.
    """

    phase_gain: float = 0.04
    frequency_gain: float = 0.001
    """These two are for tracking, in radians for each radian of error."""
    shift_delay: int = 12
    """Symbols from a shift until the step that must allow for it."""

    @property
    def input(self) -> Payload:
        f = self.formats
        told = {"shift": Field(SHIFT), "timed": Field(FLAG), "gap": Field(f.offset)}
        return Payload(sample=complex_field(f.leveled), **told)

    @property
    def output(self) -> Payload:
        """``step`` is the angle's for one symbol, in turns."""
        return Payload(step=Field(self.design.loop.slope), found=Field(FLAG))

    @property
    def decimation(self) -> int:
        return 2

    @property
    def schedule(self) -> Schedule:
        """Each gear is half as wide as the one before, down to the tracking gains."""
        tracking = np.array([self.phase_gain, self.frequency_gain]) / _DETECTOR_SLOPE
        k0, k1 = np.minimum(2 ** np.floor(np.log2(tracking)), _WIDEST)
        # Rounding the gains must not leave the loop ringing.
        steady = max(k0, 2 ** math.ceil(math.log2(k1 / 8) / 2)), k1
        gains = [np.array(_WIDEST)]
        while len(gains) < 2 or any(gains[-1] > steady):
            gains.append(np.maximum(gains[-1] / [2, 4], steady))
        return Schedule(_FIRST_GEAR_BITS, np.array(gains))

    @cached_property
    def design(self) -> "CostasDesign":
        f = self.formats
        loop = design_kalman(self.schedule, Q(f.edge.integer + 2, f.edge.fraction), 0)
        # The slope has room for every bit of a draw, too.
        spare = max(f.offset.fraction + DRAW_SHIFTS[-1] - loop.slope.fraction, 0)
        loop = loop._replace(
            slope=Q(0, loop.slope.fraction + spare),
            value_shifts=loop.value_shifts + spare,
            slope_shifts=loop.slope_shifts + spare,
        )
        return CostasDesign(f, loop, self.shift_delay)


class CostasDesign(NamedTuple):
    formats: ReceiverFormats
    loop: KalmanDesign
    """Its slope is the carrier's frequency, of which the mixer has taken off its offset."""
    shift_delay: int


class Arm(Record):
    lead: int
    """2**LEAD_BITS times its mean. It is positive where Q is centred on the later sample."""
    earlier_re: int
    earlier_im: int


class CostasState(Record):
    direct: Arm
    between: Arm
    on_time_re: int
    on_time_im: int
    evidence: int
    found: bool
    age: int
    """Symbols since the carrier was found."""
    rounds: int
    """Those of the search."""
    symbols: int
    """Since reset."""
    offset: int
    loop: KalmanState


@compiled
def costas_mid(d: CostasDesign, s: CostasState, sample: Pair) -> None:
    mid = narrow_pair(sample, d.formats.leveled.fraction, d.formats.edge, FLOOR, SATURATE)
    s.direct.earlier_re, s.direct.earlier_im = mid
    s.between.earlier_re, s.between.earlier_im = _halfway(Pair(s.on_time_re, s.on_time_im), mid)


@compiled
def costas_symbol(
    d: CostasDesign, s: CostasState, shifts: Ints, sample: Pair, shift: int, timed: bool, gap: int
) -> tuple[int, bool]:
    """Take in an on-time sample. Gives the step, and whether the carrier is found."""
    f, slope = d.formats, d.loop.slope
    on_time = narrow_pair(sample, f.leveled.fraction, f.edge, FLOOR, SATURATE)
    s.on_time_re, s.on_time_im = on_time
    between = _halfway(Pair(s.direct.earlier_re, s.direct.earlier_im), on_time)
    # With the timing right, one arm is best. But alone it would let the carrier turn a quarter as
    # the clock slipped half a symbol, which hides the slip from the timing loop's lock flag.
    is_centred = timed and s.direct.lead > _size(s.between.lead)
    by_direct, by_between = _measure(s.direct, on_time), _measure(s.between, between)
    innovation = by_direct + (0 if is_centred else by_between)

    found = s.found or timed
    step = kalman_step(d.loop, s.loop, s.age, innovation, _draw(d, s, shift, timed, gap))
    s.age = s.age + 1 if found else 0
    _weigh_leads(f, s)

    oldest = s.symbols % d.shift_delay
    s.offset, shifts[oldest] = shifted(s.offset, shifts[oldest], 1), shift
    s.offset = narrow(s.offset, f.offset.fraction, f.offset, FLOOR, WRAP)
    s.symbols += 1
    step -= s.offset << (slope.fraction - f.offset.fraction)
    return narrow(step, slope.fraction, slope, FLOOR, SATURATE), found


@compiled
def _halfway(a: Pair, b: Pair) -> Pair:
    return Pair((a.re + b.re) >> 1, (a.im + b.im) >> 1)


@compiled
def _signed_by(rail: int, word: int) -> int:
    """A word stands for the middle of its step, so its complement negates it."""
    return ~word if rail < 0 else word


@compiled
def _size(word: int) -> int:
    return _signed_by(word, word)


@compiled
def _measure(s: Arm, later: Pair) -> int:
    """An arm's innovation, which is positive if the carrier is ahead of the angle."""
    earlier = Pair(s.earlier_re, s.earlier_im)
    at_i, at_q = (earlier, later) if s.lead >= 0 else (later, earlier)
    advantage = _size(earlier.re) - _size(earlier.im) + _size(later.im) - _size(later.re)
    s.lead += advantage - (s.lead >> LEAD_BITS)
    return _signed_by(at_i.re, at_i.im) - _signed_by(at_q.im, at_q.re)


@compiled
def _weigh_leads(f: ReceiverFormats, s: CostasState) -> None:
    sizes = _size(s.direct.lead) + _size(s.between.lead)
    sizes = narrow(sizes, f.edge.fraction + LEAD_BITS, EVIDENCE, FLOOR, SATURATE)
    evidence = s.evidence + sizes - NOISE_LEAD
    s.evidence = narrow(evidence, EVIDENCE.fraction, EVIDENCE, FLOOR, SATURATE)
    s.found = evidence > s.evidence or (s.found and evidence >= 0)


@compiled
def _draw(d: CostasDesign, s: CostasState, shift: int, timed: bool, gap: int) -> int:
    """The jump of the frequency towards the mixer's offset, or 0."""
    fraction = d.formats.offset.fraction
    is_far = _size(gap) >> (fraction - FAR_BITS) != 0
    draws = s.symbols % (1 << ROUND_BITS) == 0 and not timed and (is_far or not s.found)
    less = DRAW_SHIFTS[gear_after(s.rounds, DRAW_GEAR_BITS, len(DRAW_SHIFTS))]
    if timed:
        s.rounds = RESUMED_ROUND
    elif is_far or shift == Shift.CLEAR:
        s.rounds = 0
    else:
        s.rounds = min(s.rounds + draws, LAST_ROUND)
    return ~gap << (d.loop.slope.fraction - fraction - less) if draws else 0


class CostasModel(StepModel):
    params: CostasParams

    def reset(self) -> None:
        self._state, self._is_mid = CostasState.new(), True
        self._shifts = np.zeros(self.params.shift_delay, np.int64)

    def _step(self, **given: Any) -> list[Mapping[str, Any]]:
        d, s, sample = self.params.design, self._state, Pair(*given["sample"])
        self._is_mid = not self._is_mid
        if self._is_mid:
            costas_mid(d, s, sample)
            return []
        told = given["shift"], bool(given["timed"]), given["gap"]
        step, found = costas_symbol(d, s, self._shifts, sample, *told)
        return [{"step": step, "found": found}]
