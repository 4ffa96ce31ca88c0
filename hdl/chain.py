"""A core that is a chain of stages."""

import itertools
from collections.abc import Sequence

from amaranth.build import Platform
from amaranth.hdl import Module
from amaranth.lib import wiring

from ..model.chain import ChainParams
from .core import Core
from .sideband import carried_past
from .stage import Stage


class Chain(Core):
    """Joins ``stages``, the components of ``params.stages``.

    It puts no register between them, because each has registers at its own ports.
    """

    def __init__(self, params: ChainParams, stages: Sequence[Stage]) -> None:
        assert [stage.params for stage in stages] == list(params.stages)
        self.stages = stages
        super().__init__(params)

    @property
    def clocks_per_symbol(self) -> float:
        # The slowest stage sets the pace. One ahead of a decimator works several times a symbol.
        clocks = 0.0
        for stage in self.stages:
            clocks = max(clocks * stage.params.decimation, stage.clocks_per_symbol)
        return int(clocks) if clocks == int(clocks) else clocks

    @property
    def latency(self) -> int:
        return sum(stage.latency for stage in self.stages)

    @property
    def capacity(self) -> int:
        return sum(stage.capacity for stage in self.stages)

    @property
    def longest_silence(self) -> int:
        """Whatever waits ahead of a stage must pass through it, and may give no result there."""
        silence = waiting = 0
        for stage in self.stages:
            swallows = stage.params.decimation > 1 or stage.params.decision_delay > 0
            silence += stage.longest_silence + swallows * waiting * stage.clocks_per_sample
            waiting += stage.capacity
        return silence

    @property
    def final_stage(self) -> Stage:
        return self.stages[-1].final_stage

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        for place, stage in enumerate(self.stages):
            m.submodules[f"stage_{place}"] = stage
            for name in stage.params.controls.fields:
                m.d.comb += stage.controls[name].eq(self.controls[name])

        wiring.connect(m, wiring.flipped(self.i), self.stages[0].i)
        for place, (earlier, later) in enumerate(itertools.pairwise(self.stages)):
            m.d.comb += [later.i.valid.eq(earlier.o.valid), earlier.o.ready.eq(later.i.ready)]
            for name in earlier.params.output.fields:
                m.d.comb += later.i.payload[name].eq(earlier.o.payload[name])
            if "restart" not in earlier.params.output.fields:
                restart = carried_past(m, f"restarts_{place}", earlier, earlier.i.payload.restart)
                m.d.comb += later.i.payload.restart.eq(restart)
        wiring.connect(m, self.stages[-1].o, wiring.flipped(self.o))
        return m
