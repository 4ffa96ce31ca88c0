"""Simulates an Amaranth design in Amaranth's own simulator, for machines with no C++ compiler."""

from collections import deque

import numpy as np
from amaranth.hdl import ClockDomain, Module, Value
from amaranth.lib import wiring
from amaranth.sim import Simulator, SimulatorContext

from ...model.arrays import Bytes
from ...model.errors import CheckError


class InterpretedSimulation:
    """The same interface as ``CompiledSimulation``."""

    def __init__(self, design: wiring.Component, patience: int) -> None:
        self._design, self._patience = design, patience
        self._output_size = (design.o.payload.shape().size + 7) // 8
        self._waiting: deque[int] = deque()
        self._results: list[int] = []
        self._controls: int | None = None
        self._resetting, self._quiet, self.clocks = False, 0, 0

        m = Module()
        m.domains.sync = self._domain = ClockDomain()
        m.submodules.design = design
        self._simulator = Simulator(m)
        self._simulator.add_clock(1e-6)
        self._simulator.add_testbench(self._bench, background=True)

    def reset(self) -> None:
        self._resetting = True
        while self._resetting:
            self._simulator.advance()

    def set_controls(self, packed: Bytes) -> None:
        self._controls = int.from_bytes(packed.tobytes(), "little")

    def run(self, packed: Bytes, room: int) -> Bytes:
        self._waiting.extend(int.from_bytes(row.tobytes(), "little") for row in packed)
        self._results, self._quiet = [], 0
        while self._quiet <= self._patience and len(self._results) < room:
            self._simulator.advance()
        if self._waiting:
            raise CheckError(f"the RTL left {len(self._waiting)} of {len(packed)} samples untaken")
        results = b"".join(word.to_bytes(self._output_size, "little") for word in self._results)
        return np.frombuffer(results, np.uint8).reshape(-1, self._output_size)

    async def _bench(self, ctx: SimulatorContext) -> None:
        i, o = self._design.i, self._design.o
        ctx.set(o.ready, 1)
        while True:
            resetting, offered = self._resetting, bool(self._waiting)
            ctx.set(self._domain.rst, resetting)
            ctx.set(i.valid, offered)
            ctx.set(Value.cast(i.payload), self._waiting[0] if offered else 0)
            if self._controls is not None:
                ctx.set(Value.cast(self._design.controls), self._controls)
            _, _, ready, given, result = await ctx.tick().sample(
                i.ready, o.valid, Value.cast(o.payload)
            )
            self._resetting &= not resetting
            if offered and ready:
                self._waiting.popleft()
            if given and not resetting:
                self._results.append(result)
            self._quiet = 0 if given or (offered and ready) else self._quiet + 1
            self.clocks += 1
