"""Fixed-point expressions. Arithmetic is exact; bits are lost only in ``narrow``."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from amaranth.hdl import Const, Mux, Shape, Value
from amaranth.lib import data

from ...model.fixed import CEILING, NEAREST, WRAP, Format, Overflow, Rounding


def shape_of(word_format: Format) -> Shape:
    return Shape(word_format.width, word_format.signed)


def pair_layout(word_format: Format) -> data.StructLayout:
    return data.StructLayout({"re": shape_of(word_format), "im": shape_of(word_format)})


@dataclass(frozen=True, eq=False)
class Fixed:
    """A word, and the place of its binary point."""

    word: Value
    fraction: int = 0
    settled: int = 0
    """Under a ``Sequencer``, the first clock of a symbol on which the word is right."""

    @classmethod
    def of(cls, word: Value | int, word_format: Format, settled: int = 0) -> "Fixed":
        return cls(Value.cast(word), word_format.fraction, settled)

    def derive(self, word: Value, *others: "Fixed") -> "Fixed":
        """A word with this one's binary point, computed from this one and ``others``."""
        return Fixed(word, self.fraction, max(source.settled for source in (self, *others)))

    def _aligned(self, other: "Fixed") -> tuple["Fixed", "Fixed"]:
        fraction = max(self.fraction, other.fraction)
        a, b = (
            Fixed(x.word.shift_left(fraction - x.fraction), fraction, x.settled)
            for x in (self, other)
        )
        return a, b

    def __add__(self, other: "Fixed") -> "Fixed":
        a, b = self._aligned(other)
        return a.derive(a.word + b.word, b)

    def __sub__(self, other: "Fixed") -> "Fixed":
        a, b = self._aligned(other)
        return a.derive(a.word - b.word, b)

    def __neg__(self) -> "Fixed":
        return self.derive(-self.word)

    def __lshift__(self, bits: int) -> "Fixed":
        """Times 2**bits, by moving the point."""
        return replace(self, fraction=self.fraction - bits)

    def __rshift__(self, bits: int) -> "Fixed":
        return self << -bits

    @property
    def negative(self) -> "Fixed":
        """A flag."""
        return Fixed(self.word[-1] if self.word.shape().signed else Const(0), 0, self.settled)

    def choose(self, if_set: "Fixed", if_clear: "Fixed") -> "Fixed":
        """With this word as a flag, one of two values."""
        a, b = if_set._aligned(if_clear)
        return a.derive(Mux(self.word, a.word, b.word), b, self)

    def narrow(self, to: Format, rounding: Rounding, overflow: Overflow) -> "Fixed":
        """The twin of the golden models' ``narrow``. The result has exactly the shape of ``to``."""
        dropped = self.fraction - to.fraction
        word = self.word.shift_right(dropped)
        if dropped > 0 and rounding == NEAREST:
            word += self.word.shift_right(dropped - 1)[:1]
        elif dropped > 0 and rounding == CEILING:
            word += self.word[:dropped].any()

        # With a sign and a bit to spare, every case below is the same. Synthesis drops the copies.
        word |= Const(0, Shape(to.width + 1, signed=True))
        kept = word[: to.width]
        if overflow != WRAP:
            negative, excess = word[-1], word[to.width - to.signed :]
            fits = excess.all() | ~excess.any() if to.signed else ~excess.any()
            kept = Mux(fits, kept, Mux(negative, to.lowest, to.highest)[: to.width])
        return Fixed(kept.as_signed() if to.signed else kept, to.fraction, self.settled)


class Pair(NamedTuple):
    """A complex number."""

    re: Fixed
    im: Fixed

    @classmethod
    def of(cls, view: data.View, word_format: Format, settled: int = 0) -> "Pair":
        return cls(Fixed.of(view.re, word_format, settled), Fixed.of(view.im, word_format, settled))

    def plus(self, other: "Pair") -> "Pair":
        return Pair(self.re + other.re, self.im + other.im)

    def minus(self, other: "Pair") -> "Pair":
        return Pair(self.re - other.re, self.im - other.im)

    def narrow(self, to: Format, rounding: Rounding, overflow: Overflow) -> "Pair":
        return Pair(self.re.narrow(to, rounding, overflow), self.im.narrow(to, rounding, overflow))

    def drives(self, view: data.View) -> list[object]:
        """The assignments of both words to a ``pair_layout``."""
        return [view.re.eq(self.re.word), view.im.eq(self.im.word)]
