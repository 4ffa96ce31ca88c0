"""One lane of the feed-forward acquisition."""

from amaranth.build import Platform
from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...model.ekf_fast.design import AcquisitionDesign
from ...model.ekf_fast.params import EkfFastFormats
from ...model.fixed import FLOOR, WRAP, Q
from ..parts.fixed import Fixed, Pair, pair_layout, shape_of
from ..parts.pipeline import Pipeline
from ..parts.rom import Rom


def power_layout(f: EkfFastFormats) -> data.StructLayout:
    """A sample's M-th power, in polar form, with its ring's weight as the magnitude."""
    return data.StructLayout({"weight": shape_of(f.weight), "angle": shape_of(f.power_angle)})


class Correlator(wiring.Component):
    """Sums ``now`` times the conjugate of ``other`` over at most ``window`` steps of ``en``.

    A product reaches the adder ``to_adder`` steps after its operands. It is added if ``count`` is
    high then, and shows in ``correlation`` on the next step. ``clear`` wins over ``count``.
    """

    to_adder = 1 + Rom.latency + 1

    def __init__(self, design: AcquisitionDesign, window: int) -> None:
        self._design, self._growth = design, (window - 1).bit_length()
        super().__init__(
            {
                "en": In(1),
                "now": In(power_layout(design.formats)),
                "other": In(power_layout(design.formats)),
                "count": In(1),
                "clear": In(1),
                "correlation": Out(pair_layout(design.formats.correlation)),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        votes, f, pipeline = self._design.votes, self._design.formats, Pipeline(m, self.en)

        turn = Fixed.of(self.now.angle - self.other.angle, f.power_angle)
        cell = turn.narrow(f.vote_angle, FLOOR, WRAP).word
        m.submodules.votes = rom = Rom(re=(votes[..., 0], f.vote), im=(votes[..., 1], f.vote))
        m.d.comb += [
            rom.en.eq(self.en),
            rom.address.eq(pipeline.register("row", Cat(cell, self.other.weight, self.now.weight))),
        ]
        vote = pipeline.register("vote", rom.data)

        # Dividing by the power of two that covers the window keeps the sum within ±1.
        mean = Q(f.vote.integer, f.vote.fraction + self._growth)
        total = Signal(pair_layout(mean), reset_less=True)
        with m.If(self.en & self.clear):
            m.d.sync += total.eq(0)
        with m.Elif(self.en & self.count):
            m.d.sync += [total.re.eq(total.re + vote.re), total.im.eq(total.im + vote.im)]
        m.d.comb += Pair.of(total, mean).narrow(f.correlation, FLOOR, WRAP).drives(self.correlation)
        return m
