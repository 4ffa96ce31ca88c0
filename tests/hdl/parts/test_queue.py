"""The queue that closes the receiver's loops."""

import numpy as np
import pytest
from amaranth.sim import Simulator

from kalsync.hdl.parts.queue import Queue


@pytest.mark.parametrize(("most", "zeros"), [(1, 0), (3, 3), (4, 1), (7, 7), (8, 8), (20, 13)])
def test_it_gives_its_zeros_and_then_each_word_whatever_the_pauses(most, zeros):
    queue, rng = Queue(9, most, zeros), np.random.default_rng(1)
    entered, left, fills = [0] * zeros, [], set()

    async def bench(ctx):
        for clock in range(2000):
            # By turns the source is the faster and the sink is, so that it fills and empties.
            gives, takes = rng.random(2) < ([0.9, 0.1] if clock // 100 % 2 else [0.1, 0.9])
            gives &= len(entered) - len(left) < most
            word = int(rng.integers(1, 512))
            ctx.set(queue.i.valid, bool(gives))
            ctx.set(queue.i.payload, word)
            ctx.set(queue.o.ready, bool(takes))
            *_, valid, result = await ctx.tick().sample(queue.o.valid, queue.o.payload)
            entered.extend([word] * int(gives))
            left.extend([result] * int(valid and takes))
            fills.add(len(entered) - len(left))

    simulator = Simulator(queue)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    assert fills == set(range(most + 1))
    assert len(left) > 100 and left == entered[: len(left)]
