"""Each survivor's tracker and path, and their update along a winning branch."""

from amaranth.build import Platform
from amaranth.hdl import Cat, Const, Module, Mux
from amaranth.lib import data, memory, wiring
from amaranth.lib.wiring import In, Out

from ...model.fixed import FLOOR, SATURATE, Format
from ...model.mlse.design import MlseDesign
from ..parts.fixed import Fixed, Pair, pair_layout, shape_of
from ..parts.multiplier import Multiplier, multiply
from ..parts.pipeline import Pipeline
from ..tracker import steps
from ..tracker.steps import Tap
from .search import branch_symbols, outlook_layout, winner_layout


def gains_layout(design: MlseDesign) -> data.ArrayLayout:
    t = design.tracker
    pair = data.StructLayout({"tap": shape_of(t.tap_gain), "slope": shape_of(t.slope_gain)})
    return data.ArrayLayout(pair, design.gain_pairs)


class Survivors(wiring.Component):
    """Two banks of survivors. Each ``winner`` reads ``bank``, and ``latency`` clocks later has
    written the other.

    ``outlook`` follows ``looked_up`` in ``bank`` by one clock. While no winner comes, ``path``
    follows ``best`` in the other bank likewise. Only the taps set in ``learning`` learn; the rest
    go to zero. ``wiping`` also zeroes the metrics and the newest digits.
    """

    latency = Multiplier.latency + 2

    def __init__(self, design: MlseDesign) -> None:
        self._design, state_bits = design, design.digit_bits * (design.taps - 1)
        super().__init__(
            {
                "bank": In(1),
                "winner": In(winner_layout(design)),
                "gains": In(gains_layout(design)),
                "learning": In(design.taps),
                "wiping": In(1),
                "looked_up": In(state_bits),
                "outlook": Out(outlook_layout(design)),
                "best": In(state_bits),
                "path": Out(data.ArrayLayout(design.digit_bits, design.depth + 2)),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        d, f, pipeline = self._design, self._design.tracker.formats, Pipeline(m, Const(1))
        tap = data.StructLayout({"tap": pair_layout(f.tap), "slope": pair_layout(f.slope)})
        survivor = data.StructLayout(
            {"path": len(self.path.as_value()), "taps": data.ArrayLayout(tap, d.taps)}
        )

        # The search reads on every clock, so it gets a narrow copy of its own.
        banks = 2 << len(self.best)
        m.submodules.outlooks = outlooks = memory.Memory(
            shape=outlook_layout(d), depth=banks, init=[]
        )
        m.submodules.store = survivors = memory.Memory(shape=survivor, depth=banks, init=[])
        look, read = outlooks.read_port(), survivors.read_port()
        source = Cat(self.winner.branch[: len(self.best)], self.bank)
        m.d.comb += [
            look.addr.eq(Cat(self.looked_up, self.bank)),
            self.outlook.eq(look.data),
            read.addr.eq(Mux(self.winner.valid, source, Cat(self.best, ~self.bank))),
            self.path.eq(read.data.path),
        ]

        branch = pipeline.delay("branch", self.winner.branch, Multiplier.latency)
        symbols, weighed = branch_symbols(d, branch), self._weigh(m)
        writes = outlooks.write_port(), survivors.write_port()
        outlook, updated = (port.data for port in writes)
        for k in range(d.taps):
            old = Tap(
                Pair.of(read.data.taps[k].tap, f.tap), Pair.of(read.data.taps[k].slope, f.slope)
            )
            new = self._update(pipeline, old, weighed[k % len(weighed)], symbols[k], k)
            m.d.comb += [
                *new.tap.drives(updated.taps[k].tap),
                *new.slope.drives(updated.taps[k].slope),
                *steps.predicted(d.tracker, new).drives(outlook.taps[k]),
            ]

        branch = pipeline.register("branch", branch)
        newest = Mux(self.wiping, 0, branch[-d.digit_bits :])
        metric = pipeline.delay("metric", Mux(self.wiping, 0, self.winner.metric), self.latency - 1)
        valid = pipeline.delay("valid", self.winner.valid, self.latency - 1, reset=True)
        m.d.comb += [
            outlook.metric.eq(metric),
            updated.path.eq(Cat(newest, pipeline.delay("path", read.data.path, self.latency - 2))),
        ]
        for port in writes:
            m.d.comb += [port.en.eq(valid), port.addr.eq(Cat(branch[d.digit_bits :], ~self.bank))]
        return m

    def _weigh(self, m: Module) -> list[Tap]:
        """The winner's error times each pair of gains."""
        t = self._design.tracker
        error = Pair.of(self.winner.error, t.formats.error)

        def step(gain: Fixed, to: Format) -> Pair:
            return steps.to_step(
                t, Pair(*(multiply(m, Const(1), part, gain) for part in error)), to
            )

        return [
            Tap(
                step(Fixed.of(pair.tap, t.tap_gain), t.formats.tap),
                step(Fixed.of(pair.slope, t.slope_gain), t.formats.slope),
            )
            for pair in self.gains
        ]

    def _update(self, pipeline: Pipeline, old: Tap, weighed: Tap, symbol: Fixed, k: int) -> Tap:
        """Tap k, two clocks after ``old`` and one after ``weighed``."""
        t = self._design.tracker
        modelled = (
            [pipeline.stage("advanced", steps.advanced(t, old))],
            [pipeline.stage("slope", old.slope), *steps.drag_terms(t, pipeline.stage, old)],
        )
        updated = []
        for terms, step, to in zip(
            modelled, weighed, (t.formats.tap, t.formats.slope), strict=True
        ):
            total = pipeline.stage(
                "total", steps.total([*terms, steps.turn(step, symbol, conjugate=True)])
            )
            kept = total.narrow(to, FLOOR, SATURATE)
            updated.append(kept.each(lambda part: part.derive(Mux(self.learning[k], part.word, 0))))
        return Tap(*updated)
