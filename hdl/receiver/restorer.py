"""The restorer: the phase that gives back what centring has taken off the carrier."""

from amaranth.build import Platform
from amaranth.hdl import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...model.fixed import FLOOR, WRAP
from ...model.receiver.oscillators import SHIFT
from ...model.receiver.restorer import RestorerParams
from ..parts.fixed import Fixed, shape_of
from ..parts.pipeline import Pipeline
from .oscillators import shifted


class Restorer(wiring.Component):
    """It stands beside a stream of symbols, and adds no register to that.

    Ports
    -----
    en : In
        A symbol passes.
    shift, alias : In
        That symbol's, from centring.
    rotation : Out, ``angle``
        That symbol's. It depends only on earlier ones.
    """

    def __init__(self, params: RestorerParams) -> None:
        self._design = d = params.design
        told = {"shift": In(shape_of(SHIFT)), "alias": In(shape_of(d.alias))}
        super().__init__({"en": In(1), **told, "rotation": Out(shape_of(d.formats.angle))})

    def elaborate(self, platform: Platform | None) -> Module:
        m, d, f = Module(), self._design, self._design.formats
        shift = Pipeline(m, self.en).delay("shift", self.shift, d.delay, reset=True)
        offset, rotation = Signal(shape_of(f.offset)), Signal(shape_of(f.offset))
        turned = Fixed.of(rotation + offset, f.offset) + Fixed.of(self.alias, d.alias)
        with m.If(self.en):
            m.d.sync += offset.eq(shifted(offset, shift, 1))
            m.d.sync += rotation.eq(turned.narrow(f.offset, FLOOR, WRAP).word)
        m.d.comb += self.rotation.eq(Fixed.of(rotation, f.offset).narrow(f.angle, FLOOR, WRAP).word)
        return m
