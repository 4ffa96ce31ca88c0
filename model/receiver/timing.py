"""Symbol timing: a Kalman loop on the symbol clock's place and rate, with a lock flag of its own.

The innovation is Gardner's, on the band edges. Without noise its sum over any run of symbols stays
bounded, whatever the constellation, so a narrow loop is not shaken by the data.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import Any, NamedTuple

from ..fixed import FLAG, FLOOR, NEAREST, SATURATE, UQ, Format, narrow
from ..jit import compiled
from ..pair import Pair
from ..payload import Field, Payload
from ..record import Record
from ..stage import tag_field
from .edges import EdgeFigures, Edges, EdgeState, edge_figures, take_mid, take_on_time
from .formats import ReceiverFormats
from .kalman import KalmanDesign, KalmanState, Schedule, design_kalman, kalman_step, plan_schedule
from .step import StepModel, StepParams, complex_field

MID_PENALTY_BITS = 3
"""A symbol's score for lock is its on-time size, less 1 + 2**-3 times its mid size."""
COASTING_BITS = 3
"""In a fade, the loop waits 2**3 times as long before it searches afresh."""
_LOSS_GAIN = 0.003
"""The steady gain, times the innovation's variance over the noise's, that costs 0.02 dB."""
_MOST_STEADY_GAIN = 2.0**-8
"""Chosen: a crystal's rate hardly moves, and a narrow loop drifts less through noise."""


class Search(IntEnum):
    """Where the timing loop stands."""

    SEARCHING = 0
    LOCKED = 1
    COASTING = 2
    """The signal has faded, and the clock runs on at its last rate."""
    AFRESH = 3
    """For one symbol: nothing that has been found so far is to be trusted."""


SEARCH = UQ(2, 0)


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
        return Payload(sample=sample, rose=flag, faded=flag, **tag_field(self.tag_bits))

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

    @property
    def threshold(self) -> float:
        """The evidence that raises the lock flag. A narrower edge has fewer samples of its own."""
        return float(16 << self.edges.leak_bits)

    @property
    def least_activity(self) -> float:
        """The sum of the edges' sizes under which a symbol is taken to be idle."""
        return float(2 ** round(math.log2(self.edges.size)))

    @property
    def patience(self) -> int:
        """Symbols with no lock, after which the search begins afresh."""
        return 4 << self.schedule.first_gear_bits + max(round(math.log2(1 + 4 * self.noise)), 0)

    @cached_property
    def design(self) -> "TimingDesign":
        f = self.formats
        return TimingDesign(
            formats=f,
            leak_bits=self.edges.leak_bits,
            loop=design_kalman(self.schedule, f.timing_error, f.nudge.integer - 1),
            evidence=UQ(int(self.threshold).bit_length(), f.edge.fraction),
            least_activity=round(self.least_activity / f.edge.step),
            patience=self.patience,
        )


class TimingDesign(NamedTuple):
    formats: ReceiverFormats
    leak_bits: int
    loop: KalmanDesign
    evidence: Format
    """Its top bit is the threshold."""
    least_activity: int
    patience: int


class TimingState(Record):
    edges: EdgeState
    loop: KalmanState
    owed: int
    """The part of the steps so far that was too small to give as a nudge."""
    evidence: int
    locked: bool
    knows_rate: bool
    """It has been locked since it last began afresh."""
    waited: int


@compiled
def time_mid(d: TimingDesign, s: TimingState, sample: Pair) -> None:
    take_mid(d.formats.leveled, d.formats.edge, d.leak_bits, s.edges, sample)


@compiled
def time_symbol(
    d: TimingDesign, s: TimingState, sample: Pair, rose: bool, faded: bool
) -> tuple[int, int]:
    """Take in an on-time sample. Gives the nudge, and a ``Search``."""
    f = d.formats
    edges = take_on_time(f.leveled, f.edge, d.leak_bits, s.edges, sample)
    is_active = detect_lock(d, s, edges, faded)
    search = direct_search(d, s, is_active, rose, faded)

    if search == Search.AFRESH:
        s.loop.slope = 0
    if search == Search.AFRESH or rose:
        s.loop.age = 0
    step = kalman_step(d.loop, s.loop, 0 if search == Search.COASTING else innovation(f, edges))
    s.loop.age += is_active

    total, dropped = s.owed + step, d.loop.slope.fraction - f.nudge.fraction
    s.owed = total & ((1 << dropped) - 1)
    return narrow(total, d.loop.slope.fraction, f.nudge, FLOOR, SATURATE), search


@compiled
def innovation(f: ReceiverFormats, edges: Edges) -> int:
    """Positive if the clock is late: the mid sample has then gone some way with the transition."""
    product = edges.mid.re * edges.transition.re + edges.mid.im * edges.transition.im
    return narrow(product, 2 * f.edge.fraction, f.timing_error, NEAREST, SATURATE)


@compiled
def detect_lock(d: TimingDesign, s: TimingState, edges: Edges, faded: bool) -> bool:
    """On time, the edges are at their largest, and between symbols they vanish.

    Gives whether this symbol has anything in its edges. Idle data has not, and is no evidence.
    """
    on_time, mid = _size(edges.transition) >> 1, _size(edges.mid)
    is_active = on_time + mid >= d.least_activity
    if is_active:
        score = on_time - mid - (mid >> MID_PENALTY_BITS)
    else:
        score = -d.least_activity if faded else 0
    s.evidence = narrow(s.evidence + score, d.evidence.fraction, d.evidence, FLOOR, SATURATE)
    is_ample = s.evidence >> (d.evidence.integer + d.evidence.fraction - 1) == 1
    s.locked = is_ample or (s.locked and s.evidence > 0)
    return is_active


@compiled
def direct_search(d: TimingDesign, s: TimingState, is_active: bool, rose: bool, faded: bool) -> int:
    """A rise of level is a new burst, or the end of a fade. After a lock, it keeps the rate."""
    coasts = faded and s.knows_rate
    gives_up = s.waited >= (d.patience << COASTING_BITS if coasts else d.patience) and not rose
    if s.locked:
        s.waited, s.knows_rate = 0, True
        return Search.LOCKED.value
    if gives_up or (rose and not s.knows_rate):
        s.waited, s.knows_rate = 0, False
        return Search.AFRESH.value
    s.waited = 0 if rose else s.waited + is_active
    return Search.COASTING.value if coasts else Search.SEARCHING.value


@compiled
def _size(value: Pair) -> int:
    return (value.re ^ value.re >> 63) + (value.im ^ value.im >> 63)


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
        nudge, search = time_symbol(d, s, sample, bool(given["rose"]), bool(given["faded"]))
        return [given | {"nudge": nudge, "search": search}]
