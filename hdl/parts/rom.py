"""A table of words."""

import numpy as np
from amaranth.build import Platform
from amaranth.hdl import Array, Const, Module, Value
from amaranth.lib import data, memory, wiring
from amaranth.lib.wiring import In, Out
from amaranth.vendor import SiliconBluePlatform

from ...model.arrays import Ints
from ...model.fixed import Format
from .fixed import shape_of

_ICE40_RAM_ROWS = 256


def lookup(words: Ints, word_format: Format, index: Value) -> Value:
    """``words[index]`` in logic, for a table too small to deserve a ``Rom``."""
    rows = Array(Const(word, shape_of(word_format)) for word in words.ravel().tolist())
    return Value.cast(rows[index])


class Rom(wiring.Component):
    """``data`` holds row ``address`` of each named column, one step of ``en`` later.

    A column with several axes is read in row-major order: its last index is the low address bits.
    Block RAM is slow to its output, so register ``data`` before working on it.
    """

    latency = 1

    def __init__(self, **columns: tuple[Ints, Format]) -> None:
        layout = data.StructLayout({name: shape_of(fmt) for name, (_, fmt) in columns.items()})
        self._rows = np.sum(
            [
                (words.ravel().astype(object) % (1 << fmt.width)) << layout[name].offset
                for name, (words, fmt) in columns.items()
            ],
            axis=0,
        ).tolist()
        address = range(len(self._rows))
        super().__init__({"en": In(1, init=1), "address": In(address), "data": Out(layout)})

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        # Yosys would build a narrow table of any depth from LUTs, which is slow on the iCE40.
        is_deep = isinstance(platform, SiliconBluePlatform) and len(self._rows) >= _ICE40_RAM_ROWS
        m.submodules.rows = rows = memory.Memory(
            shape=self.data.shape().size,
            depth=len(self._rows),
            init=self._rows,
            attrs={"rom_style": "block"} if is_deep else {},
        )
        port = rows.read_port()
        m.d.comb += [port.en.eq(self.en), port.addr.eq(self.address), self.data.eq(port.data)]
        return m
