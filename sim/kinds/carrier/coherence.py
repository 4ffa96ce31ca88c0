"""Whether unknown PSK symbols show any carrier, where they are too weak to show clusters.

Pilots alone can hold a loop at a frequency that gains whole turns from one block of them to the
next. They then look perfect, and the symbols between them spin.
"""

import math

import numpy as np

from ....model.arrays import Complexes, Reals
from ....model.constellation import Constellation, typical_samples

_TELLING = 6.0
"""Standard deviations by which a true carrier must be expected to show, to judge at all."""


class Coherence:
    def __init__(self, constellation: Constellation, noise_power: float) -> None:
        self._constellation, self._noise_power = constellation, noise_power
        self._count, self._aligned, self._power = 0, 0.0, 0.0

    def add(self, symbols: Complexes) -> None:
        self._count += len(symbols)
        self._aligned += float(self._alignment(symbols).sum())
        self._power += float(np.sum(abs(symbols) ** 2))

    @property
    def is_missing(self) -> bool:
        """They show under a third of what they should at the design's SNR, beyond all chance."""
        samples, shares = typical_samples(self._constellation, self._noise_power)
        powers = abs(samples) ** 2
        expected, power = float(shares @ self._alignment(samples)), float(shares @ powers)
        deviation = math.sqrt(shares @ powers**2 / 2 / max(self._count, 1))
        return (
            expected > _TELLING * deviation and self._aligned < self._power * expected / power / 3
        )

    def _alignment(self, symbols: Complexes) -> Reals:
        c = self._constellation
        return np.asarray(abs(symbols) ** 2 * np.cos(c.symmetry * np.angle(symbols / c.points[0])))
