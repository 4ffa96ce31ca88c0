"""The two NCOs: the mixer's phase, and the position on the symbol clock, of each sample."""

from typing import NamedTuple

from ...jit import compiled
from ...record import Record
from ..oscillators import OscillatorParams


class OscillatorDesign(NamedTuple):
    center: float
    symbol_rate: float


def design_oscillators(params: OscillatorParams) -> OscillatorDesign:
    return OscillatorDesign(float(params.center), 1 / params.rates.nominal)


class OscillatorState(Record):
    phase: float
    offset: float
    advance: float
    position: float
    """It does not wrap."""
    nudge: float
    trim: float
    step: float


@compiled
def advance(d: OscillatorDesign, s: OscillatorState) -> None:
    """Move on by one sample. Each line takes what the line below it left at the sample before."""
    s.phase = (s.phase + s.advance) % 1
    s.advance = d.center + s.offset * d.symbol_rate
    s.position += s.step
    s.step = d.symbol_rate + s.trim
    s.trim = s.nudge * d.symbol_rate
