"""What known symbols give besides a measurement: a seed, and the quadrant."""

from amaranth.build import Platform
from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...model.ekf_fast.loop import QUADRANT_VOTES
from ...model.ekf_fast.params import EkfFastFormats
from ...model.ekf_fast.plan import PREAMBLE_BITS, PREAMBLE_LEAD_BITS, PREAMBLE_LENGTH
from ...model.fixed import FLOOR, NEAREST, UQ, WRAP, Q
from ..parts.fixed import Fixed, shape_of
from ..parts.pipeline import Pipeline
from .acquisition import polar_layout, seed_layout


class Preamble(wiring.Component):
    """``seed`` is valid beside the ``PREAMBLE_LENGTH``-th known ``sample`` in a row."""

    def __init__(self, formats: EkfFastFormats) -> None:
        self._formats = formats
        super().__init__(
            {"en": In(1), "sample": In(polar_layout(formats)), "seed": Out(seed_layout(formats))}
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        f, pipeline = self._formats, Pipeline(m, self.en)
        run = Signal(range(PREAMBLE_LENGTH + 1))
        due = pipeline.register("due", self.sample.known & (run == PREAMBLE_LENGTH - 2), reset=True)

        previous = pipeline.register("previous", self.sample.angle)
        step = pipeline.register(
            "step", (self.sample.angle - previous)[: len(previous)].as_signed()
        )
        mean = Q(0, f.angle.fraction + PREAMBLE_BITS)
        turn = Signal(shape_of(mean), reset_less=True)
        with m.If(self.en):
            m.d.sync += run.eq(Mux(self.sample.known, run + (run != PREAMBLE_LENGTH), 0))
            # The step into sample k of the run is here two samples later.
            with m.If(run < 2):
                m.d.sync += turn.eq(0)
            with m.Elif(run < 2 + (1 << PREAMBLE_BITS)):
                m.d.sync += turn.eq(turn + step)

        assert PREAMBLE_LENGTH == (1 << PREAMBLE_BITS) + 4, (
            "two steps to sum, one to lead, one to use"
        )
        anchor, frequency = (
            Fixed.of(pipeline.register("anchor", previous), f.angle),
            Fixed.of(turn, mean),
        )
        phase = (anchor + (frequency << PREAMBLE_LEAD_BITS)).narrow(f.phase, FLOOR, WRAP)
        m.d.comb += [
            self.seed.valid.eq(due & self.sample.known),
            self.seed.phase.eq(pipeline.register("phase", phase.word)),
            self.seed.frequency.eq(frequency.narrow(f.frequency, FLOOR, WRAP).word),
        ]
        return m


class Quadrant(wiring.Component):
    """Takes a known symbol's ``offset`` on each step of ``en``.

    ``quadrant`` counts the sectors by which the loop's phase is wrong.
    """

    def __init__(self, formats: EkfFastFormats, symmetry_bits: int) -> None:
        self._formats = formats
        super().__init__(
            {"en": In(1), "offset": In(shape_of(formats.angle)), "quadrant": Out(symmetry_bits)}
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        sector = UQ(0, len(self.quadrant))
        vote = Fixed.of(self.offset, self._formats.angle).narrow(sector, NEAREST, WRAP).word
        candidate, votes = Signal.like(self.quadrant), Signal(range(QUADRANT_VOTES))
        with m.If(self.en):
            with m.If(vote != candidate):
                m.d.sync += [candidate.eq(vote), votes.eq(1)]
            with m.Elif(votes == QUADRANT_VOTES - 1):
                m.d.sync += self.quadrant.eq(candidate)
            with m.Else():
                m.d.sync += votes.eq(votes + 1)
        return m
