"""The range of sample rates that a build serves, and the formats that follow from it."""

import math
from typing import NamedTuple

from ..fixed import UQ, Format, Q

_RATE_BITS = 16
"""Below the symbol rate's leading bit. Rounding then leaves a clock error under 8e-6."""
_CENTER_BITS = 20
"""Of the centre, in cycles per symbol. The mixer's smallest shift then keeps 8 bits or more."""


class Rates(NamedTuple):
    """In samples per symbol."""

    nominal: float = 4.0
    least: float = 4.0
    most: float = 4.0

    @property
    def octaves(self) -> range:
        """Those of the range. Octave k has the ratios over 2**(k - 1), up to 2**k."""
        return range(octave_of(self.least), octave_of(self.most) + 1)

    @property
    def symbol_rate(self) -> Format:
        """Of the control, in symbols per sample."""
        return UQ(1 - self.octaves[0], _RATE_BITS + self.octaves[-1])

    @property
    def center(self) -> Format:
        """Of the control, in cycles per sample; and of the mixer's phase, in turns."""
        return Q(0, _CENTER_BITS + self.octaves[-1])

    @property
    def arrival(self) -> Format:
        """Of a count of samples that cannot wrap twice between two symbols."""
        return UQ(self.octaves[-1] + 1, 0)

    @property
    def nominal_word(self) -> int:
        return int(self.symbol_rate.quantize(1 / self.nominal))


def octave_of(ratio: float) -> int:
    return math.ceil(math.log2(ratio))
