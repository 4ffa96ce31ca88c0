"""Cartesian to polar conversion."""

from amaranth.build import Platform
from amaranth.hdl import Cat, Const, Module, Mux
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...model.cordic import Cordic
from ...model.fixed import FLOOR, WRAP
from .fixed import Pair, complement_if, pair_layout, shape_of
from .pipeline import Pipeline


class ToPolar(wiring.Component):
    """A CORDIC with a register after each stage, bit-true to ``to_polar`` of the golden models.

    Ports
    -----
    en : In
        A step, which takes ``sample``. Left undriven, every clock is one.
    sample : In, complex ``cordic.source``
    rotation : In, ``cordic.angle``, if ``rotates``
        It is added to that sample's angle, at no cost of an adder.
    magnitude : Out, ``cordic.vector`` without its sign
        The sample's magnitude times ``CORDIC_GAIN``, ``latency`` steps later.
    angle : Out, ``cordic.angle``
        Its angle in turns, at the same time.
    """

    def __init__(self, cordic: Cordic, *, rotates: bool = False) -> None:
        self._cordic, self._rotates = cordic, rotates
        self.latency = self.latency_for(cordic)
        super().__init__(
            {
                "en": In(1, init=1),
                "sample": In(pair_layout(cordic.source)),
                "magnitude": Out(cordic.vector.width - 1),
                "angle": Out(shape_of(cordic.angle)),
            }
            | ({"rotation": In(shape_of(cordic.angle))} if rotates else {})
        )

    @staticmethod
    def latency_for(cordic: Cordic) -> int:
        return 1 + len(cordic.arctangents)

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        cordic, pipeline = self._cordic, Pipeline(m, self.en)
        re, im = Pair.of(self.sample, cordic.source).narrow(cordic.vector, FLOOR, WRAP)
        x_bits, angle_bits = len(self.magnitude), len(self.angle)

        # Rotate the left half-plane by half a turn. From here on x is never negative.
        left = re.word[-1]
        x = pipeline.register("x", complement_if(left, re.word)[:x_bits])
        y = pipeline.register("y", complement_if(left, im.word))
        angle = Cat(Const(0, angle_bits - 1), left)
        angle = pipeline.register("angle", angle ^ self.rotation[:] if self._rotates else angle)

        for stage, arctangent in enumerate(cordic.arctangents.tolist()):
            below = y[-1]
            # y halves in each stage, give or take one unit of rounding for each stage so far.
            y_bits = min(((1 << x_bits >> stage) + stage + 1).bit_length(), x_bits) + 1
            next_x = x + complement_if(below, y)[:-1][stage:]
            next_y = y + complement_if(~below, Cat(x[stage:], Const(0)).as_signed())
            next_angle = angle + Mux(below, -arctangent, arctangent)
            x = pipeline.register(f"x_{stage}", next_x[:x_bits])
            y = pipeline.register(f"y_{stage}", next_y[:y_bits].as_signed())
            angle = pipeline.register(f"angle_{stage}", next_angle[:angle_bits])

        m.d.comb += [self.magnitude.eq(x), self.angle.eq(angle)]
        return m
