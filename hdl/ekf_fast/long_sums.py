"""Finds a carrier that is too weak for one period, from the correlations of many."""

from amaranth.build import Platform
from amaranth.hdl import Cat, Module, Mux, Shape, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...model.ekf_fast.constants import LONG_SUM, LONG_SUM_BITS, PROMISING_SUM, WEAK_SEED_BITS
from ..parts.fixed import at_least, magnitude_of, pair_layout
from ..parts.pipeline import Pipeline
from ..parts.ram import Ram


class LongSums(wiring.Component):
    """Keeps a sum for each lag in RAM. Reset cancels a store, and only ``clear`` empties them.

    Ports
    -----
    en : In
        A step.
    clear : In
        With ``en``: forget all periods so far.
    fetch : In
        Read the next lag's sum. It is high once for each lag, at most on every second step.
    kept : Out, complex ``LONG_SUM``
        That sum, for two steps from the next.
    signs : In, (re, im)
        Those of the lag's correlation, on the first of these steps.
    begins_period, ends_period : In
        A period that is cut short has no end.
    is_promising : Out
        The first lag's latest ``kept`` showed a carrier.
    is_their_turn : Out
        If promising, they may give this period's seed.
    """

    def __init__(self, lags: int) -> None:
        self._lags = lags
        flags = {name: In(1) for name in ("en", "clear", "fetch", "begins_period", "ends_period")}
        sums = {"kept": Out(pair_layout(LONG_SUM)), "signs": In(2)}
        super().__init__(flags | sums | {"is_promising": Out(1), "is_their_turn": Out(1)})

    def elaborate(self, platform: Platform | None) -> Module:
        m, layout = Module(), self.kept.shape()
        pipeline = Pipeline(m, self.en)
        m.submodules.sums = ram = Ram(Shape(layout.size), self._lags)
        periods = Signal(LONG_SUM_BITS, reset_less=True)
        has_sums, is_promising = Signal(reset_less=True), Signal(reset_less=True)
        next_row, row = (Signal(range(self._lags), reset_less=True) for _ in range(2))
        stores = pipeline.delay("fetched", self.fetch, 2, reset=True)
        halves = pipeline.register("halves", ~periods.any())
        stored, added = data.View(layout, ram.read_data), Signal(layout)
        for part, is_negative in zip(
            ("re", "im"), pipeline.register("signs", self.signs), strict=True
        ):
            kept = Mux(halves, stored[part].shift_right(1), stored[part])
            m.d.comb += [
                self.kept[part].eq(Mux(has_sums, kept, 0)),
                added[part].eq(self.kept[part] + Cat(1, is_negative).as_signed()),
            ]
        m.d.comb += [
            ram.read_en.eq(self.en & self.fetch),
            ram.read_address.eq(next_row),
            ram.write_en.eq(self.en & stores),
            ram.write_address.eq(row),
            ram.write_data.eq(added),
            self.is_promising.eq(is_promising),
            self.is_their_turn.eq(periods[:WEAK_SEED_BITS].all()),
        ]
        with m.If(self.en):
            m.d.sync += next_row.eq(Mux(self.begins_period, 0, next_row + self.fetch))
            m.d.sync += row.eq(Mux(self.fetch, next_row, row))
        with m.If(self.en & stores & (row == 0)):
            m.d.sync += is_promising.eq(reaches(self.kept, PROMISING_SUM))
        with m.If(self.en & self.ends_period):
            m.d.sync += [periods.eq(periods + 1), has_sums.eq(1)]
        with m.If(self.en & self.clear):
            m.d.sync += Cat(periods, has_sums, is_promising).eq(0)
        return m


def reaches(pair: data.View, size: int) -> Value:
    return at_least(magnitude_of(pair.re), size) | at_least(magnitude_of(pair.im), size)
