"""What the receiver's stages share, so that each can be modelled and tested alone."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..fixed import Format, Rounding
from ..golden import StageModel
from ..params import ROUNDINGS
from ..payload import Field, Words
from ..stage import StageParams
from .formats import ReceiverFormats


def complex_field(word_format: Format) -> Field:
    return Field(word_format, is_complex=True)


@dataclass(frozen=True, kw_only=True)
class StepParams(StageParams):
    """Of a stage within the synchronizer. It has no ``last`` or ``restart``: reset it instead."""

    formats: ReceiverFormats = ReceiverFormats()
    rounding: str = "floor"
    clocks: int = 1
    """Those that it may spend on each transfer of its input. They change no result."""

    @property
    def rounding_rule(self) -> Rounding:
        return ROUNDINGS[self.rounding]


class StepModel(StageModel):
    """Runs one stage's step from Python. That is slow, and the synchronizer compiles them all."""

    @abstractmethod
    def _step(self, **fields: Any) -> list[Mapping[str, Any]]:
        """The output transfers for one input transfer, whose complex words come as lists."""

    def _process(self, words: Words) -> Words:
        results = []
        for fields in zip(*(array.tolist() for array in words.values()), strict=True):
            results += self._step(**dict(zip(words, fields, strict=True)))
        return {
            name: np.array([each[name] for each in results], np.int64).reshape(-1, *field.shape)
            for name, field in self.params.output.fields.items()
        }
