"""The Kalman gains, from a schedule after the latest seed, and then the tuner or the controls."""

from typing import NamedTuple

import numpy as np
from amaranth.build import Platform
from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...model.arrays import Ints
from ...model.ekf_fast.constants import (
    BLIND,
    CONTROLS_OUT,
    FIRST_GEAR_BITS,
    FIRST_RUNG_OUT,
    GEARS,
    LOOP_DELAY,
    QUICK,
    TUNED_GEAR,
    TUNER_LEAK_BITS,
)
from ...model.ekf_fast.design import LoopDesign
from ...model.fixed import Format
from ..parts.fixed import Fixed, bit_length
from ..parts.pipeline import Pipeline
from ..parts.rom import lookup

assert (GEARS - 1).bit_count() == 1, "the tables are addressed by all but the gear's top bit"
assert LOOP_DELAY <= 1 << FIRST_GEAR_BITS, "is_measured looks only at the first gear's bits"


class Gears(wiring.Component):
    """Counts the samples since the latest seed. It has no reset but ``clear``.

    Ports
    -----
    en : In
        A step, on which a sample passes.
    clear : In
        The next sample is the first after a seed or a restart.
    next_schedule : In
        ``BLIND`` or ``QUICK``, taken with ``clear``.
    schedule, gear : Out
        Those of this sample.
    is_tuned_next : Out
        The next sample's gear is at least ``TUNED_GEAR``, unless ``clear`` is high.
    leaks : Out
        High on one sample in 2**TUNER_LEAK_BITS.
    is_wide : Out
        This sample goes through the wide detector.
    is_measured : Out
        The correction that is now due comes from a sample since the latest seed.
    """

    def __init__(self, design: LoopDesign) -> None:
        self._design = design
        super().__init__(
            {
                "en": In(1),
                "clear": In(1),
                "next_schedule": In(1),
                "schedule": Out(1),
                "gear": Out(range(GEARS)),
                "is_tuned_next": Out(1),
                "leaks": Out(1),
                "is_wide": Out(1),
                "is_measured": Out(1),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m, wide_gears = Module(), self._design.wide_gears
        next_age = Signal(FIRST_GEAR_BITS + GEARS - 1, reset_less=True)
        gear = Signal(range(GEARS), reset_less=True)
        schedule, is_measured = Signal(reset_less=True), Signal(reset_less=True)
        with m.If(self.en & self.clear):
            m.d.sync += [
                schedule.eq(self.next_schedule),
                next_age.eq(1),
                gear.eq(0),
                is_measured.eq(0),
            ]
        with m.Elif(self.en):
            # The age's top bit sticks, and keeps the loop in its last gear.
            counted = (next_age + 1)[: len(next_age)]
            m.d.sync += [
                next_age.eq(Cat(counted[:-1], counted[-1] | next_age[-1])),
                gear.eq(bit_length(next_age[FIRST_GEAR_BITS:])),
                is_measured.eq(is_measured | (next_age[:FIRST_GEAR_BITS] == LOOP_DELAY - 1)),
            ]
        # Linters warn of a comparison with zero, which is never true.
        is_wide = [gear < wide_gears[each] if wide_gears[each] else 0 for each in (BLIND, QUICK)]
        m.d.comb += [
            self.schedule.eq(schedule),
            self.gear.eq(gear),
            self.is_tuned_next.eq(next_age[FIRST_GEAR_BITS + TUNED_GEAR - 1 :].any()),
            self.leaks.eq(~next_age[:TUNER_LEAK_BITS].any()),
            self.is_wide.eq(Mux(schedule == BLIND, *is_wide)),
            self.is_measured.eq(is_measured),
        ]
        return m


class Choice(NamedTuple):
    """Which gains a sample has."""

    gears: Gears
    is_tuned: Signal
    rung: Signal
    """These two stay 0 if no tuner drives them."""

    @classmethod
    def of(cls, gears: Gears, d: LoopDesign) -> "Choice":
        return cls(gears, Signal(name="is_tuned"), Signal(range(max(d.rungs, 2)), name="rung"))

    @property
    def gear_out(self) -> Value:
        """As the field ``gear``."""
        gears = self.gears
        untuned = Mux(gears.gear[-1], CONTROLS_OUT, Cat(gears.gear[:-1], gears.schedule))
        return Mux(self.is_tuned, FIRST_RUNG_OUT | self.rung, untuned)


def kalman_gains(
    pipeline: Pipeline, d: LoopDesign, controls: data.View, choice: Choice
) -> tuple[Fixed, Fixed]:
    """Table I, A: K = (k0, k1), one step after their choice."""
    gears = choice.gears

    def gain(name: str, table: Ints, control: Value, gain_format: Format) -> Fixed:
        schedules, rungs = np.split(table, [FIRST_RUNG_OUT])
        word = lookup(schedules, gain_format, Cat(gears.gear[:-1], gears.schedule))
        word = Mux(gears.gear[-1], control, word)
        if len(rungs):
            rungs = np.pad(rungs, (0, (1 << len(choice.rung)) - len(rungs)), "edge")
            word = Mux(choice.is_tuned, lookup(rungs, gain_format, choice.rung), word)
        return Fixed.of(pipeline.register(name, word), gain_format)

    return (
        gain("k0", d.phase_gains, controls.phase_gain, d.phase_gain_format),
        gain("k1", d.frequency_gains, controls.frequency_gain, d.frequency_gain_format),
    )
