"""Cosine and sine from a quarter of a table."""

from amaranth.build import Platform
from amaranth.hdl import Module, Mux
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...model.arrays import Ints
from ...model.fixed import UQ, Format
from .fixed import pair_layout, shape_of
from .pipeline import Pipeline
from .rom import Rom


class Phasor(wiring.Component):
    """Gives the rows of a ``phasor_table``, of which it stores the first quarter.

    Ports
    -----
    en : In
        A step, which takes ``rotation``. Left undriven, every clock is one.
    rotation : In, turns
    phasor : Out, complex
        Its cosine and sine, times the table's amplitude, ``latency`` steps later.
    """

    latency = Rom.latency

    def __init__(self, table: Ints, rotation: Format, phasor: Format, registers: int = 0) -> None:
        """Any ``registers`` add to the latency. They follow the RAM at once, as it is slow."""
        self._registers, self.latency = registers, Rom.latency + registers
        self._quarter = table[: len(table) // 4]
        self._stored = UQ(phasor.integer - 1, phasor.fraction)
        super().__init__(
            {
                "en": In(1, init=1),
                "rotation": In(shape_of(rotation)),
                "phasor": Out(pair_layout(phasor)),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        pipeline = Pipeline(m, self.en)
        m.submodules.rom = rom = Rom(
            cos=(self._quarter[:, 0], self._stored), sin=(self._quarter[:, 1], self._stored)
        )
        m.d.comb += [rom.en.eq(self.en), rom.address.eq(self.rotation[:-2])]

        odd, lower = pipeline.delay("quadrant", self.rotation[-2:], self.latency)
        row = pipeline.delay("row", rom.data, self._registers)
        left = odd ^ lower
        cos = Mux(odd, row.sin, row.cos) ^ left.as_signed()
        sin = Mux(odd, row.cos, row.sin) ^ lower.as_signed()
        m.d.comb += [self.phasor.re.eq(cos), self.phasor.im.eq(sin)]
        return m
