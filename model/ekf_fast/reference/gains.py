"""The Kalman gains. They follow a schedule from the latest seed, and then any tuner."""

from ...jit import compiled
from .design import FloatDesign


@compiled
def kalman_gains(d: FloatDesign, choice: int) -> tuple[float, float]:
    """Table I, A: K = (k0, k1)."""
    return d.gains[choice, 0], d.gains[choice, 1]
