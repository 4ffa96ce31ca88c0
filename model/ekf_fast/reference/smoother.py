"""The fixed-lag smoother: each sample waits, and then takes the phase of a later estimate."""

from typing import Annotated

from ...arrays import Complexes
from ...jit import compiled
from ...record import Record
from ..constants import SMOOTHER_LAG
from .signals import Estimate


class SmootherState(Record):
    samples: Annotated[Complexes, complex, SMOOTHER_LAG]
    oldest: int


@compiled
def smooth(s: SmootherState, r: complex, estimate: Estimate) -> tuple[complex, float]:
    """Take in a sample. Gives the one that has waited, and its phase."""
    earlier, s.samples[s.oldest] = s.samples[s.oldest], r
    s.oldest = (s.oldest + 1) % SMOOTHER_LAG
    return earlier, estimate.phase - SMOOTHER_LAG * estimate.frequency
