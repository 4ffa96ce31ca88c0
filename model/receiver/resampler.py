"""The resampler: from any number of samples a symbol to two, on the ticks of the symbol clock.

It is a polyphase filter in transposed form. Four sums overlap, each two symbols long and half a
symbol after the one before. Each sample joins all four, weighted by the kernel at its position in
each, and each tick ends the oldest. As the kernel is laid out in symbols and not in samples, the
same four sums decimate by any ratio, whole or not.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, NamedTuple, Self

import numpy as np

from ..arrays import Ints
from ..fixed import FLAG, FLOOR, SATURATE, WRAP, Format, Q, Rounding
from ..jit import compiled, typed_once
from ..pair import Pair, narrow_pair
from ..payload import Field, Payload
from ..record import Record
from .filters import KERNEL_SYMBOLS, kernel
from .formats import ReceiverFormats
from .rates import Rates
from .step import StepModel, StepParams, complex_field

SUMS = 2 * KERNEL_SYMBOLS


@dataclass(frozen=True, kw_only=True)
class ResamplerParams(StepParams):
    """A sum grows with the ratio, so it is divided by 2**octave, as ``symbol_rate`` gives that."""

    rates: Rates = Rates()
    shape: float = 7.7
    """The kernel's, from ``design_filters``."""

    @property
    def input(self) -> Payload:
        f = self.formats
        return Payload(sample=complex_field(f.mixed), position=Field(f.position), tick=Field(FLAG))

    @property
    def output(self) -> Payload:
        return Payload(sample=complex_field(self.formats.resampled))

    @property
    def controls(self) -> Payload:
        return Payload(symbol_rate=Field(self.rates.symbol_rate))

    def control_words(self, like: Self | None = None) -> dict[str, int]:
        return {
            "symbol_rate": self.rates._replace(nominal=(like or self).rates.nominal).nominal_word
        }

    @property
    def decimation(self) -> float:
        return self.rates.nominal / 2

    @cached_property
    def design(self) -> "ResamplerDesign":
        f, octaves = self.formats, self.rates.octaves
        time = (np.arange(1 << f.position.width) + 0.5) * f.position.step
        return ResamplerDesign(
            formats=f,
            rounding=self.rounding_rule,
            weights=f.kernel.quantize(kernel(self.shape, time)).reshape(SUMS, -1).T.copy(),
            # The kernel's area is under one symbol, and the spare bit allows for a slow clock.
            total=Q(f.mixed.integer + octaves[-1] + 1, f.resampled.fraction),
            rate_fraction=self.rates.symbol_rate.fraction,
            least_octave=octaves[0],
            most_octave=octaves[-1],
        )


@typed_once
class ResamplerDesign(NamedTuple):
    formats: ReceiverFormats
    rounding: Rounding
    weights: Ints
    """The kernel, by the position within a half of a symbol, and by the age of the sum."""
    total: Format
    """Of a sum, and of each product that joins it."""
    rate_fraction: int
    least_octave: int
    most_octave: int


class ResamplerState(Record):
    re: Annotated[Ints, int, SUMS]
    im: Annotated[Ints, int, SUMS]
    """The sums by age. Each wraps as it ends, which is the same as wrapping all along."""


@compiled
def octave_at(d: ResamplerDesign, symbol_rate: int) -> int:
    """That of the ratio, within the build's range."""
    octave = d.least_octave
    while octave < d.most_octave and not symbol_rate >> (d.rate_fraction - octave):
        octave += 1
    return octave


@compiled
def end_sum(d: ResamplerDesign, s: ResamplerState, octave: int) -> Pair:
    """At a tick, before its sample joins the sums."""
    total = Pair(s.re[SUMS - 1], s.im[SUMS - 1])
    for age in range(SUMS - 1, 0, -1):
        s.re[age], s.im[age] = s.re[age - 1], s.im[age - 1]
    s.re[0] = s.im[0] = 0
    total = narrow_pair(total, d.total.fraction, d.total, FLOOR, WRAP)
    return narrow_pair(total, d.total.fraction + octave, d.formats.resampled, d.rounding, SATURATE)


@compiled
def add_sample(d: ResamplerDesign, s: ResamplerState, sample: Pair, position: int) -> None:
    """Only the position within a half of a symbol counts. The ticks have told the rest."""
    f, row = d.formats, position & (len(d.weights) - 1)
    # Each product is rounded to NEAREST. FLOOR would add up to a DC offset, over so many.
    dropped = f.mixed.fraction + f.kernel.fraction - d.total.fraction
    re, im = sample.re << max(-dropped, 0), sample.im << max(-dropped, 0)
    dropped = max(dropped, 0)
    half = 1 << dropped >> 1
    for age in range(SUMS):
        s.re[age] += (re * d.weights[row, age] + half) >> dropped
        s.im[age] += (im * d.weights[row, age] + half) >> dropped


class ResamplerModel(StepModel):
    params: ResamplerParams

    def reset(self) -> None:
        self._state = ResamplerState.new()

    def _step(self, **given: Any) -> list[Mapping[str, Any]]:
        d, s = self.params.design, self._state
        octave = octave_at(d, self._control("symbol_rate"))
        ended: list[Mapping[str, Any]] = (
            [{"sample": end_sum(d, s, octave)}] if given["tick"] else []
        )
        add_sample(d, s, Pair(*given["sample"]), given["position"])
        return ended
