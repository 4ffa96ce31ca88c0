"""Differential decoding."""

from amaranth.build import Platform
from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...model.differential import Differential
from ...model.fixed import UQ
from .pipeline import Pipeline
from .rom import Rom, lookup


class DifferentialDecoder(wiring.Component):
    """Decodes each symbol against the one before. After reset, that one lies in sector 0.

    Ports
    -----
    en : In
        A step, with or without a symbol.
    valid : In
        ``bits`` holds a symbol.
    bits : In
        Those of its point.
    data : Out
        What they carry, ``latency`` steps later.
    """

    latency = Rom.latency + 1

    def __init__(self, tables: Differential) -> None:
        self._tables, self._sector = tables, UQ((len(tables.steps) - 1).bit_length(), 0)
        width = self._sector.width + tables.inner_bits
        super().__init__({"en": In(1), "valid": In(1), "bits": In(width), "data": Out(width)})

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        tables, pipeline = self._tables, Pipeline(m, self.en)
        m.submodules.points = rom = Rom(
            sector=(tables.sectors, self._sector), inner=(tables.inner, UQ(tables.inner_bits, 0))
        )
        m.d.comb += [rom.en.eq(self.en), rom.address.eq(self.bits)]

        previous = Signal.like(rom.data.sector)
        with m.If(self.en & pipeline.register("valid", self.valid, reset=True)):
            m.d.sync += previous.eq(rom.data.sector)
        step = lookup(tables.steps, self._sector, (rom.data.sector - previous)[: len(previous)])
        m.d.comb += self.data.eq(pipeline.register("data", Cat(rom.data.inner, step)))
        return m
