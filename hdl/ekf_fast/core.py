"""The carrier EKF at one symbol per clock. ``model/ekf_fast/__init__.py`` states its equations."""

from typing import ClassVar

from amaranth.build import Platform
from amaranth.hdl import Cat, Const, Module, ResetInserter, Signal, Value
from amaranth.lib import data, wiring

from ...model.differential import design_differential
from ...model.ekf_fast.constants import METER_DELAY
from ...model.ekf_fast.design import design_ekf_fast
from ...model.ekf_fast.params import EkfFastParams
from ...model.fixed import FLOOR, WRAP
from ..core import Core
from ..parts.delay_line import DelayLine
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
from .signals import phased_layout
from .smoother import Padder, Smoother


class EkfFast(Core):
    """Carrier recovery by a Kalman loop, which acquires, tunes itself and re-acquires.

    It takes a symbol on every clock, and gives its result ``latency`` clocks later. The path from
    sample to result moves whenever the output has room, with or without a sample, so it drains.
    The estimators beside it move only when a sample passes.

    Ports
    -----
    i : In, stream
        ``sample``, ``last``, ``known``, ``bits``, ``restart`` and any ``tag``.
    o : Out, stream
        ``symbol``, ``bits``, ``phase``, ``frequency``, ``locked``, ``last``; and, if the
        parameters ask for them, ``error_power``, ``data``, ``tag`` and ``gear``.
    controls : In
        ``phase_gain``, ``frequency_gain``, ``lock_threshold``, ``start_phase``,
        ``start_frequency`` and any ``self_tuning``. The datasheet describes each field.
    """

    params: EkfFastParams
    _outlet: ClassVar[type[SkidBuffer]] = SkidBuffer

    def __init__(self, params: EkfFastParams) -> None:
        self._design = design_ekf_fast(params)
        # Clocks from a sample at the loop. A register follows the slicer.
        self._smoothing = Smoother.latency * params.smooth
        slicing = Slicer.latency_for(params.formats.symbol, params.constellation) + 1
        self._to_decision = self._smoothing + Derotator.latency + slicing
        self._decoding = DifferentialDecoder.latency * params.differential
        round_trip = Front.gain_to_output + self._to_decision + Meters.latency + Agc.latency
        assert round_trip < METER_DELAY, "the AGC's gain would come too late"
        super().__init__(params)

    @property
    def clocks_per_symbol(self) -> int:
        return 1

    @property
    def latency(self) -> int:
        """With ``smooth``, it is from the sample that releases the result."""
        front = Padder.latency * bool(self.params.decision_delay) + Front.latency_for(self._design)
        return front + self._to_decision + self._decoding + self._outlet.latency

    @property
    def longest_silence(self) -> int:
        return self.latency + self.params.decision_delay

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.output = output = self._outlet(self.o.payload.shape())
        wiring.connect(m, output.o, wiring.flipped(self.o))
        pipeline = Pipeline(m, output.i.ready)

        m.submodules.front = front = Front(self._design, self.i.payload.shape())
        given = self.i
        if self.params.decision_delay:
            m.submodules.padder = padder = Padder(self.i.payload.shape())
            wiring.connect(m, wiring.flipped(self.i), padder.i)
            given = padder.o
        m.d.comb += [
            given.ready.eq(pipeline.en),
            front.en.eq(pipeline.en),
            front.offered.eq(given.valid),
            front.given.eq(given.payload),
        ]
        loop, quadrant = self._estimate(m, pipeline, front)
        valid = pipeline.delay("valid", front.valid, self._to_decision, reset=True)
        phased, is_real = self._phase(m, pipeline, front, loop)
        result = self._decide(m, pipeline, phased, loop, quadrant)
        if self.params.level_control or self.params.measure_mer:
            self._measure(m, pipeline, front, loop, valid, result)
        if self.params.decision_delay:
            valid &= pipeline.delay("is_real", is_real, self._to_decision - self._smoothing)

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
        m.submodules.loop = loop = Loop(d.loop, self.controls.shape(), self.params.tuner_words)
        m.submodules.quadrant = quadrant = Quadrant(d.loop)

        for stage in (runs, acquisition, loop):
            m.d.comb += [stage.en.eq(step), stage.sample.eq(front.sample)]
        m.d.comb += [
            runs.preambles_only.eq(anchor.holds),
            runs.derotated.eq(loop.derotated),
            runs.is_lost.eq(loop.is_lost),
            acquisition.restart.eq(front.restart),
            acquisition.is_cut_short.eq(runs.seed.valid),
            acquisition.wants_early.eq(loop.wants_early),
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

    def _phase(
        self, m: Module, pipeline: Pipeline, front: Front, loop: Loop
    ) -> tuple[data.View, Value]:
        """A sample with its phase, by way of any smoother, and whether it is a real one."""
        phased = Signal(phased_layout(self._design.formats))
        m.d.comb += [
            phased.magnitude.eq(front.sample.magnitude),
            phased.angle.eq(front.received_angle),
            phased.phase.eq(loop.estimate.phase),
            phased.last.eq(front.last),
        ]
        if not self.params.smooth:
            return phased, Const(1)
        m.submodules.smoother = smoother = Smoother(self._design.formats)
        m.d.comb += [
            smoother.en.eq(pipeline.en),
            smoother.valid.eq(front.valid),
            smoother.restart.eq(front.restart),
            smoother.i.eq(phased),
            smoother.frequency.eq(loop.estimate.frequency),
        ]
        return smoother.o, smoother.is_real

    def _decide(
        self, m: Module, pipeline: Pipeline, phased: data.View, loop: Loop, quadrant: Quadrant
    ) -> data.View:
        """The symbol, its bits, and the estimate that gave them."""
        f, estimate = self._design.formats, loop.estimate
        m.submodules.derotator = derotator = Derotator(self._design)
        m.submodules.slicer = slicer = Slicer(f.symbol, self.params.constellation)
        m.d.comb += [
            derotator.en.eq(pipeline.en),
            derotator.magnitude.eq(phased.magnitude),
            derotator.angle.eq(phased.angle),
            derotator.phase.eq(phased.phase),
            derotator.quadrant.eq(pipeline.delay("quadrant", quadrant.quadrant, self._smoothing)),
            slicer.en.eq(pipeline.en),
            slicer.symbol.eq(derotator.symbol),
        ]

        result = Signal.like(self.o.payload, name="decided")
        deciding = self._to_decision - self._smoothing
        frequency = Fixed.of(estimate.frequency, f.frequency).narrow(f.frequency_out, FLOOR, WRAP)
        reports = {"frequency": frequency.word, "locked": estimate.locked}
        reports |= {"gear": estimate.gear} if self.params.is_self_tuning else {}

        last = pipeline.delay("last", phased.last, Quadrant.latency)

        def waited(name: str, word: Value, steps: int) -> Value:
            m.submodules[name] = line = DelayLine(word.shape(), steps)
            m.d.comb += [line.en.eq(pipeline.en), line.i.eq(word)]
            return line.o

        m.d.comb += [
            result.symbol.eq(
                pipeline.delay("symbol", derotator.symbol, deciding - derotator.latency)
            ),
            result.bits.eq(pipeline.register("bits", slicer.bits)),
            Cat(result.phase, result.last).eq(
                waited("phase", Cat(derotator.phase_out, last), deciding - Quadrant.latency)
            ),
            Cat(result[name] for name in reports).eq(
                waited("reports", Cat(reports.values()), self._to_decision)
            ),
        ]
        return result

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
