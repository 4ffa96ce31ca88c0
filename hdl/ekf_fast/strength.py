"""Tells a weak signal from a strong one, so that the lock test can use the scores that suit it."""

from amaranth.build import Platform
from amaranth.hdl import Module, Mux, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...model.ekf_fast.constants import FIRST_STRENGTH, MOST_STRENGTH, STRENGTH_BITS
from ...model.ekf_fast.design import LoopDesign
from ..parts.fixed import at_least, shape_of
from ..parts.pipeline import Pipeline


class Strength(wiring.Component):
    """Sums the scores for a strong signal, less a margin. It has no reset.

    Ports
    -----
    en : In
        A step, on which a sample passes.
    is_gentle : In
        The loop has started from a weak signal's seed.
    next_score : In, ``score``
        It comes one step before ``is_measured``.
    is_measured : In
        That score is of a sample since the latest start. While it is low, the sum starts again.
    is_weak : Out
        From the scores before that one.
    """

    def __init__(self, design: LoopDesign) -> None:
        self._design = design
        flags = {name: In(1) for name in ("en", "is_gentle", "is_measured")}
        score = In(shape_of(design.formats.score))
        super().__init__(flags | {"next_score": score, "is_weak": Out(1)})

    def elaborate(self, platform: Platform | None) -> Module:
        m, d, fraction = Module(), self._design, self._design.formats.score.fraction
        total = Signal(signed(STRENGTH_BITS + fraction), reset_less=True)
        first, most = FIRST_STRENGTH << fraction, MOST_STRENGTH << fraction
        step = Pipeline(m, self.en).register("step", self.next_score - d.strength_margin)
        is_full = Mux(step[-1], ~at_least(total, -most), at_least(total, most))
        with m.If(self.en & ~self.is_measured):
            m.d.sync += total.eq(Mux(self.is_gentle, -first, first))
        with m.Elif(self.en & ~is_full):
            m.d.sync += total.eq(total + step)
        m.d.comb += self.is_weak.eq(total[-1])
        return m
