"""The Kalman loop and its lock detector. Names follow the golden model."""

from amaranth.build import Platform
from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...model.ekf_fast.design import LoopDesign
from ...model.ekf_fast.plan import FIRST_GEAR_BITS, GEARS, LOOP_DELAY
from ...model.fixed import FLOOR, SATURATE, WRAP, Format
from ..parts.fixed import Fixed, shape_of
from ..parts.multiplier import Multiplier
from ..parts.pipeline import Pipeline
from ..parts.rom import Rom
from .acquisition import polar_layout, seed_layout


class Loop(wiring.Component):
    """Tracks phase and frequency, taking a ``sample`` on each step of ``en``.

    ``phase``, ``frequency`` and ``locked`` belong to the sample now at the input; they depend on
    earlier samples only. ``offset``, that sample's angle less the phase, follows one step later.
    A valid ``seed`` is taken unless ``locked`` is high, and discards the measurements in flight.

    Every register here moves with the samples, not with the clock. So the loop's delay is a fixed
    number of symbols, however the streams pause.
    """

    def __init__(self, design: LoopDesign) -> None:
        self._design, f = design, design.formats
        super().__init__(
            {
                "en": In(1),
                "sample": In(polar_layout(f)),
                "seed": In(seed_layout(f)),
                "offset": Out(shape_of(f.angle)),
                "phase": Out(shape_of(f.phase)),
                "frequency": Out(shape_of(f.frequency)),
                "locked": Out(1),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        d, f, pipeline = self._design, self._design.formats, Pipeline(m, self.en)
        age = Signal(FIRST_GEAR_BITS + GEARS - 1)
        evidence = Signal(shape_of(f.evidence))
        measured = Signal()  # whether the measurement now due is of a sample since the seed

        # Step 1: derotate.
        predicted = Fixed.of(self.phase, f.phase).narrow(f.angle, FLOOR, WRAP)
        offset = (Fixed.of(self.sample.angle, f.angle) - predicted).narrow(f.angle, FLOOR, WRAP)
        m.d.comb += self.offset.eq(pipeline.register("derotated", offset.word))
        ring = Fixed.of(self.sample.magnitude, f.magnitude).narrow(f.ring, FLOOR, SATURATE)
        bearing = (Fixed.of(self.offset, f.angle) << d.symmetry_bits).narrow(f.bearing, FLOOR, WRAP)

        # Step 2: measure, and look up the gains that are scheduled for this age.
        m.submodules.detector = detector = Rom(error=(d.errors, f.error), score=(d.scores, f.score))
        m.submodules.gains = gains = Rom(
            phase=(d.phase_gains, d.phase_gain_format),
            frequency=(d.frequency_gains, d.frequency_gain_format),
        )
        m.d.comb += [
            detector.en.eq(self.en),
            detector.address.eq(Cat(bearing.word, pipeline.register("ring", ring.word))),
            gains.en.eq(self.en),
            gains.address.eq(pipeline.register("gear", _bit_length(age[FIRST_GEAR_BITS:]))),
        ]

        # Steps 3 and 4: weigh.
        def weigh(name: str, gain: Value, gain_format: Format, to: Format) -> Value:
            m.submodules[name] = product = Multiplier(shape_of(f.error), shape_of(gain_format))
            m.d.comb += [
                product.en.eq(self.en),
                product.a.eq(detector.data.error),
                product.b.eq(gain),
            ]
            exact = Fixed(product.product, f.error.fraction + gain_format.fraction)
            return exact.narrow(to, FLOOR, WRAP).word

        phase_step = weigh("phase_step", gains.data.phase, d.phase_gain_format, f.phase)
        frequency_step = weigh(
            "frequency_step", gains.data.frequency, d.frequency_gain_format, f.frequency
        )
        score = pipeline.delay("score", detector.data.score, Multiplier.latency)
        assert 1 + Rom.latency + Multiplier.latency + 1 == LOOP_DELAY

        # Step 5: update.
        advance = Fixed.of(self.frequency, f.frequency).narrow(f.phase, FLOOR, WRAP).word
        total = Fixed.of(evidence + score, f.evidence)
        with m.If(self.en & self.seed.valid & ~self.locked):
            m.d.sync += [
                self.phase.eq(self.seed.phase),
                self.frequency.eq(self.seed.frequency),
                evidence.eq(0),
                age.eq(0),
                measured.eq(0),
            ]
        with m.Elif(self.en):
            m.d.sync += self.phase.eq(self.phase + advance + Mux(measured, phase_step, 0))
            with m.If(~age[-1]):
                m.d.sync += age.eq(age + 1)
            with m.If(age[:FIRST_GEAR_BITS] == LOOP_DELAY - 2):
                m.d.sync += measured.eq(1)
            with m.If(measured):
                m.d.sync += [
                    self.frequency.eq(self.frequency + frequency_step),
                    evidence.eq(total.narrow(f.evidence, FLOOR, SATURATE).word),
                ]
                # A sequential test: lock comes when the evidence overflows, and goes when it runs out.
                with m.If(total.word[len(evidence) :].any()):
                    m.d.sync += self.locked.eq(~total.negative.word)
        return m


def _bit_length(word: Value) -> Value:
    length = Value.cast(0)
    for place, bit in enumerate(word, start=1):
        length = Mux(bit, place, length)
    return length
