"""The two NCOs: the mixer's phase, and the position on the symbol clock, of each sample.

The clock *ticks* as it enters each half of a symbol. Once in a symbol, with the sample after its
on-time tick, the oscillators take the loops' steering.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, NamedTuple, Self

from ..errors import InputError
from ..fixed import FLAG, FLOOR, SATURATE, UQ, WRAP, Format, Q, narrow
from ..jit import compiled
from ..payload import Field, Payload
from ..record import Record
from ..stage import tag_field
from .formats import ReceiverFormats
from .rates import Rates
from .step import StepModel, StepParams, complex_field

SHIFT_LAG = 2.5
"""The mean number of samples from an on-time tick to the corner that a shift makes in the phase."""
_ROUGH_BITS = 4
"""Below the symbol rate's leading bit. They leave the timing loop's gain at most 6% short."""


class Shift(IntEnum):
    """How the mixer's offset from the centre moves in one symbol. A step is one of ``offset``."""

    NONE = 0
    UP = 1
    DOWN = -1
    CLEAR = -2


SHIFT = Q(2, 0)


@compiled
def shifted(offset: int, shift: int, step: int) -> int:
    return 0 if shift == Shift.CLEAR else offset + shift * step


@dataclass(frozen=True, kw_only=True)
class OscillatorParams(StepParams):
    """A sample with ``pad`` is none of the input's. It makes a tick, and leaves the NCOs alone."""

    rates: Rates = Rates()
    center: float = 0.0
    tag_bits: int | None = None

    @property
    def input(self) -> Payload:
        return Payload(
            sample=complex_field(self.formats.sample),
            pad=Field(FLAG),
            nudge=Field(self.formats.nudge),
            shift=Field(SHIFT),
            **tag_field(self.tag_bits),
        )

    @property
    def output(self) -> Payload:
        return Payload(
            sample=complex_field(self.formats.sample),
            pad=Field(FLAG),
            angle=Field(self.formats.mixer_angle),
            position=Field(self.formats.position),
            tick=Field(FLAG),
            **tag_field(self.tag_bits),
        )

    @property
    def controls(self) -> Payload:
        rates = self.rates
        center = "The signal's centre: hertz / sample rate, from -0.5 up to 0.5"
        rate = f"Symbol rate / sample rate, from 1/{rates.most:g} to 1/{rates.least:g}"
        return Payload(
            center=Field(rates.center, meaning=center),
            symbol_rate=Field(rates.symbol_rate, meaning=rate),
        )

    def control_words(self, like: Self | None = None) -> dict[str, int]:
        like, rates = like or self, self.rates
        if not rates.least <= like.rates.nominal <= rates.most:
            raise InputError(
                f"this build takes from {rates.least:g} to {rates.most:g} samples a symbol, not "
                f"{like.rates.nominal:g}: set min_samples_per_symbol and max_samples_per_symbol"
            )
        half_turn = 1 << (rates.center.fraction - 1)
        center = round(like.center / rates.center.step)
        return {
            "center": (center + half_turn) % (2 * half_turn) - half_turn,
            "symbol_rate": rates._replace(nominal=like.rates.nominal).nominal_word,
        }

    @property
    def may_tick_twice(self) -> bool:
        """The largest nudge can take the clock through more than half a symbol in one sample."""
        nudge = self.formats.nudge
        return self.rates.least <= 2 * (1 + nudge.highest * nudge.step)

    @property
    def design(self) -> "OscillatorDesign":
        fraction = self.rates.symbol_rate.fraction
        step = UQ(0 if self.may_tick_twice else -1, fraction)
        rough_rate = UQ(self.rates.symbol_rate.integer, self.rates.octaves[-1] + _ROUGH_BITS)
        return OscillatorDesign(self.formats, self.rates.center, step, UQ(1, fraction), rough_rate)


class OscillatorDesign(NamedTuple):
    formats: ReceiverFormats
    phase: Format
    """Of the mixer's phase, and of its advance for each sample."""
    step: Format
    """Of the clock's advance. It saturates, whatever the control holds."""
    position: Format
    rough_rate: Format
    """Of the symbol rate that scales a nudge."""


class OscillatorState(Record):
    phase: int
    offset: int
    """From the centre, in cycles per sample."""
    advance: int
    position: int = -1
    earlier_half: int = 3
    """The half of a symbol, counted modulo 4, in which the sample before the latest lay."""
    nudge: int
    trim: int
    """What the nudge adds to each step."""
    step: int = 1
    """With these first values, the first sample lies at 0, and ticks."""


class Controls(NamedTuple):
    center: int
    symbol_rate: int


@compiled
def takes_steering(d: OscillatorDesign, s: OscillatorState) -> bool:
    """Whether the next sample does, unless it is a pad."""
    return _half(d, s) >> 1 != s.earlier_half >> 1


@compiled
def advance(
    d: OscillatorDesign, controls: Controls, s: OscillatorState, nudge: int, shift: int
) -> int:
    """Move on by one sample, and give the number of ticks: 0, 1 or, under 2 samples a symbol, 2.

    Each line takes what the line below it left at the sample before, as a pipeline does.
    """
    f, is_steered = d.formats, takes_steering(d, s)
    s.earlier_half = _half(d, s)
    s.phase = narrow(s.phase + s.advance, d.phase.fraction, d.phase, FLOOR, WRAP)
    s.advance = controls.center + s.offset
    s.position = narrow(s.position + s.step, d.position.fraction, d.position, FLOOR, WRAP)
    s.step = narrow(controls.symbol_rate + s.trim, d.step.fraction, d.step, FLOOR, SATURATE)
    trim = s.nudge * narrow(controls.symbol_rate, d.step.fraction, d.rough_rate, FLOOR, WRAP)
    s.trim = trim << (d.step.fraction - f.nudge.fraction - d.rough_rate.fraction)
    if is_steered:
        per_shift = controls.symbol_rate << (d.phase.fraction - d.step.fraction)
        s.offset = shifted(s.offset, shift, per_shift >> f.offset.fraction)
        s.nudge = nudge
    return (_half(d, s) - s.earlier_half) % 4


@compiled
def _half(d: OscillatorDesign, s: OscillatorState) -> int:
    return (s.position >> (d.position.fraction - 1)) % 4


@compiled
def mixer_angle(d: OscillatorDesign, s: OscillatorState) -> int:
    return narrow(s.phase, d.phase.fraction, d.formats.mixer_angle, FLOOR, WRAP)


@compiled
def clock_position(d: OscillatorDesign, s: OscillatorState) -> int:
    """In symbols, modulo 2."""
    return narrow(s.position, d.position.fraction, d.formats.position, FLOOR, WRAP)


class OscillatorModel(StepModel):
    """Where a sample makes two ticks, the first comes with a sample of zero."""

    params: OscillatorParams

    def reset(self) -> None:
        self._state = OscillatorState.new()

    def _step(self, **given: Any) -> list[Mapping[str, Any]]:
        d, s = self.params.design, self._state
        controls = Controls(*map(self._control, Controls._fields))
        ticks = 1 if given["pad"] else advance(d, controls, s, given["nudge"], given["shift"])
        out = given | {"angle": mixer_angle(d, s), "position": clock_position(d, s)}
        out["tick"] = ticks > 0
        return [out | {"sample": [0, 0]}] * (ticks - 1) + [out]
