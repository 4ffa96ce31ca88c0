"""The tuner, which moves the gains until the innovations are white."""

from amaranth.build import Platform
from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...model.ekf_fast.constants import ALARM_BITS, ALARM_RELIEF, RUNG_BITS, TREND, TREND_DELAY
from ...model.ekf_fast.design import LoopDesign
from ..parts.fixed import at_least, shape_of


class Tuner(wiring.Component):
    """Counts votes for a narrower loop and for a wider one. It has no reset.

    Ports
    -----
    en : In
        A step, on which a sample passes.
    is_negative : In
        The sign of an innovation.
    is_measured : In
        It is of a sample since the latest seed. While this is low, the tuner starts again.
    leaks : In
        Vote for a narrower loop, whatever the sign.
    is_weak : In
        Raise no alarm.
    is_faint : In, for PSK
        A sample seems to be a gap's, and counts towards an alarm.
    rung : Out
        It counts from the widest gains.
    """

    def __init__(self, design: LoopDesign) -> None:
        self._design = design
        flags = {name: In(1) for name in ("en", "is_measured", "is_negative", "leaks", "is_weak")}
        flags |= {"is_faint": In(1)} if design.is_psk else {}
        super().__init__(flags | {"rung": Out(range(max(design.rungs, 2)))})

    def elaborate(self, platform: Platform | None) -> Module:
        m, d = Module(), self._design
        tally = Signal(RUNG_BITS + len(self.rung), reset_less=True)
        trend, narrows = Signal(shape_of(TREND), reset_less=True), Signal(reset_less=True)
        signs = Signal(TREND_DELAY - 1, reset_less=True)
        alarm = Signal(ALARM_BITS + 1, reset_less=True)
        is_at_the_end = Mux(narrows, tally == (d.rungs << RUNG_BITS) - 1, tally == 0)
        falls, middle = signs[-1], (2 * d.first_rung + 1) << (RUNG_BITS - 1)
        with m.If(self.en & ~self.is_measured):
            m.d.sync += [tally.eq(middle), narrows.eq(1), Cat(trend, signs).eq(0)]
        with m.Elif(self.en):
            m.d.sync += [
                narrows.eq((self.is_negative ^ trend[-1]) | self.leaks),
                signs.eq(Cat(self.is_negative, signs)),
            ]
            with m.If(alarm[-1]):
                m.d.sync += tally.eq(tally[1:])
            with m.Elif(~is_at_the_end):
                m.d.sync += tally.eq(tally + Cat(1, ~narrows).as_signed())
            with m.If(trend != Mux(falls, TREND.lowest, TREND.highest)):
                m.d.sync += trend.eq(trend + Cat(1, falls).as_signed())
        relieves = narrows & ~self.is_faint if d.is_psk else narrows
        runs_out = relieves & ~at_least(alarm, ALARM_RELIEF)
        is_calm = ~self.is_measured | self.is_weak | alarm[-1] | runs_out
        with m.If(self.en):
            m.d.sync += alarm.eq(Mux(is_calm, 0, alarm + Mux(relieves, -ALARM_RELIEF, 1)))
        m.d.comb += self.rung.eq(tally[RUNG_BITS:])
        return m
