"""The modulations, their Gray maps, and the slicer that decides between their points."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .arrays import Complexes, Ints
from .errors import InputError
from .fixed import FLOOR, SATURATE, UQ, Format, narrow
from .jit import compiled

TAN_EIGHTH = 53
"""tan(π/8) in 128ths, the slope of an 8-PSK decision boundary. It is off by 0.007°."""


@dataclass(frozen=True)
class Constellation:
    """A modulation. ``points[bits]`` is the symbol that carries ``bits``."""

    name: str
    bits: int
    symmetry: int
    """How many rotations map the constellation onto itself."""
    working_snr: float
    """Es/N0 in dB at which a few symbols in a thousand are wrong."""

    @cached_property
    def points(self) -> Complexes:
        """Gray-mapped, at mean power 1."""
        points = np.zeros(1 << self.bits, np.complex128)
        index = np.arange(len(points))
        if self.bits == 1:
            points[:] = -1, 1
        elif self.bits == 3:
            points[index ^ index >> 1] = np.exp(2j * np.pi * index / 8)
        else:
            side = 1 << self.bits // 2
            column, row = np.divmod(index, side)
            label = (column ^ column >> 1) * side + (row ^ row >> 1)
            points[label] = (2 * column + 1 - side + 1j * (2 * row + 1 - side)) / side / self.scale
        points.flags.writeable = False
        return points

    @property
    def scale(self) -> float:
        """The rms size of the constellation in hardware.

        It makes a square grid's cells tile ±1, so that a decision is a word's top bits.
        """
        if self.bits <= 3:
            return math.sqrt(0.5)
        order = 1 << self.bits
        return math.sqrt(2 * (order - 1) / (3 * order))

    @cached_property
    def spacing(self) -> float:
        """The least distance between two points, at mean power 1."""
        return float(np.min(abs(self.points[1:] - self.points[0])))

    @property
    def label_format(self) -> Format:
        return UQ(self.bits, 0)

    def nearest(self, symbols: Complexes) -> Ints:
        """The bits of the point nearest to each symbol, at mean power 1."""
        flat = np.ascontiguousarray(symbols, np.complex128).ravel()
        return _nearest_each(flat, self.points).reshape(np.shape(symbols))


CONSTELLATIONS = {
    constellation.name: constellation
    for constellation in (
        Constellation("bpsk", bits=1, symmetry=2, working_snr=6),
        Constellation("qpsk", bits=2, symmetry=4, working_snr=10),
        Constellation("psk8", bits=3, symmetry=8, working_snr=15),
        Constellation("qam16", bits=4, symmetry=4, working_snr=17),
        Constellation("qam64", bits=6, symmetry=4, working_snr=23),
        Constellation("qam256", bits=8, symmetry=4, working_snr=29),
    )
}


def find_constellation(modulation: str) -> Constellation:
    """The constellation of that name."""
    if not isinstance(modulation, str) or modulation not in CONSTELLATIONS:
        raise InputError(
            f"modulation must be one of {', '.join(CONSTELLATIONS)}, not {modulation!r}"
        )
    return CONSTELLATIONS[modulation]


@compiled
def nearest(symbol: complex, points: Complexes) -> int:
    """The index of the nearest point, by search."""
    best, least = 0, math.inf
    for index in range(len(points)):
        miss = symbol - points[index]
        distance = miss.real**2 + miss.imag**2
        if distance < least:
            best, least = index, distance
    return best


@compiled
def _nearest_each(symbols: Complexes, points: Complexes) -> Ints:
    labels = np.empty(len(symbols), np.int64)
    for n in range(len(symbols)):
        labels[n] = nearest(symbols[n], points)
    return labels


@compiled
def _gray(index: int) -> int:
    return index ^ (index >> 1)


@compiled
def slice_symbol(re: int, im: int, fraction: int, bits: int) -> int:
    """The bits of the point nearest to a symbol's words, which are at the hardware's scale."""
    if bits == 1:
        return int(re >= 0)
    if bits == 3:
        if 128 * abs(im) < TAN_EIGHTH * abs(re):
            return _gray(0 if re >= 0 else 4)
        if 128 * abs(re) < TAN_EIGHTH * abs(im):
            return _gray(2 if im >= 0 else 6)
        if im >= 0:
            return _gray(1 if re >= 0 else 3)
        return _gray(7 if re >= 0 else 5)

    axis_bits = bits // 2
    cell = Format(True, 1, axis_bits - 1)
    middle = 1 << cell.fraction
    column = middle + narrow(re, fraction, cell, FLOOR, SATURATE)
    row = middle + narrow(im, fraction, cell, FLOOR, SATURATE)
    return _gray(column) << axis_bits | _gray(row)
