"""What the carrier-recovery cores share: their streams, and the meaning of the words on them."""

from dataclasses import dataclass

import numpy as np

from .fixed import FLAG
from .params import Params
from .payload import Field, Payload, Words, from_pairs
from .results import Recovery


@dataclass(frozen=True, kw_only=True)
class CarrierParams(Params):
    """Base of the carrier-recovery cores' parameters."""

    _known_may_have_gaps = True

    @property
    def output(self) -> Payload:
        return Payload(
            symbol=Field(self.formats.symbol, is_complex=True),
            bits=Field(self.constellation.label_format),
            phase=Field(self.formats.phase_out),
            frequency=Field(self.formats.frequency_out),
            locked=Field(FLAG),
            last=Field(FLAG),
        )

    def decode(self, words: Words) -> Recovery:
        f, constellation = self.formats, self.constellation
        middle = (0.5 + 0.5j) * f.symbol.step
        return Recovery(
            symbols=(from_pairs(words["symbol"], f.symbol) + middle) / constellation.scale,
            decisions=constellation.points[words["bits"]],
            bits=words.get("data", words["bits"]).astype(np.uint8),
            phase=2 * np.pi * f.phase_out.value(words["phase"]),
            frequency=f.frequency_out.value(words["frequency"]),
            locked=words["locked"].astype(bool),
        )
