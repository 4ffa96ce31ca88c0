"""The innovation and the lock score of a derotated sample, both from one table.

``likelihood.py`` has the functions that fill it. Its row is the sample's ring, and its column the
*bearing*: the derotated angle within one sector, or for a weak signal's pilot within a turn.
"""

from typing import NamedTuple

from ..fixed import FLOOR, SATURATE, WRAP, narrow
from ..jit import compiled
from .constants import KNOWN_RING
from .design import LoopDesign
from .signals import Sample


class Cell(NamedTuple):
    """What the table holds for a sample, or for its mirror image if its bearing is negative."""

    error: int
    score: int
    weak_score: int
    is_mirrored: bool


@compiled
def innovation(cell: Cell) -> int:
    """Table I, A: ν = Im(z·conj m), averaged over the points m that z could be."""
    # The word stands for the middle of its step, which takes one more bit.
    middle = 2 * cell.error + 1
    return -middle if cell.is_mirrored else middle


@compiled
def lock_score(cell: Cell) -> tuple[int, int]:
    """In place of (16): the sample's evidence for lock, if the signal is strong and if weak."""
    return cell.score, cell.weak_score


@compiled
def look_up(d: LoopDesign, sample: Sample, derotated: int, is_wide: bool) -> Cell:
    f = d.formats
    if sample.known:
        row = d.rings + narrow(sample.magnitude, f.magnitude.fraction, KNOWN_RING, FLOOR, SATURATE)
    else:
        ring = narrow(sample.magnitude, f.magnitude.fraction, f.ring, FLOOR, SATURATE)
        row = min(ring, d.rings - 1)
    folds = 0 if sample.known and d.seeding.leans_on_pilots else d.symmetry_bits
    bearing = narrow(derotated << folds, f.angle.fraction, f.bearing, FLOOR, WRAP)
    column = ~bearing if bearing < 0 else bearing
    error = d.innovations[row, int(is_wide), column]
    return Cell(error, d.scores[row, column], d.weak_scores[row, column], bearing < 0)
