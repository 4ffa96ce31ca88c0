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
from ..fixed import FLAG, NEAREST, SATURATE, WRAP, Format, Q, Rounding, narrow
from ..jit import compiled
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
            weights=f.kernel.quantize(kernel(self.shape, time)),
            # The kernel's area is under one symbol, and the spare bit allows for a slow clock.
            total=Q(f.mixed.integer + octaves[-1] + 1, f.resampled.fraction),
            rate_fraction=self.rates.symbol_rate.fraction,
            least_octave=octaves[0],
            most_octave=octaves[-1],
        )


class ResamplerDesign(NamedTuple):
    formats: ReceiverFormats
    rounding: Rounding
    weights: Ints
    """The kernel, by position."""
    total: Format
    """Of a sum, and of each product that joins it."""
    rate_fraction: int
    least_octave: int
    most_octave: int


class ResamplerState(Record):
    re: Annotated[Ints, int, SUMS]
    im: Annotated[Ints, int, SUMS]
    oldest: int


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
    total = Pair(s.re[s.oldest], s.im[s.oldest])
    s.re[s.oldest] = s.im[s.oldest] = 0
    s.oldest = (s.oldest + 1) % SUMS
    return narrow_pair(total, d.total.fraction + octave, d.formats.resampled, d.rounding, SATURATE)


@compiled
def add_sample(d: ResamplerDesign, s: ResamplerState, sample: Pair, position: int) -> None:
    f, positions = d.formats, len(d.weights)
    for index in range(SUMS):
        weight = d.weights[(position - index * (positions // SUMS)) & (positions - 1)]
        # FLOOR would add up to a DC offset, over so many products.
        re, im = narrow_pair(
            Pair(sample.re * weight, sample.im * weight),
            f.mixed.fraction + f.kernel.fraction, d.total, NEAREST, WRAP,
        )  # fmt: skip
        s.re[index] = narrow(s.re[index] + re, d.total.fraction, d.total, NEAREST, WRAP)
        s.im[index] = narrow(s.im[index] + im, d.total.fraction, d.total, NEAREST, WRAP)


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
