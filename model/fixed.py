"""Fixed-point formats, and the rules by which a value is narrowed into one.

A *word* is the integer that hardware stores. It stands for ``word / 2**fraction``.
"""

import math
import re
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Ints, Reals
from .errors import InputError
from .jit import compiled


class Rounding(IntEnum):
    """What happens to the low bits that a format cannot keep."""

    FLOOR = 0
    NEAREST = 1  # ties go towards plus infinity
    CEILING = 2


class Overflow(IntEnum):
    """What happens to a value beyond a format's range."""

    WRAP = 0
    SATURATE = 1


FLOOR, NEAREST, CEILING = Rounding.FLOOR, Rounding.NEAREST, Rounding.CEILING
WRAP, SATURATE = Overflow.WRAP, Overflow.SATURATE


class Format(NamedTuple):
    """``Q3.9`` is signed with 3 + 9 bits, the sign among the 3; ``UQ0.8`` is unsigned.

    ``integer`` may be negative: ``Q-1.17`` has 16 bits and spans ±1/4.
    """

    signed: bool
    integer: int
    fraction: int

    @classmethod
    def parse(cls, text: str) -> "Format":
        """The format that ``str`` would print as ``text``."""
        match = re.fullmatch(r"(U?)Q(-?\d{1,3})\.(\d{1,3})", text.strip().upper())
        if not match:
            raise InputError(f"{text!r} is not a fixed-point format such as 'Q3.9' or 'UQ0.16'")
        return cls(not match[1], int(match[2]), int(match[3]))

    def __str__(self) -> str:
        return f"{'' if self.signed else 'U'}Q{self.integer}.{self.fraction}"

    @property
    def width(self) -> int:
        return self.integer + self.fraction

    @property
    def lowest(self) -> int:
        """The smallest word."""
        return -(1 << (self.width - 1)) if self.signed else 0

    @property
    def highest(self) -> int:
        """The largest word."""
        return self.lowest + (1 << self.width) - 1

    @property
    def step(self) -> float:
        """The value of the least significant bit."""
        return 2.0**-self.fraction

    def quantize(self, values: ArrayLike, rounding: Rounding = NEAREST) -> Ints:
        """The words for real values, saturated."""
        scaled = np.asarray(values, float) / self.step
        if rounding == CEILING:
            whole = np.ceil(scaled)
        else:
            whole = np.floor(scaled + 0.5 * (rounding == NEAREST))
        return np.asarray(np.clip(whole, self.lowest, self.highest), np.int64)

    def value(self, words: ArrayLike) -> Reals:
        """The real values of words."""
        return np.asarray(words, np.float64) * self.step


def Q(integer: int, fraction: int) -> Format:
    """A signed format."""
    return Format(True, integer, fraction)


def UQ(integer: int, fraction: int) -> Format:
    """An unsigned format."""
    return Format(False, integer, fraction)


FLAG = UQ(1, 0)


def fitted(mantissa: Format, largest: float) -> Format:
    """``mantissa`` with its binary point moved so that constants up to ``largest`` fill it."""
    _, exponent = math.frexp(largest)
    integer = exponent + mantissa.signed
    return Format(mantissa.signed, integer, mantissa.width - integer)


@compiled
def narrow(word: int, fraction: int, to: Format, rounding: Rounding, overflow: Overflow) -> int:
    """Bring a word that has ``fraction`` fractional bits into the format ``to``."""
    dropped = fraction - to.fraction
    if dropped <= 0:
        word = word << -dropped
    elif rounding == FLOOR:
        word = word >> dropped
    elif rounding == NEAREST:
        word = (word + (1 << (dropped - 1))) >> dropped
    else:
        word = -(-word >> dropped)

    span = 1 << (to.integer + to.fraction)
    lowest = -(span >> 1) if to.signed else 0
    if overflow == SATURATE:
        return min(max(word, lowest), lowest + span - 1)
    return ((word - lowest) & (span - 1)) + lowest


@compiled
def add(
    a: int, a_fraction: int, b: int, b_fraction: int, to: Format, rounding: Rounding,
    overflow: Overflow,
) -> int:  # fmt: skip
    """The exact sum of two words with different binary points, narrowed."""
    fraction = max(a_fraction, b_fraction)
    exact = (a << (fraction - a_fraction)) + (b << (fraction - b_fraction))
    return narrow(exact, fraction, to, rounding, overflow)
