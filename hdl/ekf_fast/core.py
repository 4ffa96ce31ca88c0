"""The carrier EKF at one symbol per clock. ``model/ekf_fast/__init__.py`` states its equations."""

from amaranth.build import Platform
from amaranth.hdl import Cat, Module, ResetInserter, Signal, Value
from amaranth.lib import data, wiring

from ...model.differential import design_differential
from ...model.ekf_fast.constants import METER_DELAY
from ...model.ekf_fast.design import design_ekf_fast
from ...model.ekf_fast.params import EkfFastParams
from ...model.fixed import FLOOR, WRAP
from ..core import Core
from ..parts.differential import DifferentialDecoder
from ..parts.fixed import Fixed
from ..parts.pipeline import Pipeline
from ..parts.skid_buffer import SkidBuffer
from ..parts.slicer import Slicer
from ..sideband import carry_tag
from .acquisition import Acquisition
from .agc import Agc
from .anchor import Anchor
from .derotator import Derotator
from .front import Front
from .loop import Loop
from .meters import Meters
from .quadrant import Quadrant
from .runs import Runs


class EkfFast(Core):
    """Carrier recovery with scheduled Kalman gains, which acquires and re-acquires by itself.

    It takes a symbol on every clock, and gives its result ``latency`` clocks later. The path from
    sample to result moves whenever the output has room, with or without a sample, so it drains.
    The estimators beside it move only when a sample passes.

    Ports
    -----
    i : In, stream
        ``sample``, ``last``, ``known``, ``bits``, ``restart`` and any ``tag``.
    o : Out, stream
        ``symbol``, ``bits``, ``phase``, ``frequency``, ``locked``, ``last``; and, if the
        parameters ask for them, ``error_power``, ``data`` and ``tag``.
    controls : In
        ``phase_gain``, ``frequency_gain``, ``lock_threshold``, ``start_phase`` and
        ``start_frequency``. The datasheet gives each field's format and meaning.
    """

    params: EkfFastParams

    def __init__(self, params: EkfFastParams) -> None:
        self._design = design_ekf_fast(params)
        # Clocks from a sample at the loop. A register follows the slicer.
        slicing = Slicer.latency_for(params.formats.symbol, params.constellation) + 1
        self._to_decision = Derotator.latency + slicing
        self._decoding = DifferentialDecoder.latency * params.differential
        round_trip = Front.gain_to_output + self._to_decision + Meters.latency + Agc.latency
        assert round_trip < METER_DELAY, "the AGC's gain would come too late"
        super().__init__(params)

    @property
    def clocks_per_symbol(self) -> int:
        return 1

    @property
    def latency(self) -> int:
        front = Front.latency_for(self._design)
        return front + self._to_decision + self._decoding + SkidBuffer.latency

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.output = output = SkidBuffer(self.o.payload.shape())
        wiring.connect(m, output.o, wiring.flipped(self.o))
        pipeline = Pipeline(m, output.i.ready)

        m.submodules.front = front = Front(self._design, self.i.payload.shape())
        m.d.comb += [
            self.i.ready.eq(pipeline.en),
            front.en.eq(pipeline.en),
            front.offered.eq(self.i.valid),
            front.given.eq(self.i.payload),
        ]
        loop, quadrant = self._estimate(m, pipeline, front)
        valid = pipeline.delay("valid", front.valid, self._to_decision, reset=True)
        result = self._decide(m, pipeline, front, loop, quadrant)
        if self.params.level_control or self.params.measure_mer:
            self._measure(m, pipeline, front, loop, valid, result)

        m.d.comb += [
            output.i.valid.eq(pipeline.delay("valid", valid, self._decoding, reset=True)),
            output.i.payload.eq(pipeline.delay("result", result, self._decoding)),
        ]
        if self.params.differential:
            tables = design_differential(self.params.constellation, dvb_c=True)
            m.submodules.decoder = decoder = DifferentialDecoder(tables)
            m.d.comb += [
                decoder.en.eq(pipeline.en),
                decoder.valid.eq(valid),
                decoder.bits.eq(result.bits),
                output.i.payload.data.eq(decoder.data),
            ]
        carry_tag(m, self)
        return m

    def _estimate(self, m: Module, pipeline: Pipeline, front: Front) -> tuple[Loop, Quadrant]:
        """The seeds, the Kalman loop that they start, and the quadrant that the loop is in."""
        d = self._design
        # A restart discards all that is in flight, so a step with no sample does no harm then.
        step = pipeline.en & (front.valid | front.restart)
        restart = pipeline.en & front.restart
        runs, acquisition, anchor = (
            Runs(d.acquisition),
            Acquisition(d.acquisition),
            Anchor(d.formats),
        )
        m.submodules.runs = ResetInserter(restart)(runs)
        # A quick seed begins a new period, so that it has all of one in which to lock.
        m.submodules.acquisition = ResetInserter(restart | (step & runs.seed.valid))(acquisition)
        m.submodules.anchor = ResetInserter(restart)(anchor)
        m.submodules.loop = loop = Loop(d.loop, self.controls.shape())
        m.submodules.quadrant = quadrant = Quadrant(d.loop)

        for stage in (runs, acquisition, loop):
            m.d.comb += [stage.en.eq(step), stage.sample.eq(front.sample)]
        m.d.comb += [
            runs.preambles_only.eq(anchor.holds),
            anchor.en.eq(step),
            anchor.quick.eq(runs.seed),
            anchor.blind.eq(acquisition.seed),
            loop.restart.eq(front.restart),
            loop.controls.eq(self.controls),
            loop.quick.eq(runs.seed),
            loop.blind.eq(acquisition.seed),
            quadrant.en.eq(pipeline.en),
            quadrant.valid.eq(front.valid),
            quadrant.restart.eq(front.restart),
            quadrant.known.eq(front.sample.known),
            quadrant.carried.eq(anchor.carried),
            quadrant.estimate.eq(loop.estimate),
            quadrant.derotated.eq(loop.derotated),
        ]
        return loop, quadrant

    def _decide(
        self, m: Module, pipeline: Pipeline, front: Front, loop: Loop, quadrant: Quadrant
    ) -> data.View:
        """The symbol, its bits, and the estimate that gave them."""
        f, estimate = self._design.formats, loop.estimate
        m.submodules.derotator = derotator = Derotator(self._design)
        m.submodules.slicer = slicer = Slicer(f.symbol, self.params.constellation)
        m.d.comb += [
            derotator.en.eq(pipeline.en),
            derotator.magnitude.eq(front.sample.magnitude),
            derotator.angle.eq(front.received_angle),
            derotator.phase.eq(estimate.phase),
            derotator.quadrant.eq(quadrant.quadrant),
            slicer.en.eq(pipeline.en),
            slicer.symbol.eq(derotator.symbol),
        ]

        result = Signal.like(self.o.payload, name="decided")
        slicing = self._to_decision - derotator.latency
        frequency = Fixed.of(estimate.frequency, f.frequency).narrow(f.frequency_out, FLOOR, WRAP)
        passing = Cat(frequency.word, estimate.locked, front.last)
        m.d.comb += [
            result.symbol.eq(pipeline.delay("symbol", derotator.symbol, slicing)),
            result.bits.eq(pipeline.register("bits", slicer.bits)),
            result.phase.eq(pipeline.delay("phase", derotator.phase_out, slicing)),
            Cat(result.frequency, result.locked, result.last).eq(
                self._delay_reports(m, pipeline, passing, self._to_decision)
            ),
        ]
        return result

    def _delay_reports(self, m: Module, pipeline: Pipeline, reports: Value, steps: int) -> Value:
        return pipeline.delay("passing", reports, steps)

    def _measure(
        self,
        m: Module,
        pipeline: Pipeline,
        front: Front,
        loop: Loop,
        valid: Value,
        result: data.View,
    ) -> None:
        """The error power into ``result``, and the AGC's gain back to ``front``."""
        m.submodules.meters = meters = Meters(self._design)
        m.d.comb += [
            meters.en.eq(pipeline.en),
            meters.valid.eq(valid),
            meters.symbol.eq(result.symbol),
            meters.bits.eq(result.bits),
        ]
        if self.params.measure_mer:
            m.d.comb += result.error_power.eq(meters.error_power)
        if self.params.level_control:
            m.submodules.agc = agc = Agc(self._design.agc, self._to_decision + meters.latency)
            m.d.comb += [
                agc.en.eq(pipeline.en),
                agc.sample.eq(front.sample),
                agc.expected_magnitude.eq(front.expected_magnitude),
                agc.estimate.eq(loop.estimate),
                agc.valid.eq(pipeline.delay("valid", valid, meters.latency, reset=True)),
                agc.radial_error.eq(meters.radial_error),
                front.gain.eq(agc.gain),
            ]
