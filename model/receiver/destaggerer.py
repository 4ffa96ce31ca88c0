"""The destaggerer: makes QPSK of OQPSK, for the stages after it.

Q is half a symbol late, but the two rails can only be told apart without the carrier. So a Costas
loop takes that off, and then I waits for one sample. An on-time sample so has a symbol's Q, and the
I of half a symbol before. Until the carrier is ``found`` that is no QPSK, and the timing loop is
given zeros in its place, so that it waits in its first gear.

``ekf-fast`` gets the angle back, as it does the mixer's, and so it still reports the true carrier.
It may settle any number of quarter turns from the Costas loop, which would mix up the rails.
``realign`` takes those turns off its results.
"""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Ints
from ..fixed import FLAG, FLOOR, NEAREST, WRAP, Format, Q, narrow
from ..jit import compiled
from ..pair import Pair
from ..payload import Field, Payload
from ..record import Record
from ..results import Reception
from ..stage import tag_field
from .costas import CostasDesign, CostasParams, CostasState, costas_mid, costas_symbol
from .filters import raised_cosine
from .formats import ReceiverFormats
from .mixer import MixerDesign, MixerParams, mix
from .oscillators import SHIFT
from .step import StepModel, StepParams, complex_field

ROUGH_ROTATION = Q(0, 5)
"""Enough of a sample's rotation to tell by how many quarter turns ``ekf-fast`` differs from it."""
QUARTERS = Q(0, 2)


@dataclass(frozen=True, kw_only=True)
class DestaggererParams(StepParams):
    """``shift`` is centring's and ``timed`` the timing loop's lock flag, with on-time samples."""

    rolloff: float = 0.35
    noise: float = 0.0
    """That which the AGC allows for."""
    phase_gain: float = 0.04
    frequency_gain: float = 0.001
    """These two are the Costas loop's."""
    delay: int = 10
    """Symbols from a sample until the one after which the angle takes its step."""
    shift_delay: int = 24
    """Symbols from a shift until the first symbol that the mixer took it off."""
    tag_bits: int | None = None

    @property
    def input(self) -> Payload:
        told = {"shift": Field(SHIFT), "timed": Field(FLAG)}
        sample = complex_field(self.formats.leveled)
        return Payload(sample=sample, **told, **tag_field(self.tag_bits))

    @property
    def output(self) -> Payload:
        """``rotation`` is the angle that came off the sample's Q."""
        sample, rotation = complex_field(self.formats.leveled), Field(self.formats.angle)
        return Payload(
            sample=sample, rotation=rotation, found=Field(FLAG), **tag_field(self.tag_bits)
        )

    @property
    def gain(self) -> float:
        """The AGC goes by on-time samples, of which one rail is between symbols, and weaker."""
        times = np.arange(-2.5, 3)
        f = (np.arange(256) + 0.5) / 256
        pulse = 2 * np.cos(2 * np.pi * np.outer(times, f)) @ raised_cosine(f, self.rolloff) / 256
        signs = 1 - 2 * (np.arange(1 << len(times))[:, None] >> np.arange(len(times)) & 1)
        nodes, shares = np.polynomial.hermite_e.hermegauss(9)
        noise = math.sqrt(self.noise) * (nodes[:, None] + 1j * nodes)

        def magnitude(between: Any) -> float:
            return float(np.mean(abs(1 + 1j * between[:, None, None] + noise) @ shares @ shares))

        return magnitude(signs @ pulse) / magnitude(np.ones(1))

    @cached_property
    def mixer(self) -> MixerParams:
        f = self.formats
        fields = self.costas.input.fields | self.output.fields
        return MixerParams(
            formats=f,
            rounding=self.rounding,
            clocks=self.clocks,
            sample=f.leveled,
            mixed=f.leveled,
            gain=self.gain,
            tag_bits=sum(field.width for name, field in fields.items() if name != "sample"),
        )

    @cached_property
    def costas(self) -> CostasParams:
        return CostasParams(
            formats=self.formats,
            phase_gain=self.phase_gain,
            frequency_gain=self.frequency_gain,
            shift_delay=self.shift_delay - self.delay,
        )

    @cached_property
    def design(self) -> "DestaggererDesign":
        costas = self.costas.design
        angle = Q(0, costas.loop.slope.fraction + 1)
        return DestaggererDesign(self.formats, self.mixer.design, costas, angle)


class DestaggererDesign(NamedTuple):
    formats: ReceiverFormats
    mixer: MixerDesign
    costas: CostasDesign
    angle: Format
    """It has one more bit than a symbol's step, of which each sample takes half."""


class DestaggererState(Record):
    costas: CostasState
    angle: int
    step: int
    found: bool
    oldest: int
    """Its place among the steps."""
    earlier_re: int


class Waiting(NamedTuple):
    """Circular buffers, by symbol."""

    steps: Ints
    finds: Ints
    shifts: Ints


def new_waiting(params: DestaggererParams) -> Waiting:
    lengths = params.delay, params.delay, params.costas.shift_delay
    return Waiting(*(np.zeros(length, np.int64) for length in lengths))


@compiled
def destagger(
    d: DestaggererDesign, s: DestaggererState, waiting: Waiting, sample: Pair, is_mid: bool,
    shift: int, timed: bool,
) -> tuple[Pair, int, bool]:  # fmt: skip
    """Gives the sample of QPSK, its rotation, and whether the carrier is found."""
    f, angle = d.formats, s.angle
    turned = mix(d.mixer, sample, narrow(angle, d.angle.fraction, f.mixer_angle, FLOOR, WRAP))
    if is_mid:
        costas_mid(d.costas, s.costas, turned)
    else:
        s.step, s.found = waiting.steps[s.oldest], waiting.finds[s.oldest] == 1
        gap = narrow(s.step, d.costas.loop.slope.fraction, f.offset, FLOOR, WRAP)
        step, found = costas_symbol(d.costas, s.costas, waiting.shifts, turned, shift, timed, gap)
        waiting.steps[s.oldest], waiting.finds[s.oldest] = step, found
        s.oldest = (s.oldest + 1) % len(waiting.steps)
    s.angle = narrow(angle + s.step, d.angle.fraction, d.angle, FLOOR, WRAP)
    aligned, s.earlier_re = Pair(s.earlier_re, turned.im), turned.re
    return aligned, narrow(angle, d.angle.fraction, f.angle, FLOOR, WRAP), s.found


@compiled
def realign(f: ReceiverFormats, rotation: int, symbol: Pair, phase: int) -> tuple[Pair, int, int]:
    """The symbol, bits and phase, with the phase within an eighth of a turn of ``rotation``."""
    fraction = ROUGH_ROTATION.fraction
    given = narrow(rotation, f.angle.fraction, ROUGH_ROTATION, FLOOR, WRAP)
    found = narrow(phase, f.phase_out.fraction, ROUGH_ROTATION, FLOOR, WRAP)
    quarters = narrow(found - given, fraction, QUARTERS, NEAREST, WRAP)
    re, im = symbol
    for _ in range(quarters % 4):
        re, im = ~im, re
    phase -= quarters << (f.phase_out.fraction - QUARTERS.fraction)
    phase = narrow(phase, f.phase_out.fraction, f.phase_out, FLOOR, WRAP)
    return Pair(re, im), 2 * (re >= 0) + (im >= 0), phase


def dated_by_i(result: Reception, samples_per_symbol: float) -> Reception:
    """The core stamps a symbol at its Q. ``timing`` and ``phase`` are given at its I."""
    earlier = result.with_carrier(-np.pi * result.frequency, np.zeros(1))
    return dataclasses.replace(earlier, timing=result.timing - samples_per_symbol / 2)


class DestaggererModel(StepModel):
    params: DestaggererParams

    def reset(self) -> None:
        self._state, self._waiting = DestaggererState.new(), new_waiting(self.params)
        self._is_mid = True

    def _step(self, **given: Any) -> list[Mapping[str, Any]]:
        self._is_mid = not self._is_mid
        told = Pair(*given["sample"]), self._is_mid, given["shift"], bool(given["timed"])
        out = destagger(self.params.design, self._state, self._waiting, *told)
        return [given | dict(zip(("sample", "rotation", "found"), out, strict=True))]
