"""Sums over blocks of samples."""

from amaranth.build import Platform
from amaranth.hdl import Module, Mux, Shape, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from .timer import Timer


class BlockSum(wiring.Component):
    """Adds ``term`` on each step of ``en``, in blocks of ``2**block_bits`` steps from reset.

    ``latency`` clocks after the step with ``is_last``, ``done`` pulses and ``total`` changes.
    """

    latency = 2

    def __init__(self, term: Shape, block_bits: int) -> None:
        self._length = 1 << block_bits
        super().__init__(
            {
                "en": In(1),
                "term": In(term),
                "is_last": Out(1),
                "done": Out(1),
                "total": Out(Shape(term.width + block_bits, term.signed)),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        timer = Timer(m, self.en, self._length)
        running, complete, is_first = (
            Signal.like(self.total, reset_less=True),
            Signal(),
            timer.at(0),
        )
        m.d.comb += self.is_last.eq(timer.at(self._length - 1))
        m.d.sync += [complete.eq(self.en & self.is_last), self.done.eq(complete)]
        with m.If(self.en):
            m.d.sync += running.eq(Mux(is_first, self.term, running + self.term))
        with m.If(complete):
            m.d.sync += self.total.eq(running)
        return m
