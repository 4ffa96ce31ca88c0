"""A core between streams that pause, in Amaranth's simulator."""

from typing import NamedTuple

import numpy as np
from amaranth.sim import Simulator

from kalsync.model.payload import join_words, require_equal
from kalsync.sim import component, golden_model
from tests.model.bursts import restarted_bursts


class Transfers(NamedTuple):
    """The clock of each, on the two streams."""

    taken: np.ndarray
    given: np.ndarray


def stream_through(core, words, pause, model=None):
    """``pause(clock)`` says whether the source waits, and the sink. Results must be bit-true."""
    samples, results, taken, given = core.params.input.to_integers(words), [], [], []

    async def bench(ctx):
        offered = False
        for clock in range(20 * len(samples) * core.clocks_per_symbol):
            source_waits, sink_waits = pause(clock)
            offered = offered or (len(taken) < len(samples) and not source_waits)
            ctx.set(core.i.valid, offered)
            # All ones, so that a core which heeds `restart` without `valid` is found out.
            ctx.set(core.i.payload.as_value(), samples[len(taken)] if offered else -1)
            ctx.set(core.o.ready, not sink_waits)
            *_, ready, valid, result = await ctx.tick().sample(
                core.i.ready, core.o.valid, core.o.payload.as_value()
            )
            if offered and ready:
                taken.append(clock)
                offered = False
            if valid and not sink_waits:
                given.append(clock)
                results.append(result)
            if len(given) == len(samples):
                return

    simulator = Simulator(core)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    expected = (model or golden_model(core.params)).process(words)
    require_equal("the RTL", core.params.output.from_integers(results), expected)
    return Transfers(np.array(taken), np.array(given))


def short_bursts(params, rng):
    return join_words(restarted_bursts(params, rng, [24, 1, 1, 2, 18, 5, 1, 3, 11, 10, 20]))


def check_pauses_and_capacity(params):
    """The source stops for long enough to empty the core, and the sink to fill it."""
    core, rng = component(params), np.random.default_rng(2)

    def pause(clock):
        spell = clock // (3 * core.latency) % 7
        source_waits = spell == 3 or (spell > 3 and rng.random() > 0.6 / core.clocks_per_symbol)
        return source_waits, spell == 1 or rng.random() < 0.3

    taken, given = stream_through(core, short_bursts(params, rng), pause)
    inside = np.arange(1, len(taken) + 1) - np.searchsorted(given, taken)
    assert core.capacity - 1 <= inside.max() <= core.capacity


def check_restarts_cost_no_time(params):
    core, words = component(params), short_bursts(params, np.random.default_rng(3))
    taken, given = stream_through(core, words, lambda _: (False, False))
    assert set(np.diff(taken)) == {core.clocks_per_symbol}
    assert set(given - taken) == {core.latency}
