"""Hard decisions."""

import operator
from functools import reduce

from amaranth.build import Platform
from amaranth.hdl import Cat, Module, Mux, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...model.constellation import TAN_EIGHTH
from ...model.fixed import FLOOR, SATURATE, Format, Q
from .fixed import Fixed, Pair, pair_layout
from .pipeline import Pipeline


class Slicer(wiring.Component):
    """``bits`` are those of the point nearest to ``symbol``, ``latency`` steps of ``en`` later."""

    def __init__(self, symbol: Format, bits: int) -> None:
        self._format = symbol
        self.latency = self.latency_for(bits)
        super().__init__(
            {"en": In(1, init=1), "symbol": In(pair_layout(symbol)), "bits": Out(bits)}
        )

    @staticmethod
    def latency_for(bits: int) -> int:
        return 5 if bits == 3 else 1

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        pipeline, symbol = Pipeline(m, self.en), Pair.of(self.symbol, self._format)
        if len(self.bits) == 1:
            bits = ~symbol.re.word[-1]
        elif len(self.bits) == 3:
            bits = self._octant(pipeline)
        else:
            bits = Cat(self._level(symbol.im), self._level(symbol.re))
        m.d.comb += self.bits.eq(pipeline.register("decided", bits))
        return m

    def _level(self, axis: Fixed) -> Value:
        cell = axis.narrow(Q(1, len(self.bits) // 2 - 1), FLOOR, SATURATE).word
        return _gray(Cat(cell[:-1], ~cell[-1]))

    def _octant(self, pipeline: Pipeline) -> Value:
        across = pipeline.register("across", abs(self.symbol.re))
        up = pipeline.register("up", abs(self.symbol.im))

        def hugs_axis(name: str, along: Value, off: Value) -> Value:
            # The constant's four set bits make two levels of adders, so no DSP block is spent.
            terms = [along.shift_left(bit) for bit in range(7) if TAN_EIGHTH >> bit & 1]
            low = pipeline.register(f"{name}_low", reduce(operator.add, terms[:2]))
            high = pipeline.register(f"{name}_high", reduce(operator.add, terms[2:]))
            boundary = pipeline.register(f"{name}_boundary", low + high)
            return pipeline.register(name, pipeline.delay(name, off, 2).shift_left(7) < boundary)

        horizontal, vertical = (
            hugs_axis("horizontal", across, up),
            hugs_axis("vertical", up, across),
        )
        signs = Cat(self.symbol.re[-1], self.symbol.im[-1])
        left, lower = pipeline.delay("signs", signs, self.latency - 1)
        diagonal = Cat(1, left ^ lower, lower)
        return _gray(Mux(horizontal, Cat(0, 0, left), Mux(vertical, Cat(0, 1, lower), diagonal)))


def _gray(index: Value) -> Value:
    return index ^ index[1:]
