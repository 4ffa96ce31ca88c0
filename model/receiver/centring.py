"""Centring: moves the mixer, a step at a time, until the signal lies in the matched filter.

At first it goes by the band edges, of which the one that the signal has moved towards is the
stronger. That is rough, but it has no aliases, so it says which alias ``ekf-fast`` has found. Once
both loops have been locked for a while it is *settled*, and follows ``ekf-fast``'s frequency.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from ..fixed import FLAG, FLOOR, NEAREST, SATURATE, WRAP, Format, Q, narrow
from ..jit import compiled
from ..pair import Pair
from ..payload import Field, Payload
from ..record import Record
from ..stage import tag_field
from .edges import EdgeFigures, Edges, EdgeState, edge_figures, take_mid, take_on_time
from .formats import ReceiverFormats
from .oscillators import SHIFT, Shift, shifted
from .step import StepModel, StepParams, complex_field
from .timing_lock import SEARCH, Search

SETTLING_BITS = 8
"""It settles after 2**8 symbols of lock: time enough for the edges to leave a wrong alias."""
RANGE_BITS = 3
"""The offset stays within 3/8 of the symbol rate, where its top 3 bits are 011 or 100."""
LOCKED_BITS = 2
"""Once the timing loop is locked, the edges pull 2**-2 times as hard."""
_MEMORY = 128
"""Symbols in which the edges take out most of an error. It is several times the loop's delay."""
_MOST_GAIN_BITS = 11
"""Narrow edges have a steep slope only near the centre, and must still pull from afar."""


@dataclass(frozen=True, kw_only=True)
class CentringParams(StepParams):
    """``frequency``, ``locked`` and ``search`` come from later stages, with on-time samples."""

    rolloff: float = 0.35
    symmetry_bits: int = 2
    tag_bits: int | None = None

    @property
    def alias(self) -> Format:
        """Of a multiple of 1/M, in cycles per symbol or in turns."""
        return Q(0, self.symmetry_bits)

    @property
    def input(self) -> Payload:
        return Payload(
            sample=complex_field(self.formats.leveled),
            frequency=Field(self.formats.offset),
            locked=Field(FLAG),
            search=Field(SEARCH),
            **tag_field(self.tag_bits),
        )

    @property
    def output(self) -> Payload:
        """A mid sample repeats ``alias`` and ``settled``, and has no shift."""
        return Payload(
            sample=complex_field(self.formats.leveled),
            shift=Field(SHIFT),
            alias=Field(self.alias),
            settled=Field(FLAG),
            **tag_field(self.tag_bits),
        )

    @cached_property
    def edges(self) -> EdgeFigures:
        return edge_figures(self.rolloff)

    @property
    def gain_bits(self) -> int:
        """An imbalance of 1 moves the offset by 2**-this cycles per symbol."""
        return min(round(math.log2(_MEMORY * self.edges.centring_slope)), _MOST_GAIN_BITS)

    @cached_property
    def design(self) -> "CentringDesign":
        f = self.formats
        fraction = max(f.edge.fraction + LOCKED_BITS + self.gain_bits - f.offset.fraction, 0)
        return CentringDesign(f, self.edges.leak_bits, Q(1, fraction), self.alias)


class CentringDesign(NamedTuple):
    formats: ReceiverFormats
    leak_bits: int
    pull: Format
    """Of the imbalance, in steps of the offset."""
    alias: Format


class CentringState(Record):
    edges: EdgeState
    owed: int
    """The part of the pulls so far that is less than a step."""
    offset: int
    locked_for: int
    alias: int
    settled: bool


@compiled
def centre_mid(d: CentringDesign, s: CentringState, sample: Pair) -> None:
    take_mid(d.formats.leveled, d.formats.edge, d.leak_bits, s.edges, sample)


@compiled
def centre_symbol(
    d: CentringDesign, s: CentringState, sample: Pair, frequency: int, locked: bool, search: int
) -> int:
    """Take in an on-time sample, and give the shift. ``s`` has the other two results."""
    f = d.formats
    edges = take_on_time(f.leveled, f.edge, d.leak_bits, s.edges, sample)
    pull = imbalance(edges) << (0 if search == Search.LOCKED else LOCKED_BITS)
    total = s.owed + narrow(pull, d.pull.fraction, d.pull, FLOOR, SATURATE)
    s.owed = total & ((1 << d.pull.fraction) - 1)

    # The alias is the multiple of 1/M that brings the carrier's frequency nearest to the offset.
    s.alias = narrow(frequency - s.offset, f.offset.fraction, d.alias, NEAREST, WRAP)
    beyond = frequency - s.offset - (s.alias << (f.offset.fraction - d.alias.fraction))
    beyond = narrow(beyond, f.offset.fraction, f.offset, FLOOR, WRAP)

    if search == Search.AFRESH:
        shift = Shift.CLEAR.value
    elif s.settled:
        # It rests at either of two steps, so that it does not hunt between them.
        shift = int(beyond > 0) - int(beyond < -1)
    else:
        shift = 0 if search == Search.COASTING else total >> d.pull.fraction
    top = s.offset >> (f.offset.fraction - RANGE_BITS)
    if (shift == Shift.UP and top == 3) or (shift == Shift.DOWN and top == -4):
        shift = 0
    s.offset = shifted(s.offset, shift, 1)

    # A fade unsettles it, for the AGC may raise a faint tone, to which the carrier loop locks.
    holds = locked and (search == Search.LOCKED or (s.settled and search == Search.SEARCHING))
    s.locked_for = s.locked_for + (not s.settled) if holds else 0
    s.settled = s.locked_for >> SETTLING_BITS == 1
    return shift


@compiled
def imbalance(edges: Edges) -> int:
    """The upper edge's power less the lower's, with the transition's signs for its words."""
    mid, transition = edges.mid, edges.transition
    re = ~mid.re if transition.im < 0 else mid.re
    im = ~mid.im if transition.re < 0 else mid.im
    return re - im


class CentringModel(StepModel):
    params: CentringParams

    def reset(self) -> None:
        self._state, self._is_mid = CentringState.new(), True

    def _step(self, **given: Any) -> list[Mapping[str, Any]]:
        d, s, sample = self.params.design, self._state, Pair(*given["sample"])
        self._is_mid, shift = not self._is_mid, 0
        if self._is_mid:
            centre_mid(d, s, sample)
        else:
            told = given["frequency"], bool(given["locked"]), given["search"]
            shift = centre_symbol(d, s, sample, *told)
        return [given | {"shift": shift, "alias": s.alias, "settled": s.settled}]
