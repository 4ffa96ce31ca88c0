"""Centring: moves the mixer's offset by the band edges, and then after the carrier's frequency."""

import math
from typing import NamedTuple

from ...ekf_fast.reference.signals import wrapped
from ...jit import compiled
from ...record import Record
from ..centring import LOCKED_BITS, RANGE_BITS, SETTLING_BITS, CentringParams
from ..timing_lock import Search
from .edges import Edges
from .limits import limited

_MOST_OFFSET = 0.5 - 2.0**-RANGE_BITS


class CentringDesign(NamedTuple):
    gain: float
    most_shift: float
    """In one symbol. The golden model moves by just so much, or not at all."""
    alias_step: float


def design_centring(params: CentringParams) -> CentringDesign:
    return CentringDesign(2.0**-params.gain_bits, params.formats.offset.step, params.alias.step)


class CentringState(Record):
    offset: float
    locked_for: int
    alias: float
    settled: bool


@compiled
def centre_symbol(
    d: CentringDesign, s: CentringState, edges: Edges, frequency: float, locked: bool, search: int
) -> None:
    beyond = wrapped(frequency - s.offset, d.alias_step)
    s.alias = frequency - s.offset - beyond

    if s.settled:
        shift = beyond
    elif search == Search.COASTING:
        shift = 0
    else:
        shift = imbalance(edges) * d.gain / (1 << LOCKED_BITS if search == Search.LOCKED else 1)
    offset = limited(s.offset + limited(shift, d.most_shift), _MOST_OFFSET)
    s.offset = 0 if search == Search.AFRESH else offset

    holds = locked and (search == Search.LOCKED or (s.settled and search == Search.SEARCHING))
    s.locked_for = s.locked_for + (not s.settled) if holds else 0
    s.settled = s.locked_for == 1 << SETTLING_BITS


@compiled
def imbalance(edges: Edges) -> float:
    mid, transition = edges.mid, edges.transition
    re_sign, im_sign = math.copysign(1, transition.real), math.copysign(1, transition.imag)
    return mid.real * im_sign - mid.imag * re_sign
