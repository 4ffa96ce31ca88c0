"""Decisions for the trackers that need each symbol at once."""

from ..arrays import Complexes
from ..constellation import UNKNOWN, nearest
from ..jit import compiled


@compiled
def shift_in(
    symbols: Complexes, bits: int, sample: complex, taps: Complexes, points: Complexes
) -> int:
    """Put the next symbol first in ``symbols``, and give its bits.

    If they are unknown, it is decided by the first tap, after the others' echoes are taken off.
    """
    for k in range(len(symbols) - 1, 0, -1):
        symbols[k] = symbols[k - 1]
        sample -= taps[k] * symbols[k]
    if bits == UNKNOWN:
        bits = nearest(sample / taps[0] if abs(taps[0]) > 1e-30 else sample, points)
    symbols[0] = points[bits]
    return bits
