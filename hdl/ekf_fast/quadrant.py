"""Resolves the constellation's rotation from known symbols."""

from amaranth.build import Platform
from amaranth.hdl import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...model.ekf_fast.loop import QUADRANT_VOTES
from ...model.ekf_fast.params import EkfFastFormats
from ...model.fixed import NEAREST, UQ, WRAP
from ..parts.fixed import Fixed, shape_of


class Quadrant(wiring.Component):
    """Takes a known symbol's ``offset`` on each step of ``en``.

    ``quadrant`` counts the sectors by which the loop's phase is wrong.
    """

    def __init__(self, formats: EkfFastFormats, symmetry_bits: int) -> None:
        self._formats = formats
        super().__init__(
            {"en": In(1), "offset": In(shape_of(formats.angle)), "quadrant": Out(symmetry_bits)}
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        sector = UQ(0, len(self.quadrant))
        vote = Fixed.of(self.offset, self._formats.angle).narrow(sector, NEAREST, WRAP).word
        candidate, votes = Signal.like(self.quadrant), Signal(range(QUADRANT_VOTES))
        with m.If(self.en):
            with m.If(vote != candidate):
                m.d.sync += [candidate.eq(vote), votes.eq(1)]
            with m.Elif(votes == QUADRANT_VOTES - 1):
                m.d.sync += self.quadrant.eq(candidate)
            with m.Else():
                m.d.sync += votes.eq(votes + 1)
        return m
