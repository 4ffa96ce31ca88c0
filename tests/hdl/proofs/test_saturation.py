"""The saturating narrowing, through which every core's clamps go, for every input word."""

import itertools

from amaranth.hdl import Assert, Module, Signal

from kalsync.hdl.parts.fixed import Fixed, shape_of
from kalsync.model.fixed import CEILING, FLOOR, NEAREST, SATURATE, UQ, WRAP, Q, Rounding
from tests.hdl.proofs.symbiyosys import prove

SOURCES = [Q(6, 14), UQ(5, 12), Q(1, 3)]
TARGETS = [Q(3, 9), UQ(2, 10), Q(-1, 8), UQ(6, 2), Q(6, 14)]


def contract(overflow):
    m, words = Module(), [Signal(shape_of(source)) for source in SOURCES]
    for (source, word), to, rounding in itertools.product(
        zip(SOURCES, words, strict=True), TARGETS, Rounding
    ):
        result = Fixed.of(word, source).narrow(to, rounding, overflow).word
        # On a grid finer than both: the result is within a step on the rule's side, or at a limit.
        fraction = max(source.fraction, to.fraction) + 1
        step = 1 << (fraction - to.fraction)
        above = word.shift_left(fraction - source.fraction) - result * step
        least = {FLOOR: 0, NEAREST: -step // 2, CEILING: 1 - step}[rounding]
        m.d.comb += [
            Assert((above >= least) | (result == to.lowest)),
            Assert((above < least + step) | (result == to.highest)),
        ]
    return m, words


def test_saturation_gives_the_rounded_value_or_the_nearer_limit(tmp_path):
    assert prove(*contract(SATURATE), tmp_path, data_path=True) == "PASS"


def test_a_clamp_that_wraps_fails_the_proof(tmp_path):
    assert prove(*contract(WRAP), tmp_path, data_path=True) == "FAIL"
