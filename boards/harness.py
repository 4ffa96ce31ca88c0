"""A core between registers, for measuring its size and speed."""

from amaranth.build import Platform
from amaranth.hdl import Cat, Elaboratable, Module, ResetInserter, Signal
from amaranth.lib import io, wiring


class Harness(Elaboratable):
    """Keeps every port of ``core`` alive on two pins, at one flip-flop for each bit.

    Its inputs, reset too, come from a shift register. Its outputs are folded into another.
    """

    def __init__(self, core: wiring.Component) -> None:
        self._core = core

    def elaborate(self, platform: Platform) -> Module:
        m = Module()
        m.submodules.rx = rx = io.Buffer("i", platform.request("harness", 0, dir="-"))
        m.submodules.tx = tx = io.Buffer("o", platform.request("harness", 1, dir="-"))

        ports = list(self._core.signature.flatten(self._core))
        inputs, outputs = (
            Cat(value for _, member, value in ports if member.flow == flow)
            for flow in (wiring.In, wiring.Out)
        )
        stimulus = Signal(len(inputs) + 1, reset_less=True)
        signature = Signal(len(outputs), reset_less=True)
        m.submodules.core = ResetInserter(stimulus[-1])(self._core)
        m.d.sync += [stimulus.eq(Cat(rx.i, stimulus)), signature.eq(signature << 1 ^ outputs)]
        m.d.comb += [inputs.eq(stimulus), tx.o.eq(signature[-1])]
        return m
