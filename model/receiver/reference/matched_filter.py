"""The matched filter: an FIR filter in transposed form, at two samples a symbol."""

from ...arrays import Complexes, Reals
from ...jit import compiled


@compiled
def match(taps: Reals, sums: Complexes, sample: complex) -> complex:
    """``sums`` has one more element than ``taps``, which stays 0."""
    for k in range(len(taps)):
        sums[k] = sums[k + 1] + taps[k] * sample
    return complex(sums[0])
