"""The one-pole filter that takes the band edges out of the signal."""

from typing import NamedTuple

from amaranth.hdl import Module, Signal
from amaranth.lib import data

from ...model.fixed import FLOOR, SATURATE
from ...model.receiver.formats import ReceiverFormats
from ..parts.fixed import Fixed, Pair, pair_layout
from ..parts.flow import Flow


class Edges(NamedTuple):
    """Those of the sample in step 1."""

    between: Pair
    """w[n − 1]. For an on-time sample, that is the mid one."""
    change: Pair
    """w[n] − w[n − 2]. For an on-time sample, that is the transition."""


def band_edges(
    m: Module, flow: Flow, f: ReceiverFormats, leak_bits: int, sample: data.View
) -> Edges:
    """w[n] = y[n] − (1 − 2**-leak_bits)·w[n − 2], in step 0."""
    words = [Signal(pair_layout(f.edge), name=f"edge_{age}") for age in range(3)]
    latest, between, before = (Pair.of(word, f.edge) for word in words)

    def filtered(y: Fixed, earlier: Fixed) -> Fixed:
        leak = Fixed.of(earlier.word.shift_right(leak_bits), f.edge)
        return (y - earlier + leak).narrow(f.edge, FLOOR, SATURATE)

    y = Pair.of(sample, f.leveled).narrow(f.edge, FLOOR, SATURATE)
    with m.If(flow.passes(0)):
        m.d.sync += y.each(filtered, between).drives(words[0])
        m.d.sync += [words[1].eq(words[0]), words[2].eq(words[1])]
    return Edges(between, latest.minus(before))
