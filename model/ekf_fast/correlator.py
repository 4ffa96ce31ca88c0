"""The sum of products behind each of the acquisition's angles."""

import math
from typing import NamedTuple

from ..arrays import Ints
from ..fixed import FLOOR, WRAP, narrow
from ..jit import compiled
from ..pair import Pair, narrow_pair
from .design import AcquisitionDesign


class Powers(NamedTuple):
    """M-th powers of samples in polar form, each with its ring's ``weight`` as the magnitude."""

    weights: Ints
    angles: Ints


@compiled
def correlate(d: AcquisitionDesign, window: int, powers: Powers, others: Powers) -> Pair:
    """The sum of power·conj other, for as many as ``powers`` has."""
    f = d.formats
    re = im = 0
    for n in range(len(powers.angles)):
        between = powers.angles[n] - others.angles[n]
        angle = narrow(between, f.power_angle.fraction, f.vote_angle, FLOOR, WRAP)
        re += d.products[powers.weights[n], others.weights[n], angle, 0]
        im += d.products[powers.weights[n], others.weights[n], angle, 1]

    # Dividing by the power of two that covers the window keeps the sum within ±1.
    fraction = f.vote.fraction + math.ceil(math.log2(window))
    return narrow_pair(Pair(re, im), fraction, f.correlation, FLOOR, WRAP)
