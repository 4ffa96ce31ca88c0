"""A multiplier that lands in DSP blocks on every family."""

import operator
from collections.abc import Iterator
from functools import reduce

from amaranth.build import Platform
from amaranth.hdl import ClockSignal, Const, Instance, Module, Shape, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from amaranth.vendor import SiliconBluePlatform

from .pipeline import Pipeline

_TILE = 16
"""Operand bits of the narrowest DSP block, the iCE40's."""


class Multiplier(wiring.Component):
    """``product`` is exactly ``a * b``, ``latency`` steps of ``en`` later.

    Each 16×16 tile has a register before and after it. Wider operands take several tiles, whose
    sum is left for the next register to time.
    """

    latency = 2

    def __init__(self, a: Shape, b: Shape) -> None:
        product = Shape(a.width + b.width, a.signed or b.signed)
        super().__init__({"en": In(1, init=1), "a": In(a), "b": In(b), "product": Out(product)})

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        multiply = self._ice40_tile if isinstance(platform, SiliconBluePlatform) else self._tile
        partial_products = (
            multiply(m, a, b).shift_left(a_place + b_place)
            for a_place, a in _slices(self.a)
            for b_place, b in _slices(self.b)
        )
        m.d.comb += self.product.eq(reduce(operator.add, partial_products))
        return m

    def _tile(self, m: Module, a: Value, b: Value) -> Value:
        pipeline = Pipeline(m, self.en)
        return pipeline.register("tile", pipeline.register("a", a) * pipeline.register("b", b))

    def _ice40_tile(self, m: Module, a: Value, b: Value) -> Value:
        # Instantiated, because Yosys's `synth_ice40 -dsp` drops sign bits and whole multipliers.
        # The block's own registers must be on: nextpnr assumes that they are when it times it.
        a_signed, b_signed = a.shape().signed, b.shape().signed
        tile = Signal(Shape(2 * _TILE, a_signed or b_signed))
        unused = (
            "AHOLD BHOLD CHOLD DHOLD IRSTTOP IRSTBOT ORSTTOP ORSTBOT OLOADTOP OLOADBOT "
            "ADDSUBTOP ADDSUBBOT OHOLDTOP OHOLDBOT"
        )
        m.submodules += Instance(
            "SB_MAC16",
            *(("i", port, Const(0)) for port in unused.split()),
            p_A_SIGNED=int(a_signed),
            p_B_SIGNED=int(b_signed),
            p_A_REG=1,
            p_B_REG=1,
            p_PIPELINE_16x16_MULT_REG2=1,
            p_TOPOUTPUT_SELECT=0b11,  # the 16×16 product, past the accumulator
            p_BOTOUTPUT_SELECT=0b11,
            i_CLK=ClockSignal(),
            i_CE=self.en,
            i_A=(a | Const(0, _TILE))[:_TILE],
            i_B=(b | Const(0, _TILE))[:_TILE],
            i_C=Const(0, _TILE),
            i_D=Const(0, _TILE),
            o_O=tile,
        )
        return tile


def _slices(word: Value) -> Iterator[tuple[int, Value]]:
    """Pieces of at most a tile, and their places. Only the top one can be signed."""
    for place in range(0, len(word), _TILE):
        is_top = place + _TILE >= len(word)
        yield place, word.shift_right(place) if is_top else word[place : place + _TILE]
