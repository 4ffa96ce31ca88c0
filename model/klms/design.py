"""The constants of ``klms``, which its golden model and its RTL share."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..arrays import Ints
from ..fixed import fitted
from .params import KlmsFormats, KlmsParams


class Coefficient(NamedTuple):
    """A constant whose binary point is placed so that it fills the ``coefficient`` format."""

    word: int
    fraction: int


class KlmsDesign(NamedTuple):
    formats: KlmsFormats
    is_qpsk: bool
    quarter_turns: Ints
    """Each symbol as a power of j, by its bits, once the samples are on the axes."""
    damping: Coefficient
    stiffness: Coefficient
    tap_gain: Coefficient
    slope_gain: Coefficient


@lru_cache(maxsize=32)
def design_klms(params: KlmsParams) -> KlmsDesign:
    def coefficient(value: float) -> Coefficient:
        word_format = fitted(params.formats.coefficient, value)
        return Coefficient(int(word_format.quantize(value)), word_format.fraction)

    is_qpsk = params.modulation == "qpsk"
    on_axes = params.constellation.points * (1 - 1j if is_qpsk else 1)
    quarter_turns = np.rint(np.angle(on_axes) / (np.pi / 2)).astype(np.int64) % 4
    return KlmsDesign(params.formats, is_qpsk, quarter_turns, *map(coefficient, params.gains))
