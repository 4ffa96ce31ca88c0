"""Tells a weak signal from a strong one, so that the lock test can use the scores that suit it."""

from ...jit import compiled
from ..constants import FIRST_STRENGTH, MOST_STRENGTH, STRENGTH_MARGIN


@compiled
def first_strength(is_weak: bool) -> float:
    """After a seed, in nats."""
    return -FIRST_STRENGTH if is_weak else FIRST_STRENGTH


@compiled
def weigh_strength(strength: float, score: float) -> float:
    """Takes in a score for a strong signal. While the sum is negative, the signal is weak."""
    return min(max(strength + score - STRENGTH_MARGIN, -MOST_STRENGTH), MOST_STRENGTH)
