"""Add, compare and select: one branch of the trellis on each clock."""

from amaranth.build import Platform
from amaranth.hdl import Cat, Const, Module, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...model.fixed import FLOOR, SATURATE
from ...model.mlse.design import MlseDesign
from ..parts.fixed import Fixed, Pair, pair_layout
from ..parts.multiplier import Multiplier, multiply
from ..parts.pipeline import Pipeline
from ..tracker import steps


def outlook_layout(design: MlseDesign) -> data.StructLayout:
    """What the search needs of a survivor. The metric's top bit rules a path out."""
    f = design.tracker.formats
    taps = data.ArrayLayout(pair_layout(f.prediction), design.taps)
    return data.StructLayout({"metric": f.metric.width + 1, "taps": taps})


def winner_layout(design: MlseDesign) -> data.StructLayout:
    f = design.tracker.formats
    branch = design.digit_bits * design.taps
    return data.StructLayout(
        {"valid": 1, "branch": branch, "metric": f.metric.width + 1, "error": pair_layout(f.error)}
    )


def branch_symbols(design: MlseDesign, branch: Value) -> list[Fixed]:
    """Each tap's symbol as a power of j."""
    digits = [branch.word_select(k, design.digit_bits) for k in reversed(range(design.taps))]
    return [Fixed(Cat(Const(0, 2 - design.digit_bits), digit)) for digit in digits]


class Search(wiring.Component):
    """Takes each ``branch`` in order, with the ``source`` that it leaves.

    ``latency`` clocks after the last branch into a state, ``winner`` is valid for one clock. The
    other inputs hold still meanwhile; ``sample`` may settle as late as one clock after a branch.
    """

    latency = 1 + Multiplier.latency + 3

    def __init__(self, design: MlseDesign) -> None:
        self._design, f = design, design.tracker.formats
        super().__init__(
            {
                "valid": In(1),
                "branch": In(design.digit_bits * design.taps),
                "source": In(outlook_layout(design)),
                "sample": In(pair_layout(f.sample)),
                "known": In(1),
                "known_digit": In(design.digit_bits),
                "least": In(f.metric.width),
                "winner": Out(winner_layout(design)),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        d, f, pipeline = self._design, self._design.tracker.formats, Pipeline(m, Const(1))
        echoes = [
            pipeline.stage("echo", steps.turn(Pair.of(h, f.prediction), symbol, negate=True))
            for h, symbol in zip(self.source.taps, branch_symbols(d, self.branch), strict=True)
        ]
        error = steps.total([Pair.of(self.sample, f.sample), *echoes]).narrow(
            f.error, FLOOR, SATURATE
        )
        re, im = (multiply(m, pipeline.en, part, part) for part in error)
        distance = pipeline.stage("distance", (re + im).narrow(f.metric, FLOOR, SATURATE))
        to_distance = 1 + Multiplier.latency + 1

        # Taking off the best metric so far keeps them all from growing.
        behind = pipeline.delay(
            "behind", (self.source.metric - self.least)[: f.metric.width], to_distance
        )
        metric = (Fixed.of(behind, f.metric) + distance).narrow(f.metric, FLOOR, SATURATE)
        contradicts = self.known & (self.branch[-d.digit_bits :] != self.known_digit)
        ruled_out = pipeline.delay("ruled_out", self.source.metric[-1] | contradicts, to_distance)

        candidate = Signal.like(self.winner)
        m.d.comb += [
            candidate.valid.eq(pipeline.delay("valid", self.valid, to_distance + 1, reset=True)),
            candidate.branch.eq(pipeline.delay("branch", self.branch, to_distance + 1)),
            candidate.metric.eq(pipeline.register("metric", Cat(metric.word, ruled_out))),
            candidate.error.eq(pipeline.delay("error", Cat(x.word for x in error), to_distance)),
        ]
        oldest = candidate.branch[: d.digit_bits]
        with m.If(~oldest.any() | (candidate.metric < self.winner.metric)):
            m.d.sync += self.winner.eq(candidate)
        m.d.sync += self.winner.valid.eq(candidate.valid & oldest.all())
        return m
