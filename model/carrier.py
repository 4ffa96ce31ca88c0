"""What the carrier-recovery cores share: their streams, and the meaning of the words on them."""

from dataclasses import dataclass

import numpy as np

from .arrays import Bools, Complexes, Reals
from .fixed import FLAG
from .params import Params
from .payload import Field, Payload, Words, from_pairs, to_pairs


@dataclass(frozen=True, kw_only=True, eq=False)
class Recovery:
    """The result of carrier recovery. Element ``k`` of each array belongs to sample ``k``."""

    symbols: Complexes
    """Derotated samples, on the scale at which the constellation has mean power 1."""
    decisions: Complexes
    """The nearest constellation points."""
    phase: Reals
    """The angle removed from the sample, in radians from -π to π."""
    frequency: Reals
    """The estimated offset, in cycles per symbol."""
    locked: Bools


@dataclass(frozen=True, kw_only=True)
class CarrierParams(Params):
    """Base of the carrier-recovery cores' parameters."""

    @property
    def input(self) -> Payload:
        return Payload(sample=Field(self.formats.sample, is_complex=True))

    @property
    def output(self) -> Payload:
        return Payload(
            symbol=Field(self.formats.symbol, is_complex=True),
            bits=Field(self.constellation.label_format),
            phase=Field(self.formats.phase_out),
            frequency=Field(self.formats.frequency_out),
            locked=Field(FLAG),
        )

    def encode(self, samples: Complexes) -> Words:
        """The input words for samples whose nominal mean power is 1."""
        return {"sample": to_pairs(samples, self.formats.sample)}

    def decode(self, words: Words) -> Recovery:
        """What output words mean."""
        return Recovery(
            symbols=from_pairs(words["symbol"], self.formats.symbol) / self.constellation.scale,
            decisions=self.constellation.points[words["bits"]],
            phase=2 * np.pi * self.formats.phase_out.value(words["phase"]),
            frequency=self.formats.frequency_out.value(words["frequency"]),
            locked=words["locked"].astype(bool),
        )
