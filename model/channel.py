"""What the channel trackers share: their result, and how training symbols are checked."""

from dataclasses import dataclass

import numpy as np

from .arrays import Complexes, Ints
from .constellation import Constellation
from .errors import InputError

_TRAINING_TOLERANCE = 0.05
"""Generous to symbols typed with two decimals; far below any wrong scale or rotation."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Tracking:
    """The result of channel tracking. Element ``k`` of each array belongs to sample ``k``."""

    decisions: Complexes
    """Detected symbols at mean power 1, training included."""
    taps: Complexes
    """The channel predicted from earlier samples alone. The last axis counts taps."""


def training_bits(training: Complexes, burst_length: int, constellation: Constellation) -> Ints:
    """The bits of one burst's known symbols."""
    if len(training) > burst_length:
        raise InputError(
            f"the training sequence ({len(training)} symbols) is longer than the burst "
            f"({burst_length} symbols)"
        )
    bits = constellation.nearest(training)
    on_grid = abs(training - constellation.points[bits]) <= _TRAINING_TOLERANCE
    if not on_grid.all():
        first = int(np.argmin(on_grid))
        raise InputError(
            f"training symbol {first} is {training[first]:.3f}, which is not a "
            f"{constellation.name} point at mean power 1 "
            f"(the nearest is {constellation.points[bits[first]]:.3f})"
        )
    return bits
