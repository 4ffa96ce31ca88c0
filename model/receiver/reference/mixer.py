"""The mixer: each sample, turned back by its angle."""

import cmath

from ...jit import compiled


@compiled
def mix(sample: complex, angle: float) -> complex:
    return sample * cmath.rect(1.0, -2 * cmath.pi * angle)
