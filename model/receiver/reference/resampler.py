"""The resampler: overlapping sums, of which each tick of the symbol clock ends the oldest."""

from typing import Annotated

import numpy as np

from ...arrays import Complexes, Reals
from ...jit import compiled
from ...record import Record
from ..filters import KERNEL_SYMBOLS, kernel
from ..rates import octave_of
from ..resampler import SUMS, ResamplerParams

_STEPS = 1024
"""Of the table, in half a symbol. Straight lines between them are right to 1 part in a million."""


def kernel_table(params: ResamplerParams) -> Reals:
    """It includes the division by 2**octave."""
    time = np.linspace(0, KERNEL_SYMBOLS, SUMS * _STEPS + 1)
    return kernel(params.shape, time) / (1 << octave_of(params.rates.nominal))


class ResamplerState(Record):
    sums: Annotated[Complexes, complex, SUMS]
    """By age."""


@compiled
def end_sum(s: ResamplerState) -> complex:
    total = s.sums[SUMS - 1]
    for age in range(SUMS - 1, 0, -1):
        s.sums[age] = s.sums[age - 1]
    s.sums[0] = 0
    return complex(total)


@compiled
def add_sample(table: Reals, s: ResamplerState, sample: complex, position: float) -> None:
    row, between = divmod(2 * position % 1 * _STEPS, 1)
    for age in range(SUMS):
        place = age * _STEPS + int(row)
        s.sums[age] += sample * (table[place] + between * (table[place + 1] - table[place]))
