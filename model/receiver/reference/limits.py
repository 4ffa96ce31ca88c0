"""Saturation, where it is a part of the algorithm: it bounds what a sudden burst does to a loop."""

from ...fixed import Format
from ...jit import compiled


def limit_of(word_format: Format) -> float:
    """The size at which it saturates."""
    return 2.0 ** (word_format.integer - word_format.signed)


@compiled
def limited(value: float, limit: float) -> float:
    return min(max(value, -limit), limit)


@compiled
def limited_rails(value: complex, limit: float) -> complex:
    return complex(limited(value.real, limit), limited(value.imag, limit))
