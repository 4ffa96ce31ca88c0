"""Symbol timing: a Kalman loop on the symbol clock's place and rate, with a lock flag of its own.

The innovation is Gardner's, on the band edges. Without noise its sum over any run of symbols stays
bounded, whatever the constellation, so a narrow loop is not shaken by the data.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from ..fixed import FLAG, FLOOR, NEAREST, SATURATE, UQ, narrow
from ..jit import compiled
from ..pair import Pair, narrow_pair
from ..payload import Field, Payload
from ..record import Record
from ..stage import tag_field
from .edges import EdgeFigures, Edges, EdgeState, edge_figures, take_mid, take_on_time
from .formats import ReceiverFormats
from .kalman import KalmanDesign, KalmanState, Schedule, design_kalman, kalman_step, plan_schedule
from .pull_in import KICK_STEP_BITS, PullInDesign, PullInState, pull_in
from .step import StepModel, StepParams, complex_field
from .timing_lock import SEARCH, LockDesign, LockState, Search, detect_lock, direct_search

_LOSS_GAIN = 0.003
"""The steady gain, times the innovation's variance over the noise's, that costs 0.02 dB."""
_MOST_STEADY_GAIN = 2.0**-8
"""Chosen: a crystal's rate hardly moves, and a narrow loop drifts less through noise."""
RETRY_BITS = 8
"""The data draws a failing search towards a slow clock, so the next begins 2**-8 too fast."""
_FAR_OFF_BITS = 2
"""Around a slip, the mean score is under -2**-2."""
_FADING_BITS = 8
"""Silence ends a lock in 2**8 symbols, before the AGC has raised what is left."""
_RATE_INTEGER = -6
"""The clock's rate may be up to 2**-7, or 0.78%, from the control's."""


@dataclass(frozen=True, kw_only=True)
class TimingParams(StepParams):
    """Gives the on-time samples, each with its ``tag``, and a ``nudge`` for the oscillators."""

    rolloff: float = 0.35
    noise: float = 0.01
    delay: int = 24
    """Symbols from a nudge until this stage sees what it did."""
    tag_bits: int | None = None

    @property
    def input(self) -> Payload:
        sample, flag = complex_field(self.formats.leveled), Field(FLAG)
        return Payload(sample=sample, rose=flag, fell=flag, **tag_field(self.tag_bits))

    @property
    def output(self) -> Payload:
        return Payload(
            sample=complex_field(self.formats.leveled),
            nudge=Field(self.formats.nudge),
            search=Field(SEARCH),
            **tag_field(self.tag_bits),
        )

    @property
    def decimation(self) -> int:
        return 2

    @cached_property
    def edges(self) -> EdgeFigures:
        return edge_figures(self.rolloff)

    @cached_property
    def schedule(self) -> Schedule:
        edges = self.edges
        by_noise = _LOSS_GAIN / (edges.timing_variance * (1 + self.noise))
        # The data moves the clock by about one gain's worth of a symbol.
        by_data = math.sqrt(self.noise) / 32
        steady = min(by_noise, by_data, _MOST_STEADY_GAIN)
        return plan_schedule(self.delay + (1 << edges.leak_bits), steady, edges.timing_slope)

    @cached_property
    def design(self) -> "TimingDesign":
        f, edges = self.formats, self.edges
        loop = design_kalman(self.schedule, f.timing_error, _RATE_INTEGER)
        # Narrower edges have fewer samples of their own, so all that goes by them takes longer.
        narrowness = max(edges.leak_bits - 2, 0)
        weakness = round(math.log2(1 + 4 * self.noise))
        evidence = UQ(6 + edges.leak_bits, f.edge.fraction)
        lock = LockDesign(
            evidence=evidence,
            penalty_bits=2 + narrowness,
            least_activity=round(3 * edges.size) << (f.edge.fraction - 1),
            fading=1 << (evidence.width - _FADING_BITS),
            patience_bits=loop.first_gear_bits + 2 + weakness - narrowness,
        )
        memory_bits = 5 + narrowness
        far_off = -1 << (memory_bits + f.edge.fraction - _FAR_OFF_BITS)
        return TimingDesign(
            formats=f,
            leak_bits=edges.leak_bits,
            lock=lock,
            pull_in=PullInDesign(memory_bits, far_off, loop.oldest),
            loop=loop,
            slip_step=1 << (loop.slope.fraction - 9 - narrowness),
        )


class TimingDesign(NamedTuple):
    formats: ReceiverFormats
    leak_bits: int
    lock: LockDesign
    pull_in: PullInDesign
    loop: KalmanDesign
    slip_step: int
    """What a slip does to the rate: as much as the loop can then take up by itself."""


class TimingState(Record):
    edges: EdgeState
    lock: LockState
    pull_in: PullInState
    loop: KalmanState
    owed: int
    """The part of the steps so far that was too small to give as a nudge."""


@compiled
def time_mid(d: TimingDesign, s: TimingState, sample: Pair) -> None:
    take_mid(d.formats.leveled, d.formats.edge, d.leak_bits, s.edges, sample)


@compiled
def time_symbol(
    d: TimingDesign, s: TimingState, sample: Pair, rose: bool, fell: bool
) -> tuple[int, int]:
    """Take in an on-time sample. Gives the nudge, and a ``Search``."""
    f, fraction = d.formats, d.loop.slope.fraction
    edges = take_on_time(f.leveled, f.edge, d.leak_bits, s.edges, sample)
    error = innovation(f, edges)
    score, is_active = detect_lock(d.lock, s.lock, edges, rose, fell)
    search = direct_search(d.lock, s.lock, is_active and s.pull_in.cosine < 0, rose)
    afresh, searches = search == Search.AFRESH, search == Search.SEARCHING
    slip = pull_in(d.pull_in, s.pull_in, score, error, is_active, afresh or rose, searches)

    kick, was_slow = s.pull_in.kick, s.loop.slope < 0
    heeded = 0 if search == Search.COASTING or kick else error
    step = kalman_step(d.loop, s.loop, s.pull_in.age, heeded, slip * d.slip_step)
    if afresh:
        s.loop.slope = 1 << (fraction - RETRY_BITS) if was_slow and not rose else 0
    total = s.owed + (kick << (fraction - KICK_STEP_BITS) if kick else step)
    s.owed = total & ((1 << (fraction - f.nudge.fraction)) - 1)
    return narrow(total, fraction, f.nudge, FLOOR, SATURATE), search


@compiled
def innovation(f: ReceiverFormats, edges: Edges) -> int:
    """Positive if the clock is late: the mid sample has then gone some way with the transition."""
    transition = narrow_pair(edges.transition, f.edge.fraction, f.transition, NEAREST, SATURATE)
    product = edges.mid.re * transition.re + edges.mid.im * transition.im
    fraction = f.edge.fraction + f.transition.fraction
    return narrow(product, fraction, f.timing_error, NEAREST, SATURATE)


class TimingModel(StepModel):
    params: TimingParams

    def reset(self) -> None:
        self._state, self._is_mid = TimingState.new(), True

    def _step(self, **given: Any) -> list[Mapping[str, Any]]:
        d, s, sample = self.params.design, self._state, Pair(*given["sample"])
        self._is_mid = not self._is_mid
        if self._is_mid:
            time_mid(d, s, sample)
            return []
        nudge, search = time_symbol(d, s, sample, bool(given["rose"]), bool(given["fell"]))
        return [given | {"nudge": nudge, "search": search}]
