"""The resampler's kernel and the matched filter's taps, designed together in real numbers.

The kernel has one job: to stop what would alias at two samples a symbol. It is short, so it droops
across the signal's band, and the taps make up for that. Frequencies are in cycles per symbol.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from ..arrays import Reals

KERNEL_SYMBOLS = 2
"""The kernel's length. Its main lobe then ends where aliases begin, with side lobes near -60 dB."""
_NEIGHBOUR = 100.0
"""The power of the next channel, over the signal's. Their bands touch."""
_MOST_LOSS, _MOST_LOSS_BY_NEIGHBOUR = 0.05, 0.3
"""Decibels, which the shortest filter must keep to."""
_LONGEST = 24
"""Symbols on each side of the centre tap."""
_FREQUENCIES = (np.arange(4096) + 0.5) / 512 - 4


class Filters(NamedTuple):
    shape: float
    """The β of the kernel, which is a Kaiser window."""
    taps: Reals
    """At two samples a symbol. The largest is just under 1."""
    gain: float
    """Of both together, at a number of samples a symbol that is a power of two."""
    loss: float
    """In dB, against a perfect matched filter."""
    loss_by_neighbour: float
    """What the next channel adds to that."""

    @property
    def half_length(self) -> int:
        """In symbols."""
        return len(self.taps) // 4


def kernel(shape: float, time: Reals) -> Reals:
    """At ``time`` symbols from its start. Its peak is 1."""
    from_centre = 2 * time / KERNEL_SYMBOLS - 1
    return np.asarray(special.i0(shape * np.sqrt(1 - from_centre**2)) / special.i0(shape))


def raised_cosine(frequency: Reals, rolloff: float) -> Reals:
    """The signal's power spectrum."""
    into_edge = np.clip((abs(frequency) - (1 - rolloff) / 2) / rolloff, 0, 1)
    return np.asarray(np.cos(np.pi / 2 * into_edge) ** 2)


@lru_cache(maxsize=64)
def design_filters(rolloff: float, noise: float) -> Filters:
    """The fewest taps that lose little at this noise power, with and without a neighbour."""
    # A Kaiser window's first null lies √(1 + (β/π)²) cycles over its length from the centre.
    # Below 1.2, what aliases lands where the matched filter has all but ended.
    first_alias = max(2 - (1 + rolloff) / 2, 1.2)
    shape = math.pi * math.sqrt((first_alias * KERNEL_SYMBOLS) ** 2 - 1)
    time = (np.arange(128) + 0.5) * KERNEL_SYMBOLS / 128
    phases = 2 * np.pi * np.outer(_FREQUENCIES, time - KERNEL_SYMBOLS / 2)
    response = np.cos(phases) @ kernel(shape, time) * KERNEL_SYMBOLS / len(time)
    for half_length in range(2, _LONGEST + 1):
        found = _least_squares(shape, response, rolloff, noise, half_length)
        if found.loss <= _MOST_LOSS and found.loss_by_neighbour <= _MOST_LOSS_BY_NEIGHBOUR:
            break
    return found


def _least_squares(
    shape: float, response: Reals, rolloff: float, noise: float, half_length: int
) -> Filters:
    """The symmetric taps with the least sum of ISI, noise and the neighbour's power."""
    f, width = _FREQUENCIES, _FREQUENCIES[1] - _FREQUENCIES[0]
    # A column is the response of the kernel and one pair of taps.
    basis = response[:, None] * np.cos(np.pi * np.outer(f, np.arange(2 * half_length + 1)))
    basis[:, 1:] *= 2
    lags = np.arange(-half_length - 32, half_length + 33)
    pulses = np.cos(2 * np.pi * np.outer(lags, f)) * np.sqrt(raised_cosine(f, rolloff)) @ basis
    wanted, others = width * pulses[lags == 0][0], width * pulses[lags != 0]

    own = others.T @ others + noise * width * basis.T @ basis
    leaked = _NEIGHBOUR * width * (basis.T * raised_cosine(f - 1 - rolloff, rolloff)) @ basis
    half = np.linalg.solve(own + leaked, wanted)
    half *= (1 - 2.0**-5) / abs(half).max()
    gain, alone, beside = wanted @ half, half @ own @ half, half @ (own + leaked) @ half
    return Filters(
        shape=shape,
        taps=np.concatenate([half[:0:-1], half]),
        gain=float(gain),
        loss=10 * math.log10(alone / gain**2 / noise),
        loss_by_neighbour=10 * math.log10(beside / alone),
    )
