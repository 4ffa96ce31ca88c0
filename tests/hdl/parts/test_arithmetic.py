"""The parts that have twins in the golden models, over more than the cores ask of them."""

import itertools

import numpy as np
import pytest
from amaranth.hdl import Module, Signal
from amaranth.sim import Simulator

from kalsync.hdl.parts.constant import signed_digits
from kalsync.hdl.parts.fixed import Fixed, shape_of
from kalsync.model.fixed import UQ, Overflow, Q, Rounding, narrow


@pytest.mark.parametrize("source", [Q(3, 4), UQ(2, 4), Q(-1, 6)], ids=str)
def test_narrow_is_the_models_for_every_word(source):
    word = Signal(shape_of(source))
    rules = list(itertools.product([Q(2, 2), UQ(1, 1), Q(4, 6), Q(-2, 5)], Rounding, Overflow))

    async def bench(ctx):
        results = [Fixed.of(word, source).narrow(*rule).word for rule in rules]
        for value in range(source.lowest, source.highest + 1):
            ctx.set(word, value)
            expected = [narrow(value, source.fraction, *rule) for rule in rules]
            assert [ctx.get(result) for result in results] == expected

    simulator = Simulator(Module())
    simulator.add_testbench(bench)
    simulator.run()


def test_signed_digits_sum_to_their_constant_and_never_touch():
    for constant in range(1, 3000):
        signs, places = np.array(signed_digits(constant)).T
        assert signs @ 2**places == constant
        assert (np.diff(places) < -1).all()
