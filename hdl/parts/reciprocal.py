"""Division, one bit a clock."""

from amaranth.build import Platform
from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...model.fixed import Format
from .fixed import shape_of


class Reciprocal(wiring.Component):
    """``quotient`` is 1 / ``divisor``, rounded by FLOOR, for a divisor of at least 1.

    It is right from ``latency`` clocks after a pulse on ``start`` until the next one. ``divisor``
    must hold still from the clock after the pulse. The quotient's format has one integer bit.
    """

    def __init__(self, divisor: Format, quotient: Format) -> None:
        self._one = 1 << divisor.fraction
        self.latency = 1 + quotient.width
        super().__init__(
            {"start": In(1), "divisor": In(shape_of(divisor)), "quotient": Out(shape_of(quotient))}
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        remainder = Signal(len(self.divisor) + 1, reset_less=True)
        # A marker bit leads the quotient in, and stops the division when it reaches the top.
        bits = Signal(len(self.quotient) + 1, reset_less=True)
        m.d.comb += self.quotient.eq(bits)

        trial = remainder - self.divisor
        too_much = trial[-1]
        with m.If(self.start):
            m.d.sync += [remainder.eq(self._one), bits.eq(1)]
        with m.Elif(~bits[-1]):
            m.d.sync += [
                remainder.eq(Mux(too_much, remainder, trial).shift_left(1)),
                bits.eq(Cat(~too_much, bits)),
            ]
        return m
