"""The fixed-point primitives, against exact fractions and against fxpmath."""

import math
from fractions import Fraction

import numpy as np
import pytest
from fxpmath import Fxp

from kalsync.model import UQ, Format, InputError, Q
from kalsync.model.fixed import (
    CEILING,
    FLOOR,
    NEAREST,
    SATURATE,
    WRAP,
    Overflow,
    Rounding,
    add,
    fitted,
    narrow,
)


def random_format(rng, widest):
    width, fraction = int(rng.integers(2, widest + 1)), int(rng.integers(0, widest + 1))
    return Format(bool(rng.integers(2)), width - fraction, fraction)


def random_word(rng, fraction, to):
    """Near the limits of ``to`` and near its ties as often as anywhere else."""
    scale = Fraction(2) ** (fraction - to.fraction)
    anchor = rng.choice([to.lowest, to.highest, 0, rng.integers(-2 << to.width, 2 << to.width)])
    return math.floor((int(anchor) + Fraction(int(rng.integers(-2, 3)), 2)) * scale) + int(
        rng.integers(-1, 2)
    )


def exactly(value, to, rounding, overflow):
    steps = value * 2**to.fraction
    word = {
        FLOOR: math.floor(steps),
        NEAREST: math.floor(steps + Fraction(1, 2)),
        CEILING: math.ceil(steps),
    }[rounding]
    if overflow == SATURATE:
        return min(max(word, to.lowest), to.highest)
    return (word - to.lowest) % 2**to.width + to.lowest


@pytest.mark.parametrize("overflow", Overflow)
@pytest.mark.parametrize("rounding", Rounding)
def test_narrow_and_add_follow_their_rules_exactly(rounding, overflow):
    rng = np.random.default_rng([1, rounding, overflow])
    for _ in range(2000):
        to, (first, second) = random_format(rng, 26), rng.integers(0, 30, 2).tolist()
        a, b = random_word(rng, first, to), int(rng.integers(-99, 99))
        value = Fraction(a, 2**first)
        assert narrow(a, first, to, rounding, overflow) == exactly(value, to, rounding, overflow)
        total = exactly(value + Fraction(b, 2**second), to, rounding, overflow)
        assert add(a, first, b, second, to, rounding, overflow) == total


@pytest.mark.parametrize(("overflow", "their_overflow"), [(WRAP, "wrap"), (SATURATE, "saturate")])
@pytest.mark.parametrize(("rounding", "their_rounding"), [(FLOOR, "floor"), (CEILING, "ceil")])
def test_narrow_agrees_with_fxpmath(rounding, their_rounding, overflow, their_overflow):
    rng = np.random.default_rng(2)
    for _ in range(40):
        to, fraction = random_format(rng, 12), int(rng.integers(0, 14))
        words = [random_word(rng, fraction, to) for _ in range(50)]
        values, rules = np.ldexp(words, -fraction), {"rounding": their_rounding}
        theirs = Fxp(values, to.signed, to.width, to.fraction, overflow=their_overflow, **rules)
        ours = [narrow(word, fraction, to, rounding, overflow) for word in words]
        assert ours == theirs.val.tolist()


@pytest.mark.parametrize("rounding", Rounding)
def test_quantize_rounds_and_saturates_as_narrow_does(rounding):
    rng = np.random.default_rng(3)
    for _ in range(100):
        to = random_format(rng, 20)
        words = [random_word(rng, 24, to) for _ in range(30)]
        expected = [exactly(Fraction(word, 2**24), to, rounding, SATURATE) for word in words]
        assert to.quantize(np.ldexp(words, -24), rounding).tolist() == expected


def test_a_format_comes_back_from_its_text():
    rng = np.random.default_rng(4)
    for word_format in (random_format(rng, 40) for _ in range(200)):
        assert Format.parse(str(word_format)) == word_format
    assert (Q(3, 9).lowest, Q(3, 9).highest, UQ(0, 8).highest) == (-2048, 2047, 255)


@pytest.mark.parametrize("text", ["", "3.9", "Q3", "Q3.-1", "S3.9", "Q3.9.1", "Q1e3.2"])
def test_other_text_is_refused(text):
    with pytest.raises(InputError, match="is not a fixed-point format"):
        Format.parse(text)


@pytest.mark.parametrize("mantissa", [UQ(0, 5), Q(0, 8)])
def test_a_fitted_format_holds_its_constant_and_wastes_no_bit(mantissa):
    for largest in [*np.geomspace(1e-7, 50, 500), 0.25, 0.999999, 1.0]:
        to = fitted(mantissa, largest)
        assert to.width == mantissa.width
        assert to.highest // 2 <= round(largest / to.step) <= to.highest
