"""A rough size for a design, from its netlist before synthesis. It only steers the search."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from amaranth.back import rtlil

from ..model.params import Params
from ..sim.cores import component
from .widths import formats_of, with_bits
from .workers import Workers

_CELLS_PER_BIT = {
    "dff": 0.7, "add": 0.7, "sub": 0.7, "neg": 0.7, "lt": 1, "le": 1, "gt": 1, "ge": 1,
    "mux": 0.4, "xor": 0.3, "eq": 0.3, "ne": 0.3,
}  # fmt: skip
"""A register often shares its logic cell with the adder or multiplexer that feeds it."""
_CELLS_PER_MULTIPLIER, _CELLS_PER_MEMORY_BIT = 60, 1 / 128
_SPAN = 2
"""Bits over which a signal's cost is averaged."""
_LEAST_COST = 0.5


class CostModel(NamedTuple):
    """Linear in each signal's width, around one design."""

    around: Params
    size: float
    per_bit: Mapping[str, float]

    def relative_size(self, design: Params) -> float:
        """As a share of the size of ``around``."""
        before = formats_of(self.around)
        change = sum(
            self.per_bit[name] * (now.width - before[name].width)
            for name, now in formats_of(design).items()
        )
        return 1 + change / self.size


def fit_cost_model(around: Params, workers: Workers) -> CostModel:
    neighbours = {}
    for name, now in formats_of(around).items():
        for change in (-_SPAN, -1, 1):
            if design := with_bits(around, name, fraction=now.fraction + change):
                neighbours[name] = design, change
                break
    designs = [around, *(design for design, _ in neighbours.values())]
    size, *sizes = workers.map(estimate_size, designs, stage="Estimating what each bit costs")
    per_bit = dict.fromkeys(formats_of(around), _LEAST_COST)
    for (name, (_, change)), other in zip(neighbours.items(), sizes, strict=True):
        per_bit[name] = max((other - size) / change, _LEAST_COST)
    return CostModel(around, size, per_bit)


def estimate_size(design: Params) -> float:
    """In logic cells, roughly. Only its differences matter."""
    netlist = rtlil.convert(component(design), emit_src=False)
    size = 0.0
    for kind, body in re.findall(r"^ *cell \$(\w+) .*\n((?: *parameter .*\n)*)", netlist, re.M):
        width = max(map(int, re.findall(r"WIDTH (\d+)", body)), default=0)
        size += _CELLS_PER_MULTIPLIER if kind == "mul" else _CELLS_PER_BIT.get(kind, 0) * width
    for width, depth in re.findall(r"^ *memory width (\d+) size (\d+)", netlist, re.M):
        size += _CELLS_PER_MEMORY_BIT * int(width) * int(depth)
    return size
