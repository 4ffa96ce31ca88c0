"""Quick seeds, from a short run of samples whose angles can be trusted."""

from amaranth.build import Platform
from amaranth.hdl import Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...model.ekf_fast.constants import (
    FIRST_EVEN,
    HALVES_GAIN_BITS,
    KNOWN_RING,
    LONG_RUN,
    ROUGH_ANGLE,
    ROUGH_STEP,
    RUN_BITS,
    SEED_DELAY,
    SEED_DELAY_BITS,
    SHORT_RUN,
    STEP_LEAK_BITS,
)
from ...model.ekf_fast.design import AcquisitionDesign
from ...model.fixed import FLOOR, SATURATE, WRAP, Q
from ..parts.fixed import Fixed, at_least, complement_if, shape_of
from ..parts.pipeline import Pipeline
from .signals import quick_seed_layout, sample_layout

# Steps from a sample. Each adds one register to the last.
_TO_STEP = 1
_TO_UNWRAPPED = _TO_STEP + 1
_TO_ADVANCE = _TO_UNWRAPPED + 1
assert _TO_ADVANCE + 1 == SEED_DELAY, "a seed is for the sample after the one beside it"


class Runs(wiring.Component):
    """Gives a seed when a run of trusted samples is long enough.

    Ports
    -----
    en : In
        A step, which takes ``sample``.
    sample : In, ``sample_layout``
    preambles_only : In
        Withhold a seed from unknown symbols that is due at the next step.
    derotated : In, ``angle``
        The loop's, for that sample.
    is_lost : In
        The loop has no seed to try out, so it may have one from a short run of unknown symbols.
    seed : Out, ``quick_seed_layout``
        It describes the carrier at the next sample, which is ``SEED_DELAY`` after the run's last.
    """

    def __init__(self, design: AcquisitionDesign) -> None:
        self._design, f = design, design.formats
        self._mean = Q(0, f.angle.fraction + RUN_BITS)
        super().__init__(
            {
                "en": In(1),
                "sample": In(sample_layout(f)),
                "preambles_only": In(1),
                "derotated": In(shape_of(f.angle)),
                "is_lost": In(1),
                "seed": Out(quick_seed_layout(f)),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        d, f, pipeline = self._design, self._design.formats, Pipeline(m, self.en)
        known = self.sample.known
        previous = pipeline.register("previous", self.sample.angle, reset=True)
        was_known = pipeline.register("was_known", known, reset=True)
        step = self._within_range((self.sample.angle - previous)[: len(previous)], known)
        step = pipeline.register("step", step, reset=True)

        # ``length`` counts the run's samples before this one. So the run's sample k is in ``step``
        # while it is k + _TO_STEP, and in ``unwrapped`` while it is k + _TO_UNWRAPPED.
        length, is_trusted = Signal(range(LONG_RUN + 2)), known & (not d.seeding.leans_on_pilots)
        unwrapped = Signal(signed(self._mean.width + HALVES_GAIN_BITS), reset_less=True)
        if d.is_psk:
            ring = Fixed.of(self.sample.magnitude, f.magnitude).narrow(KNOWN_RING, FLOOR, SATURATE)
            is_regular, is_near_the_edge = self._follow_steps(m, pipeline, step)
            is_trusted |= is_regular & ring.word.any()
            gathers = pipeline.register("gathers", is_near_the_edge & ~was_known)
            backward = Mux(gathers, self._count_backward(m, length, step), 0)
            long_advance = unwrapped + (backward << (len(step) - d.symmetry_bits))
        else:
            halves = Signal.like(unwrapped)
            self._compare_halves(m, halves, length, unwrapped, last_of_first_half=LONG_RUN // 2)
            long_advance = (halves + unwrapped).shift_right(HALVES_GAIN_BITS)

        # The advance over 2**RUN_BITS symbols: that of a short run, until a long one replaces it.
        advance = Signal(shape_of(self._mean), reset_less=True)
        self._compare_halves(m, advance, length, unwrapped, last_of_first_half=SHORT_RUN // 2 - 1)
        is_long = pipeline.delay(
            "is_long", length == LONG_RUN, _TO_UNWRAPPED - _TO_STEP, reset=True
        )
        with m.If(self.en):
            longer = Mux(known == was_known, length + (length <= LONG_RUN), 1)
            m.d.sync += [
                length.eq(Mux(is_trusted, longer, 0)),
                unwrapped.eq(Mux(length == _TO_STEP, 0, unwrapped + step)),
            ]
            with m.If(is_long):
                m.d.sync += advance.eq(long_advance)

        short_will_do = known & d.seeding.trusts_preambles
        if d.seeding.trusts_clean_runs:
            short_will_do |= ~known & self.is_lost & self._is_clean(m, pipeline, length, step)
        completes_short = (length == SHORT_RUN - 1) & short_will_do
        ends = is_trusted & (known == was_known) & (completes_short | (length == LONG_RUN - 1))
        has_ended = pipeline.delay("ends", ends, _TO_STEP, reset=True)
        last_angle, is_preamble = Signal.like(previous, reset_less=True), Signal()
        data = Mux(was_known, 0, self._point_angle(pipeline)) if d.seeding.keeps_sector else 0
        with m.If(self.en & has_ended):
            m.d.sync += [last_angle.eq(previous - data), is_preamble.eq(was_known)]
        is_next = pipeline.delay("has_ended", has_ended, _TO_UNWRAPPED - _TO_STEP, reset=True)
        is_wanted = is_preamble | ~self.preambles_only

        angle, seed = Fixed.of(last_angle, f.angle), self.seed
        phase = angle + (Fixed.of(advance, self._mean) << SEED_DELAY_BITS)
        frequency = Fixed.of(self._within_range(advance, is_preamble), self._mean)
        m.d.comb += [
            seed.valid.eq(pipeline.register("is_due", is_next & is_wanted, reset=True)),
            seed.is_preamble.eq(pipeline.register("preamble", is_next & is_preamble, reset=True)),
            seed.phase.eq(phase.narrow(f.phase, FLOOR, WRAP).word),
            seed.frequency.eq(frequency.narrow(f.frequency, FLOOR, WRAP).word),
            seed.last_angle.eq(angle.narrow(ROUGH_ANGLE, FLOOR, WRAP).word),
        ]
        return m

    def _point_angle(self, pipeline: Pipeline) -> Value:
        """That of the point which the loop took the sample before for."""
        d, bits = self._design, self._design.symmetry_bits + 1
        halves = pipeline.register("half_sectors", self.derotated[-bits:])
        point = halves | 1 if d.has_points_off_axis else (halves + halves[0])[:bits]
        return point.shift_left(len(self.derotated) - bits)

    def _is_clean(self, m: Module, pipeline: Pipeline, length: Value, step: Value) -> Value:
        """Whether the steps of the run so far are even."""
        d = self._design
        power_step = Fixed.of(step, d.formats.angle) << d.symmetry_bits
        rough = power_step.narrow(ROUGH_STEP, FLOOR, WRAP).word
        change = (rough - pipeline.register("rough_step", rough))[: len(rough)]
        is_even = pipeline.register("is_even", _is_within(change, 3))
        was_clean = Signal()
        is_clean = was_clean & is_even
        with m.If(self.en):
            m.d.sync += was_clean.eq(is_clean | ~at_least(length, FIRST_EVEN))
        return is_clean

    def _within_range(self, angle: Value, is_known: Value) -> Value:
        """Half a turn either way, or for unknown PSK half a sector."""
        if not self._design.is_psk:
            return angle.as_signed()
        return Mux(is_known, angle.as_signed(), angle[: -self._design.symmetry_bits].as_signed())

    def _compare_halves(
        self, m: Module, halves: Signal, length: Value, unwrapped: Value, last_of_first_half: int
    ) -> None:
        """Makes ``halves`` the sum of the run's later angles, less that of its earlier ones."""
        with m.If(self.en):
            total = complement_if(length == last_of_first_half + _TO_UNWRAPPED, halves + unwrapped)
            m.d.sync += halves.eq(Mux(length == _TO_UNWRAPPED, 0, total))

    def _count_backward(self, m: Module, length: Value, step: Value) -> Value:
        """The run's steps that were taken as negative."""
        backward = Signal(range(LONG_RUN), reset_less=True)
        with m.If(self.en):
            m.d.sync += backward.eq(Mux(length == _TO_STEP, 0, backward + step[-1]))
        return backward

    def _follow_steps(self, m: Module, pipeline: Pipeline, step: Value) -> tuple[Value, Value]:
        """Whether the M-th power's steps are regular, and whether their mean is past 90°."""
        d, f = self._design, self._design.formats
        power_step = (Fixed.of(step, f.angle) << d.symmetry_bits).narrow(f.power_angle, FLOOR, WRAP)
        mean_step = Signal(shape_of(f.power_angle))
        deviation = (power_step.word - mean_step)[: len(mean_step)].as_signed()
        with m.If(self.en):
            m.d.sync += mean_step.eq(mean_step + deviation.shift_right(STEP_LEAK_BITS))
        is_regular = _is_within(deviation, d.seeding.regular_bits)
        return pipeline.register("is_regular", is_regular, reset=True), ~_is_within(mean_step, 2)


def _is_within(angle: Value, bits: int) -> Value:
    """Whether it is within 2**-bits of a turn from 0."""
    return angle[-bits:].all() | ~angle[-bits:].any()
