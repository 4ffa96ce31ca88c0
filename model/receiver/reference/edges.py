"""The band edges: w[n] = y[n] − a·w[n − 2]."""

from typing import NamedTuple

from ...jit import compiled
from ...record import Record
from ..edges import EdgeFigures
from ..formats import ReceiverFormats
from .limits import limit_of, limited_rails


class EdgeDesign(NamedTuple):
    pole: float
    most: float


def design_edges(figures: EdgeFigures, formats: ReceiverFormats) -> EdgeDesign:
    return EdgeDesign(1 - 2.0**-figures.leak_bits, limit_of(formats.edge))


class EdgeState(Record):
    on_time: complex
    mid: complex
    mid_swing: float


class Edges(NamedTuple):
    mid: complex
    transition: complex
    on_time_swing: float
    mid_swing: float


@compiled
def take_mid(d: EdgeDesign, s: EdgeState, sample: complex) -> None:
    before, s.mid = s.mid, limited_rails(sample - d.pole * s.mid, d.most)
    s.mid_swing = _swing(s.mid - before)


@compiled
def take_on_time(d: EdgeDesign, s: EdgeState, sample: complex) -> Edges:
    before, s.on_time = s.on_time, limited_rails(sample - d.pole * s.on_time, d.most)
    transition = s.on_time - before
    return Edges(s.mid, transition, _swing(transition), s.mid_swing)


@compiled
def _swing(change: complex) -> float:
    return (abs(change.real) + abs(change.imag)) / 2
