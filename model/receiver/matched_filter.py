"""The matched filter: a symmetric FIR filter with constant taps, at two samples a symbol."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Ints
from ..fixed import SATURATE, Rounding
from ..jit import compiled, typed_once
from ..pair import Pair, narrow_pair
from ..payload import Payload
from ..record import Record
from .filters import Filters, design_filters
from .formats import ReceiverFormats
from .step import StepModel, StepParams, complex_field


@dataclass(frozen=True, kw_only=True)
class MatchedFilterParams(StepParams):
    """Root-raised-cosine, together with the resampler's kernel. Before reset, all was zero."""

    rolloff: float = 0.35
    noise: float = 0.01
    """The noise power beside which its errors must be small. It sets the number of taps."""

    @property
    def input(self) -> Payload:
        return Payload(sample=complex_field(self.formats.resampled))

    @property
    def output(self) -> Payload:
        return Payload(sample=complex_field(self.formats.filtered))

    @property
    def filters(self) -> Filters:
        return design_filters(self.rolloff, self.noise)

    @cached_property
    def design(self) -> "MatchedFilterDesign":
        taps = self.formats.tap.quantize(self.filters.taps)
        return MatchedFilterDesign(self.formats, self.rounding_rule, taps)


@typed_once
class MatchedFilterDesign(NamedTuple):
    formats: ReceiverFormats
    rounding: Rounding
    taps: Ints


class MatchedFilterState(Record):
    newest: int
    """Its place in the history."""


def new_history(d: MatchedFilterDesign) -> Ints:
    """Each rail's latest samples, twice over, so that they always lie in one piece."""
    return np.zeros((2, 2 * len(d.taps)), np.int64)


@compiled
def match(d: MatchedFilterDesign, s: MatchedFilterState, history: Ints, sample: Pair) -> Pair:
    f, length = d.formats, len(d.taps)
    s.newest = newest = s.newest - 1 if s.newest else length - 1
    history[0, newest] = history[0, newest + length] = sample.re
    history[1, newest] = history[1, newest + length] = sample.im
    re = im = 0
    for k in range(length):
        re += d.taps[k] * history[0, newest + k]
        im += d.taps[k] * history[1, newest + k]
    fraction = f.resampled.fraction + f.tap.fraction
    return narrow_pair(Pair(re, im), fraction, f.filtered, d.rounding, SATURATE)


class MatchedFilterModel(StepModel):
    params: MatchedFilterParams

    def reset(self) -> None:
        self._state, self._history = MatchedFilterState.new(), new_history(self.params.design)

    def _step(self, **given: Any) -> list[Mapping[str, Any]]:
        sample = Pair(*given["sample"])
        return [{"sample": match(self.params.design, self._state, self._history, sample)}]
