"""The input side of ``ekf-fast``: to polar form, to the nominal level, and known data off."""

from amaranth.build import Platform
from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...model.ekf_fast.design import EkfFastDesign
from ...model.ekf_fast.plan import LEVEL_BLOCK_BITS, METER_LAG
from ...model.fixed import SATURATE
from ..parts.cordic import ToPolar
from ..parts.delay_line import DelayLine
from ..parts.fixed import Fixed, shape_of
from ..parts.multiplier import Multiplier, multiply
from ..parts.pipeline import Pipeline
from ..parts.rom import Rom
from .acquisition import polar_layout
from .timer import Timer


def take_up(m: Module, step: Value, measured: Value, init: int) -> Signal:
    """``measured`` as the samples that pass on ``step`` must see it, ``METER_LAG`` into a block.

    A meter finishes at a clock that depends on pauses. This turns that into a fixed sample.
    """
    held = Signal.like(measured, name="taken_up", init=init)
    due = Timer(m, step, 1 << LEVEL_BLOCK_BITS).at(METER_LAG - 1)
    with m.If(step & due):
        m.d.sync += held.eq(measured)
    return held


class Front(wiring.Component):
    """Takes ``given`` and its ``offered`` on each step of ``en``, for ``latency`` steps.

    ``angle`` is the sample's own, and ``aim`` the magnitude expected of it. ``restarting`` is high
    one step before the first sample of a burst comes out.
    """

    def __init__(self, design: EkfFastDesign, given: data.Layout) -> None:
        self._design, f = design, design.formats
        self.latency = self.latency_for(design)
        super().__init__(
            {
                "en": In(1),
                "offered": In(1),
                "given": In(given),
                "gain": In(shape_of(design.level.gain)),
                "valid": Out(1),
                "restarting": Out(1),
                "sample": Out(polar_layout(f)),
                "angle": Out(shape_of(f.angle)),
                "aim": Out(shape_of(f.magnitude)),
                "last": Out(1),
            }
        )

    @staticmethod
    def latency_for(design: EkfFastDesign) -> int:
        return ToPolar.latency_for(design.cordic) + Multiplier.latency * design.level_control + 1

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        d, f, pipeline = self._design, self._design.formats, Pipeline(m, self.en)
        m.submodules.to_polar = to_polar = ToPolar(d.cordic)
        m.d.comb += [to_polar.en.eq(self.en), to_polar.sample.eq(self.given.sample)]
        valid = [self.offered]
        for _ in range(self.latency):
            valid.append(pipeline.register("valid", valid[-1], reset=True))

        magnitude = Fixed.of(to_polar.magnitude, d.cordic.vector)
        if d.level_control:
            magnitude = self._amplify(m, self.en & valid[to_polar.latency], magnitude)
        angle = pipeline.delay("angle", to_polar.angle, self.latency - 1 - to_polar.latency)

        # The marks come early enough to look up a known symbol's point, and register it.
        given, early = self.given, 1 + Rom.latency + 1
        marks = Cat(given.restart, given.known, given.bits)
        m.submodules.marks = line = DelayLine(len(marks), self.latency - early)
        m.submodules.points = points = Rom(
            angle=(d.point_angles, f.angle), magnitude=(d.point_magnitudes, f.magnitude)
        )
        m.d.comb += [line.en.eq(self.en), line.i.eq(marks)]
        m.d.comb += [points.en.eq(self.en), points.address.eq(line.o[2:])]
        restart, known = pipeline.register("marks", line.o[:2])
        point_angle = pipeline.register("point_angle", Mux(known, points.data.angle, 0))
        aim = Mux(known, points.data.magnitude, d.level.aim)

        is_first = Signal(init=1)
        with m.If(self.en):
            m.d.sync += [
                is_first.eq(is_first & ~valid[-3]),
                self.restarting.eq(valid[-3] & (restart | is_first)),
            ]

        sample = Signal.like(self.sample)
        m.d.comb += [
            sample.magnitude.eq(magnitude.narrow(f.magnitude, d.rounding, SATURATE).word),
            sample.angle.eq(angle - point_angle),
            sample.known.eq(pipeline.register("known", known)),
            self.sample.eq(pipeline.register("sample", sample)),
            self.angle.eq(pipeline.register("angle", angle)),
            self.aim.eq(pipeline.delay("aim", aim, 2)),
            self.last.eq(pipeline.delay("last", given.last, self.latency)),
            self.valid.eq(valid[-1]),
        ]
        return m

    def _amplify(self, m: Module, step: Value, magnitude: Fixed) -> Fixed:
        gain_format = self._design.level.gain
        gain = take_up(m, step, self.gain, init=1 << gain_format.fraction)
        return multiply(m, self.en, magnitude, Fixed.of(gain, gain_format))
