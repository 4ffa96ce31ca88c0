"""Holds any ``Stage`` to its golden model, in Amaranth's simulator."""

from typing import NamedTuple

import numpy as np
from amaranth.hdl import ClockDomain, Module
from amaranth.sim import Simulator

from kalsync.model.payload import require_equal


class Transfers(NamedTuple):
    """The clock of each, on the two streams."""

    taken: np.ndarray
    given: np.ndarray


def random_words(payload, count, rng):
    """Of every size. About a quarter are at an end of their format, and those come in runs."""
    words = {}
    for name, field in payload.fields.items():
        f, shape = field.format, (count, *field.shape)
        anything = rng.integers(f.lowest, f.highest + 1, shape)
        if field.is_complex:
            anything >>= rng.choice([0, 0, 1, 2, f.width - 2], shape)
        runs = np.repeat(rng.choice(8, shape), 6, axis=0)[:count]
        words[name] = np.select([runs == 0, runs == 1], [f.lowest, f.highest], anything)
    return words


def check_stage(stage, model, words, rng, *, controls=None):
    """Gives ``words`` to the stage three times, with one clock of reset between.

    The first time is cut short with the stage full. The second has random pauses on both streams,
    and the third has none. All must give the model's results. Returns the third's ``Transfers``.
    """
    params = stage.params
    model.reset()
    if controls:
        model.set_controls(controls)
    expected = model.process(words)
    samples, due = params.input.to_integers(words), params.output.to_integers(expected)
    spell = 3 * (stage.latency + stage.clocks_per_sample)
    quiet = int(stage.longest_silence + stage.clocks_per_sample + 2)
    runs = []

    def pause(clock):
        """The source stops for long enough to empty the stage, and the sink to fill it."""
        kind = clock // spell % 7
        source_waits = kind == 3 or (kind > 3 and rng.random() > 0.6 / stage.clocks_per_sample)
        return source_waits, kind == 1 or rng.random() < 0.3

    async def run(ctx, pause, stop=None):
        taken, given, results = [], [], []
        offered, waiting, silence, clock = False, None, 0, 0
        while clock != stop and silence < quiet:
            source_waits, sink_waits = pause(clock)
            remain = len(taken) < len(samples)
            offered = offered or (remain and not source_waits)
            ctx.set(stage.i.valid, offered)
            # All ones, so that a stage which heeds a flag without `valid` is found out.
            ctx.set(stage.i.payload.as_value(), samples[len(taken)] if offered else -1)
            ctx.set(stage.o.ready, not sink_waits)
            *_, ready, valid, result = await ctx.tick().sample(
                stage.i.ready, stage.o.valid, stage.o.payload.as_value()
            )
            assert waiting is None or (valid and result == waiting), "a result was withdrawn"
            waiting = result if valid and sink_waits else None
            silence = 0 if valid or (remain and (ready or not offered)) else silence + 1
            if offered and ready:
                taken.append(clock)
                offered = False
            if valid and not sink_waits:
                given.append(clock)
                results.append(result)
                assert len(results) <= len(due), "more results than the golden model's"
            clock += 1
        assert stop or len(taken) == len(samples), f"it took only {len(taken)} samples"
        runs.append((results, Transfers(np.array(taken), np.array(given))))

    async def reset(ctx):
        ctx.set(domain.rst, 1)
        await ctx.tick()
        ctx.set(domain.rst, 0)

    async def bench(ctx):
        for name, word in (controls or {}).items():
            ctx.set(stage.controls[name], word)
        stop = spell + int(rng.integers(spell, 2 * spell))
        await run(ctx, lambda clock: (False, clock > stop - rng.integers(spell)), stop)
        await reset(ctx)
        await run(ctx, pause)
        await reset(ctx)
        await run(ctx, lambda _: (False, False))

    m = Module()
    m.domains.sync = domain = ClockDomain()
    m.submodules.stage = stage
    simulator = Simulator(m)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()

    (cut_short, _), (paused, _), (unpaused, transfers) = runs
    require_equal("the RTL", params.output.from_integers(unpaused), expected)
    require_equal("with pauses, the RTL", params.output.from_integers(paused), expected)
    assert cut_short == due[: len(cut_short)]
    return transfers


def check_pace(stage, transfers, has_result=slice(None)):
    """The stated rate and latency. ``has_result`` picks the samples that give one."""
    assert set(np.diff(transfers.taken)) == {stage.clocks_per_sample}
    assert stage.clocks_per_sample <= stage.params.clocks
    assert set(transfers.given - transfers.taken[has_result]) == {stage.latency}
