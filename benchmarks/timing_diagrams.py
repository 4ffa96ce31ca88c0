"""Draws each datasheet's timing diagram from a simulation of the core's RTL.

The source always has a sample, and the sink is always ready but for one stall. The glossary says
how to read the picture.
"""

from collections.abc import Sequence
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from amaranth.sim import Simulator, SimulatorContext
from tables import DOCS, write_block

from kalsync.hdl.registry import BUILT_IN, CoreDescription
from kalsync.hdl.stage import Stage
from kalsync.model import Params

MARKER = "timing"
CORES = {name: core for name, core in BUILT_IN.items() if core.has_hardware}

_FIRST_SAMPLES, _RESULTS = 3, 4
"""How many of each the diagram shows."""
_STALLED_RESULT = 2
"""The results before it show the rate, and the one after it the recovery."""
_MOST_COLUMNS = 100
_HIGH, _LOW, _RISE, _FALL, _GAP = "‾", "_", "/", "\\", "~"


class Clock(NamedTuple):
    """What the rising edge that ends one clock finds on the ports."""

    i_valid: bool
    i_ready: bool
    sample: int | None
    """The number of the sample that is taken, if one is."""
    o_valid: bool
    o_ready: bool
    result: int | None
    """The number of the result that is given, if one is."""

    @property
    def levels(self) -> tuple[bool, ...]:
        return self.i_valid, self.i_ready, self.o_valid, self.o_ready


def simulate(stage: Stage) -> list[Clock]:
    """From reset to the last result that is shown. Data changes no timing, so it is all zeros."""
    trace: list[Clock] = []
    # Long enough for the next result to fall due, so that the stall holds up the input.
    stall = stage.clocks_per_symbol + 2
    patience = stall + (stage.capacity + _RESULTS) * stage.clocks_per_symbol + stage.latency

    async def bench(ctx: SimulatorContext) -> None:
        samples = results = stalled = 0
        ctx.set(stage.i.valid, True)
        while results < _RESULTS:
            if len(trace) > patience:
                raise SystemExit(f"the RTL gave only {results} results in {patience} clocks")
            i_ready, o_valid = bool(ctx.get(stage.i.ready)), bool(ctx.get(stage.o.valid))
            o_ready = not (o_valid and results == _STALLED_RESULT and stalled < stall)
            ctx.set(stage.o.ready, o_ready)
            sample, result = samples if i_ready else None, results if o_valid and o_ready else None
            trace.append(Clock(True, i_ready, sample, o_valid, o_ready, result))
            samples += sample is not None
            results += result is not None
            stalled += not o_ready
            await ctx.tick()

    simulator = Simulator(stage)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    return trace


def sample_times(trace: Sequence[Clock]) -> list[int]:
    return [time for time, clock in enumerate(trace) if clock.sample is not None]


def result_times(trace: Sequence[Clock]) -> list[int]:
    return [time for time, clock in enumerate(trace) if clock.result is not None]


def columns(trace: Sequence[Clock]) -> list[range]:
    """The clocks of each column: one at which something happens, or a stretch that is left out."""
    taken, first_result = sample_times(trace), result_times(trace)[0]
    # Of the samples that fill the core, only the first few and the last are shown.
    filling = range(taken[_FIRST_SAMPLES - 1] + 1, max(t for t in taken if t < first_result))

    def is_shown(time: int) -> bool:
        clock, before = trace[time], trace[max(time - 1, 0)]
        is_transfer = clock.sample is not None or clock.result is not None
        # A gap's column shows the level within it, so a pulse needs no column for its end.
        rises = any(now > then for now, then in zip(clock.levels, before.levels, strict=True))
        return time == 0 or (time not in filling and (is_transfer or rises))

    found = []
    for shown, group in groupby(range(len(trace)), is_shown):
        times = list(group)
        if shown:
            found += [range(time, time + 1) for time in times]
        else:
            found.append(range(times[0], times[-1] + 1))
    return found


def draw(trace: Sequence[Clock]) -> str:
    spans, width = columns(trace), len(str(len(trace) - 1)) + 1

    def numbers(values: Sequence[int | None]) -> str:
        line = ""
        for span in spans:
            within = [values[time] for time in span if values[time] is not None]
            text = "" if not within else str(within[0]) if len(span) == 1 else _GAP
            line += f" {text}".ljust(width)
        return line

    def wave(levels: Sequence[bool]) -> str:
        line = ""
        for span in spans:
            level, before = levels[span[0]], levels[max(span[0] - 1, 0)]
            is_steady = all(levels[time] == level for time in span)
            body = (_HIGH if level else _LOW) if is_steady else _GAP
            edge = body if level == before else _RISE if level else _FALL
            line += edge.ljust(width, body)
        return line

    rows = {
        "clock": numbers(range(len(trace))),
        "i.valid": wave([clock.i_valid for clock in trace]),
        "i.ready": wave([clock.i_ready for clock in trace]),
        "sample": numbers([clock.sample for clock in trace]),
        "o.valid": wave([clock.o_valid for clock in trace]),
        "o.ready": wave([clock.o_ready for clock in trace]),
        "result": numbers([clock.result for clock in trace]),
    }
    lines = [f"{name:8}{row}".rstrip() for name, row in rows.items()]
    if (widest := max(map(len, lines))) > _MOST_COLUMNS:
        raise SystemExit(f"the diagram takes {widest} columns, and only {_MOST_COLUMNS} fit a page")
    return "\n".join(lines)


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def caption(params: Params, trace: Sequence[Clock]) -> str:
    """Its figures are read from the trace, and not from what the component says of itself."""
    taken, given = sample_times(trace), result_times(trace)
    releasing = params.decision_delay
    stall = sum(not clock.o_ready for clock in trace)
    return (
        f"This is the RTL for `{params.modulation}` at its default settings "
        f"([how to read it](../glossary.md#timing-diagrams)).\n"
        f"Result 0 comes {_counted(given[0] - taken[releasing], 'clock')} after sample "
        f"{releasing}, and result 1 follows it by {_counted(given[1] - given[0], 'clock')}.\n"
        f"The sink then stalls result {_STALLED_RESULT} for {_counted(stall, 'clock')}."
    )


def default_params(core: CoreDescription) -> Params:
    modulation = "qam64" if "qam64" in core.params.modulations else "qpsk"
    return core.params(modulation=modulation, formats=core.params.default_formats())


def diagram(core: CoreDescription) -> str:
    """All that lies between the markers of the core's datasheet."""
    params = default_params(core)
    trace = simulate(core.component(params))
    return f"```text\n{draw(trace)}\n```\n\n{caption(params, trace)}\n"


def main(datasheets: Path = DOCS / "cores") -> None:
    for name, core in CORES.items():
        write_block(datasheets / f"{name}.md", MARKER, diagram(core))


if __name__ == "__main__":
    main()
