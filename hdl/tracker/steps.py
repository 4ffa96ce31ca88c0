"""The steps of a KLMS update, as logic. Names follow the golden model."""

import operator
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import reduce
from typing import NamedTuple

from amaranth.hdl import Cat, Const, Mux, Value, signed
from amaranth.lib import data

from ...model.fixed import FLOOR, SATURATE, UQ, Format
from ...model.tracker.design import SILENCE, Coefficient, Forecast, TrackerDesign
from ...model.tracker.params import ChannelParams
from ..parts.constant import signed_digits
from ..parts.fixed import Fixed, Pair, complement_if, together
from ..parts.rom import lookup

Register = Callable[[str, Pair], Pair]
"""A sequencer's or a pipeline's way to hold a number for one clock."""

QUARTER_TURNS = UQ(2, 0)
ZEROS = UQ(SILENCE.bit_length(), 0)


class Tap(NamedTuple):
    """A tap and its slope; or a gain, a step or a format for each."""

    tap: Pair
    slope: Pair


def gain_pairs(params: ChannelParams, controls: data.View) -> list[tuple[Fixed, Fixed]]:
    """The controls: one pair for all taps, or one for each."""
    fields = params.controls.fields
    return [
        (
            Fixed.of(controls[tap], fields[tap].format),
            Fixed.of(controls[slope], fields[slope].format),
        )
        for tap, slope in params.gain_names
    ]


def quarter_turns(d: TrackerDesign, bits: Value) -> Value:
    return lookup(d.quarter_turns, QUARTER_TURNS, bits) if d.is_qpsk else Cat(0, ~bits)


def turn(value: Pair, turns: Fixed, *, conjugate: bool = False, negate: bool = False) -> Pair:
    """Times j**turns. Words stand for the middles of their steps, so ~ negates."""
    re, im, turns = together(*value, turns)
    odd = turns.word[0]
    far = turns.word[1] ^ (odd if conjugate else 0) ^ negate
    return Pair(
        re.derive(complement_if(far ^ odd, Mux(odd, im.word, re.word)), im, turns),
        re.derive(complement_if(far, Mux(odd, re.word, im.word)), im, turns),
    )


def total(terms: Iterable[Pair]) -> Pair:
    """By a balanced tree, whose sums are no wider than they need be."""
    level = list(terms)
    while len(level) > 1:
        level = [reduce(Pair.plus, level[at : at + 2]) for at in range(0, len(level), 2)]
    return level[0]


def times(value: Pair, by: Coefficient, to: Format) -> Pair:
    """In adders, down to the binary point of ``to`` by FLOOR."""

    def product(part: Fixed) -> Fixed:
        word = Const(0, signed(1))
        for sign, place in signed_digits(abs(by.word)):
            add = operator.add if sign * by.word > 0 else operator.sub
            word = add(word, part.word.shift_left(place))
        word = word[: len(part.word) + abs(by.word).bit_length() + (by.word < 0)].as_signed()
        return replace(part, word=word, fraction=part.fraction + by.fraction).rounded(
            to.fraction, FLOOR
        )

    return value.each(product)


def predicted(d: TrackerDesign, state: Tap) -> Pair:
    return state.tap.narrow(d.formats.prediction, FLOOR, SATURATE)


def forecast(d: TrackerDesign, register: Register, state: Tap, by: Forecast) -> Pair:
    """The tap some symbols on, after two registers."""
    to, h = d.formats.prediction, predicted(d, state)
    sagged = register("sagged", h.minus(times(h, by.sag, to)))
    ahead = sagged.plus(register("reached", times(state.slope, by.reach, to)))
    return register("forecast", ahead.narrow(to, FLOOR, SATURATE))


def on_diagonals(d: TrackerDesign, h: Pair, to: Format) -> Pair:
    """From a prediction to the tap for symbols ±1 ± j, which is (1 - j)/2 times it."""
    turned = Pair((h.re + h.im) >> 1, (h.im - h.re) >> 1) if d.is_qpsk else h
    return turned.narrow(to, FLOOR, SATURATE)


def to_step(d: TrackerDesign, product: Pair, to: Format) -> Pair:
    return product.each(lambda part: part.rounded(to.fraction, d.rounding))


def drag_terms(d: TrackerDesign, register: Register, state: Tap) -> list[Pair]:
    """What the model adds to a slope in one symbol, after one register. None for a random walk."""
    if not d.damping.word:
        return []
    to = d.formats.slope
    spring = register("spring", times(predicted(d, state), d.stiffness, to))
    friction = register("friction", times(state.slope, d.damping, to))
    # A complement is 1 less than a negative, and the golden model takes off just one such 1.
    return [spring.plus(friction).each(lambda part: part.derive(~part.word))]


def advanced(d: TrackerDesign, state: Tap) -> Pair:
    """The tap, plus its slope."""
    fraction = d.formats.tap.fraction
    return state.tap.plus(state.slope.each(lambda part: part.rounded(fraction, FLOOR)))


def count_zeros(zeros: Value, is_zero: Value) -> tuple[Value, Value]:
    """The count after one more sample, and whether it has then reached ``SILENCE``."""
    return Mux(is_zero, zeros + (zeros != SILENCE), 0), is_zero & (zeros >= SILENCE - 1)


def signs_to_bits(d: TrackerDesign, matched: Pair) -> Fixed:
    left, lower = together(matched.re.negative, matched.im.negative)
    return (
        left.derive(Cat(~lower.word, ~left.word), lower) if d.is_qpsk else left.derive(~left.word)
    )
