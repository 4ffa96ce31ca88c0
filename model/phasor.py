"""The table of cosines and sines that both carrier cores rotate with."""

import numpy as np

from .arrays import Ints
from .fixed import FLOOR, Format


def phasor_table(rotation: Format, phasor: Format, amplitude: float) -> Ints:
    """(cos, sin) words at the middle of each step of ``rotation``, for a whole turn from 0.

    A negative angle's word indexes it from the end. FLOOR makes the words of -x the complement
    of those of x, so hardware stores a quarter of a turn and needs no adder for the rest.
    """
    angle = 2 * np.pi * (np.arange(1 << rotation.width) + 0.5) * rotation.step
    return phasor.quantize(amplitude * np.stack([np.cos(angle), np.sin(angle)], axis=1), FLOOR)
