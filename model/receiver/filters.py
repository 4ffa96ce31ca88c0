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
"""The power of the next channel, over the signal's. Their bands touch.

There is one on each side, since at a low ratio the image of one lies where the other would.
"""
_MOST_LOSS, _MOST_LOSS_BY_NEIGHBOUR = 0.05, 0.2
"""Decibels, which the shortest filter must keep to."""
_LEAST_NOISE = 10**-3.5
"""No modulation needs less, so the filter for any less is the same."""
_NEAR_ENOUGH = 0.05
"""Or else it must come within so many decibels of the longest, in both losses together."""
_SHORTEST, _LONGEST = 2, 24
"""Symbols on each side of the centre tap."""
_SHAPES = (7.0, 7.25, 7.5, 7.75, 8.0, 8.25, 8.5, 8.75)
"""Below these the kernel's side lobes let a neighbour in, and above them its main lobe does."""
_FREQUENCIES = (np.arange(1024) + 0.5) / 256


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
    """What the next channels add to that."""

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
    """The fewest taps that lose little at this noise power, with and without neighbours.

    At a high SNR the kernel's side lobes set the loss, and taps are added only while they help.
    """
    problems, noise = _problems(rolloff), max(noise, _LEAST_NOISE)

    def total_loss(found: Filters) -> float:
        return found.loss + found.loss_by_neighbour

    def best(half_length: int) -> Filters:
        each = (problem.solve(noise, half_length) for problem in problems)
        return min(each, key=total_loss)

    near_the_least = total_loss(best(_LONGEST)) + _NEAR_ENOUGH
    return next(
        found
        for found in map(best, range(_SHORTEST, _LONGEST + 1))
        if (found.loss <= _MOST_LOSS and found.loss_by_neighbour <= _MOST_LOSS_BY_NEIGHBOUR)
        or total_loss(found) <= near_the_least
    )


class _Problem(NamedTuple):
    """For one kernel, as forms in the centre tap and the pairs of taps around it."""

    shape: float
    wanted: Reals
    """The gain, which is linear in them."""
    isi: Reals
    noise: Reals
    neighbour: Reals
    """These three are powers, which are quadratic."""

    def solve(self, noise: float, half_length: int) -> Filters:
        """The symmetric taps with the least sum of ISI, noise and the neighbours' power."""
        used = slice(2 * half_length + 1)
        wanted, own = self.wanted[used], (self.isi + noise * self.noise)[used, used]
        both = own + self.neighbour[used, used]
        half = np.linalg.solve(both, wanted)
        half *= (1 - 2.0**-5) / abs(half).max()
        gain, alone, beside = wanted @ half, half @ own @ half, half @ both @ half
        return Filters(
            shape=self.shape,
            taps=np.concatenate([half[:0:-1], half]),
            gain=float(gain),
            loss=10 * math.log10(alone / gain**2 / noise),
            loss_by_neighbour=10 * math.log10(beside / alone),
        )


@lru_cache(maxsize=8)
def _problems(rolloff: float) -> list[_Problem]:
    # Every response is even, so positive frequencies and lags stand for the negative ones too.
    f, width = _FREQUENCIES, 2 * (_FREQUENCIES[1] - _FREQUENCIES[0])
    time = (np.arange(128) + 0.5) * KERNEL_SYMBOLS / 128
    spectrum = np.cos(2 * np.pi * np.outer(f, time - KERNEL_SYMBOLS / 2)) * (time[1] - time[0])
    pairs = np.cos(np.pi * np.outer(f, np.arange(2 * _LONGEST + 1)))
    pairs[:, 1:] *= 2
    lags = np.arange(_LONGEST + 33)
    at_lags = width * np.cos(2 * np.pi * np.outer(lags, f)) * np.sqrt(raised_cosine(f, rolloff))
    leaked = _NEIGHBOUR * raised_cosine(f - 1 - rolloff, rolloff)

    def problem(shape: float) -> _Problem:
        # A column is the response of the kernel and one pair of taps.
        basis = (spectrum @ kernel(shape, time))[:, None] * pairs
        pulses = at_lags @ basis
        isi, noise = 2 * pulses[1:].T @ pulses[1:], width * basis.T @ basis
        return _Problem(shape, pulses[0], isi, noise, width * (basis.T * leaked) @ basis)

    return [problem(shape) for shape in _SHAPES]
