"""Quick seeds from runs of trusted samples. Names follow the golden model, which explains them."""

from amaranth.build import Platform
from amaranth.hdl import Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...model.ekf_fast.design import KNOWN_RING, AcquisitionDesign
from ...model.ekf_fast.plan import PACE_LEAK_BITS, RUN_BITS, RUN_LEAD_BITS, RUN_LENGTH
from ...model.fixed import FLOOR, SATURATE, WRAP, Q
from ..parts.fixed import Fixed, shape_of
from ..parts.pipeline import Pipeline
from .acquisition import polar_layout, seed_layout


class Runs(wiring.Component):
    """``seed`` is valid beside the ``sample`` that follows ``RUN_LENGTH`` trusted ones in a row."""

    def __init__(self, design: AcquisitionDesign) -> None:
        self._design, f = design, design.formats
        super().__init__({"en": In(1), "sample": In(polar_layout(f)), "seed": Out(seed_layout(f))})

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        d, f, pipeline = self._design, self._design.formats, Pipeline(m, self.en)
        previous = pipeline.register("previous", self.sample.angle, reset=True)
        step, is_trusted = (
            (self.sample.angle - previous)[: len(previous)].as_signed(),
            self.sample.known,
        )
        if d.is_psk:
            # Between unknown symbols, a step is known only to within a sector.
            is_whole = self.sample.known & pipeline.register(
                "was_known", self.sample.known, reset=True
            )
            step = Mux(is_whole, step, step[: -d.symmetry_bits].as_signed())
        step = pipeline.register("step", step, reset=True)
        if d.is_psk:
            ring = Fixed.of(self.sample.magnitude, f.magnitude).narrow(KNOWN_RING, FLOOR, SATURATE)
            is_trusted |= self._is_steady(m, pipeline, step) & ring.word.any()

        run, mean = Signal(range(RUN_LENGTH + 2)), Q(0, f.angle.fraction + RUN_BITS)
        turn = Signal(shape_of(mean), reset_less=True)
        with m.If(self.en):
            m.d.sync += run.eq(Mux(is_trusted, run + (run <= RUN_LENGTH), 0))
            # The step into sample k of the run is here one sample later.
            with m.If(run < 2):
                m.d.sync += turn.eq(0)
            with m.Elif(run < 2 + (1 << RUN_BITS)):
                m.d.sync += turn.eq(turn + step)

        assert RUN_LENGTH == (1 << RUN_BITS) + 3, "one step each to subtract, to sum and to lead"
        anchor, frequency = (
            Fixed.of(pipeline.register("anchor", previous), f.angle),
            Fixed.of(turn, mean),
        )
        phase = (anchor + (frequency << RUN_LEAD_BITS)).narrow(f.phase, FLOOR, WRAP)
        m.d.comb += [
            self.seed.valid.eq(
                pipeline.register("due", is_trusted & (run == RUN_LENGTH - 1), reset=True)
            ),
            self.seed.phase.eq(pipeline.register("phase", phase.word)),
            self.seed.frequency.eq(frequency.narrow(f.frequency, FLOOR, WRAP).word),
        ]
        return m

    def _is_steady(self, m: Module, pipeline: Pipeline, step: Value) -> Value:
        d, to = self._design, self._design.formats.power_angle
        stride = (Fixed.of(step, d.formats.angle) << d.symmetry_bits).narrow(to, FLOOR, WRAP).word
        pace = Signal(shape_of(to))
        surprise = (stride - pace)[: len(pace)].as_signed()
        with m.If(self.en):
            m.d.sync += pace.eq(pace + surprise.shift_right(PACE_LEAK_BITS))
        return pipeline.register("steady", surprise[-1] == surprise[-2], reset=True)
