"""Parameters of ``ekf-fast``, the carrier EKF at one symbol per clock."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, ClassVar, NamedTuple, Self

import numpy as np

from ..arrays import Ints, Reals
from ..carrier import CarrierParams, Impairments
from ..errors import InputError
from ..fixed import FLAG, UQ, Format, Q, fitted
from ..params import (
    Limits,
    Sample,
    angle_limits,
    check_count,
    check_flag,
    check_number,
    control_word,
)
from ..payload import Field, Payload, Words
from ..results import Recovery
from ..status import Reading, Status, Watch
from .constants import CONTROLS_OUT, FIRST_RUNG_OUT, GEAR_OUT, LOOP_DELAY, SMOOTHER_LAG
from .ladder import NO_LADDER, GainLimits, Ladder, build_ladder
from .plan import Conditions, Plan, plan_ekf_fast
from .seeding import Seeding, self_tuning_seeding
from .tuning import Tuning, noise_bandwidth

MAX_DETECTOR_ADDRESS_BITS = 16
"""Bounds the time that the detector's table takes to design, and the RAM that it fills."""


class EkfFastFormats(NamedTuple):
    """The word lengths of ``ekf-fast``. Its datasheet says what each signal is.

    ``error`` is the format of the innovation. ``vote`` is that of a product of two M-th powers in
    the acquisition's correlators, and ``vote_angle`` that of its angle.
    """

    sample: Sample = Q(3, 9)
    magnitude: Annotated[Format, Limits(integer=(2, 4), fraction=(5, 20))] = UQ(2, 10)
    angle: Annotated[Format, angle_limits(7, 18)] = Q(0, 12)
    ring: Annotated[Format, Limits(integer=(2, 3), fraction=(1, 7))] = UQ(2, 4)
    bearing: Annotated[Format, angle_limits(3, 9)] = Q(0, 6)
    error: Annotated[Format, Limits(integer=(1, 1), fraction=(2, 14))] = Q(1, 5)
    gain: Annotated[Format, Limits(integer=(0, 0), fraction=(8, 24))] = UQ(0, 14)
    phase: Annotated[Format, angle_limits(12, 32)] = Q(0, 20)
    frequency: Annotated[Format, angle_limits(14, 32)] = Q(0, 26)
    score: Annotated[Format, Limits(integer=(2, 3), fraction=(2, 8))] = Q(2, 3)
    evidence: Annotated[Format, Limits(integer=(3, 10), fraction=(2, 8))] = UQ(5, 3)
    weight_ring: Annotated[Format, Limits(integer=(2, 3), fraction=(2, 9))] = UQ(2, 6)
    weight: Annotated[Format, Limits(integer=(0, 0), fraction=(1, 4))] = UQ(0, 2)
    power_angle: Annotated[Format, angle_limits(6, 12)] = Q(0, 8)
    vote_angle: Annotated[Format, angle_limits(3, 6)] = UQ(0, 5)
    vote: Annotated[Format, Limits(integer=(1, 1), fraction=(2, 9))] = Q(1, 3)
    correlation: Annotated[Format, Limits(integer=(1, 1), fraction=(6, 18))] = Q(1, 10)
    rotation: Annotated[Format, angle_limits(5, 14)] = Q(0, 10)
    phasor: Annotated[Format, Limits(integer=(0, 1), fraction=(4, 20))] = Q(0, 12)
    symbol: Annotated[Format, Limits(integer=(1, 6), fraction=(4, 18))] = Q(2, 10)
    residual: Annotated[Format, Limits(integer=(1, 3), fraction=(4, 18))] = Q(1, 10)
    level_error: Annotated[Format, Limits(integer=(1, 1), fraction=(4, 12))] = Q(1, 7)
    log_level: Annotated[Format, Limits(integer=(2, 3), fraction=(6, 14))] = Q(2, 11)
    error_power: Annotated[Format, Limits(integer=(0, 2), fraction=(6, 24))] = UQ(0, 16)
    phase_out: Annotated[Format, angle_limits(4, 32)] = Q(0, 12)
    frequency_out: Annotated[Format, angle_limits(4, 32)] = Q(0, 18)


# Low orders fly on satellites and in vehicles; dense QAM needs steady oscillators anyway.
_DOPPLER_RATES = {
    "bpsk": 3e-5, "qpsk": 4e-6, "psk8": 1e-6, "qam16": 2e-7,
    "qam32": 1e-7, "qam64": 4e-8, "qam128": 3e-8, "qam256": 2e-8,
}  # fmt: skip
_SNR, _BANDWIDTH = Q(7, 2), UQ(0, 16)
"""The formats of the registers of those names."""
_LEAST_STEPS = 32
"""A rung's gains must move the state by so many steps at full scale. With fewer, the half step
that rounding down takes off each correction would act as a drift.
"""


@dataclass(frozen=True, kw_only=True)
class EkfFastParams(CarrierParams):
    """With ``snr`` left out, the design is for the lowest SNR at which the modulation is useful."""

    core: ClassVar[str] = "ekf-fast"

    linewidth: float = 0.0
    """Fixes the gains for this combined 3 dB linewidth, as a share of the symbol rate."""
    doppler_rate: float | None = None
    """Fixes the gains for this drift of the offset, in cycles per symbol per symbol.

    ``None`` takes a value that suits the modulation, wherever one is needed.
    """
    fixed_gains: bool = False
    """Fixes them although neither of those two is given. Otherwise the core then tunes itself."""
    smooth: bool = False
    """Refine each phase from later symbols too. ``last`` then ends a burst."""
    acquisition_length: int | None = None
    """Symbols behind each feed-forward frequency estimate. ``None`` derives it from the SNR."""
    lock_threshold: float = 12.0
    """Nats of evidence that raise the lock flag, from the even symbols and from the odd alike."""
    start_phase: float = 0.0
    """Radians, preloaded after reset and at each restart."""
    start_frequency: float = 0.0
    """Cycles per symbol, preloaded with it."""
    level_control: bool = True
    """Include the AGC. Without it, the input must come at mean power 1."""
    measure_mer: bool = True
    """Give ``error_power``, from which the modulation error ratio follows."""
    differential: bool = False
    """Give ``data``, the differentially decoded bits."""
    formats: EkfFastFormats = EkfFastFormats()

    def __post_init__(self) -> None:
        super().__post_init__()
        f = self.formats
        check_number("linewidth", self.linewidth, 0, 1e-2, "of the symbol rate")
        if self.doppler_rate is not None:
            check_number("doppler_rate", self.doppler_rate, 1e-10, 1e-3, "cycles per symbol²")
        if self.acquisition_length is not None:
            check_count("acquisition_length", self.acquisition_length, 32, 8192)
        most = float(f.evidence.value(f.evidence.highest))
        check_number(f"lock_threshold, with evidence = {f.evidence},", self.lock_threshold, 1, most)
        check_number("start_phase", self.start_phase, -2 * math.pi, 2 * math.pi, "radians")
        check_number("start_frequency", self.start_frequency, -0.49, 0.49, "cycles per symbol")
        for name in ("fixed_gains", "smooth", "level_control", "measure_mer", "differential"):
            check_flag(name, getattr(self, name))

        if f.evidence.fraction != f.score.fraction:
            raise InputError(
                f"formats score = {f.score} and evidence = {f.evidence}, its sum, must have the "
                f"same fraction bits"
            )
        if f.ring.width + f.bearing.width > MAX_DETECTOR_ADDRESS_BITS:
            raise InputError(
                f"formats ring = {f.ring} and bearing = {f.bearing} address one table, and may "
                f"have {MAX_DETECTOR_ADDRESS_BITS} bits between them"
            )

    @property
    def design_doppler_rate(self) -> float:
        """The drift that the gains are designed for: ``doppler_rate``, or else its default."""
        return self.doppler_rate or _DOPPLER_RATES[self.modulation]

    @classmethod
    def later_settings(cls, settings: Mapping[str, Any]) -> dict[str, Any]:
        """In version 1 all gains were fixed."""
        are_given = settings.get("linewidth") or settings.get("doppler_rate")
        return {"fixed_gains": not are_given, "smooth": False}

    @property
    def is_self_tuning(self) -> bool:
        return not (self.fixed_gains or self.linewidth or self.doppler_rate)

    @property
    def seeding(self) -> Seeding:
        if self.is_self_tuning:
            return self_tuning_seeding(self.constellation, self.plan)
        return Seeding(self.plan.trusts_preambles)

    @property
    def smoother_lag(self) -> int:
        return SMOOTHER_LAG * self.smooth

    @property
    def decision_delay(self) -> int:
        return self.smoother_lag

    @property
    def plan(self) -> Plan:
        return plan_ekf_fast(
            Conditions(
                self.constellation,
                self.noise_power,
                self.linewidth,
                self.design_doppler_rate,
                self.acquisition_length,
                self.is_self_tuning,
                self.formats.power_angle.fraction,
            )
        )

    @property
    def tuning(self) -> Tuning:
        """The fixed gains that follow from the SNR, linewidth and Doppler rate."""
        return self.plan.tuning

    @property
    def ladder(self) -> Ladder:
        """The gains among which a self-tuning core chooses."""
        if not self.is_self_tuning:
            return NO_LADDER
        f, formats = self.formats, self._gain_formats
        scale, steps = self.plan.slope / self.turns_per_error, np.array([x.step for x in formats])
        limits = GainLimits(
            least=scale
            * np.maximum(_LEAST_STEPS * np.array([f.phase.step, f.frequency.step]), 4 * steps),
            most=scale * steps * [each.highest for each in formats],
            exact=scale * max(2 * f.frequency.step / f.error.step, steps[1]),
        )
        return build_ladder(self.constellation, self.plan, self.seeding, limits)

    @property
    def gains_by_gear(self) -> Reals:
        """K for an innovation of 1, by the field ``gear``."""
        scheduled = self.plan.gains[:, :-1].reshape(-1, 2)
        return np.concatenate([scheduled, self.ladder.gains / self.plan.slope])

    @cached_property
    def bandwidths(self) -> Reals:
        """The loop's noise bandwidth, by the field ``gear``. It is 0 where that is not known."""
        known = [noise_bandwidth(*gains) for gains in self.gains_by_gear * self.plan.slope]
        return np.pad(known, (0, CONTROLS_OUT + 1 - len(known)))

    @property
    def level_noise(self) -> float | None:
        return None if self.level_control else super().level_noise

    @property
    def impairments(self) -> Impairments:
        return Impairments(self.linewidth, self.design_doppler_rate, self.level_control)

    def predictions(self) -> dict[str, Any]:
        tuning, rungs = self.tuning, self.bandwidths[FIRST_RUNG_OUT : len(self.gains_by_gear)]
        extremes = {"narrowest_bandwidth": min, "widest_bandwidth": max} if len(rungs) else {}
        return {
            "self_tuning": self.is_self_tuning,
            **{name: float(extreme(rungs)) for name, extreme in extremes.items()},
            "phase_gain": tuning.phase_gain,
            "frequency_gain": tuning.frequency_gain,
            "noise_bandwidth": tuning.noise_bandwidth,
            "jitter_degrees": math.degrees(tuning.jitter),
            "doppler_lag_degrees": math.degrees(tuning.doppler_lag),
            "acquisition_period": self.plan.timetable.period,
        }

    @property
    def _result_fields(self) -> dict[str, Field]:
        fields = super()._result_fields
        if self.measure_mer:
            fields["error_power"] = Field(self.formats.error_power)
        if self.differential:
            fields["data"] = Field(self.constellation.label_format)
        return fields

    @property
    def output(self) -> Payload:
        gear = {"gear": Field(GEAR_OUT, is_sideband=True)} if self.is_self_tuning else {}
        return Payload(**super().output.fields, **gear)

    @property
    def status(self) -> list[Status]:
        status = super().status
        if self.measure_mer:
            power = f"MER in dB is 10·log10({self.constellation.scale**2:.6g} / this)"
            snr, unknown = "The Es/N0 behind that MER, in dB", self.formats.error_power.highest
            in_db = Reading(_SNR, lambda words: self.snr_behind(self._mer(words)))
            status += [
                Status(0x24, "error_power", Watch.LATEST, "error_power", power, unknown),
                Status(0x2C, "snr", Watch.LATEST, "error_power", snr, unknown, in_db),
            ]
        if self.is_self_tuning:
            width = "The loop's noise bandwidth over the symbol rate; 0 on the controls' gains"
            by_gear = Reading(_BANDWIDTH, lambda gears: self.bandwidths[gears])
            status += [
                Status(0x30, "bandwidth", Watch.LATEST, "gear", width, CONTROLS_OUT, by_gear)
            ]
        return status

    @property
    def _gain_formats(self) -> list[Format]:
        largest = self.plan.gains.max(axis=(0, 1)) * self.turns_per_error
        return [fitted(self.formats.gain, each) for each in largest]

    @property
    def controls(self) -> Payload:
        f, (phase_format, frequency_format) = self.formats, self._gain_formats
        per_gain = f"{self.turns_per_error / self.plan.slope:.6g}"
        phase_gain = (
            f"(k0 + {LOOP_DELAY}·k1) × {per_gain}, where k0 is the tracking loop's phase gain, "
            f"in radians for each radian of phase error"
        )
        frequency_gain = (
            f"k1 × {per_gain}, where k1 is the tracking loop's frequency gain, in radians per "
            f"symbol for each radian of phase error"
        )
        threshold = "ln(R), to lock when the even and the odd symbols each show odds of R to 1"
        phase = "The phase at a restart: degrees / 360, from -0.5 up to 0.5"
        frequency = "The offset at a restart: hertz / symbol rate, from -0.5 up to 0.5"
        tunes = "1 leaves the gains to the core, as long as both keep their words from reset"
        return Payload(
            phase_gain=Field(phase_format, meaning=phase_gain),
            frequency_gain=Field(frequency_format, meaning=frequency_gain),
            lock_threshold=Field(f.evidence, meaning=threshold),
            start_phase=Field(f.phase_out, meaning=phase),
            start_frequency=Field(f.frequency_out, meaning=frequency),
            **({"self_tuning": Field(FLAG, meaning=tunes)} if self.is_self_tuning else {}),
        )

    @property
    def turns_per_error(self) -> float:
        """Takes a gain in radians for an innovation of 1 to turns for one of full scale."""
        return self.plan.full_scale / (2 * math.pi)

    def control_words(self, like: Self | None = None) -> dict[str, int]:
        like, fields = like or self, self.controls.fields
        # The detector's table stays that of this build, so its slope does too.
        gains = np.array(like.tuning.delayed_gains) / self.plan.slope * self.turns_per_error
        start = np.array([like.start_phase / (2 * math.pi), like.start_frequency])
        phase_format = fields["start_phase"].format
        half_step = phase_format.step / 2
        return {
            "phase_gain": control_word("phase gain", gains[0], fields["phase_gain"].format),
            "frequency_gain": control_word(
                "frequency gain", gains[1], fields["frequency_gain"].format
            ),
            "lock_threshold": control_word(
                "lock_threshold", like.lock_threshold, self.formats.evidence
            ),
            "start_phase": int(
                phase_format.quantize((start[0] + 0.5 + half_step) % 1 - 0.5 - half_step)
            ),
            "start_frequency": int(fields["start_frequency"].format.quantize(start[1])),
        } | ({"self_tuning": int(like.is_self_tuning)} if self.is_self_tuning else {})

    @cached_property
    def tuner_words(self) -> dict[str, int]:
        """The controls that must all have these words, for the core to tune itself."""
        names = ("phase_gain", "frequency_gain", "self_tuning") if self.is_self_tuning else ()
        return {name: word for name, word in self.control_words().items() if name in names}

    def decode(self, words: Words) -> Recovery:
        mer = self._mer(words["error_power"]) if self.measure_mer else None
        return self.with_reports(super().decode(words), mer, words.get("gear"))

    def with_reports(self, recovery: Recovery, mer: Reals | None, gears: Ints | None) -> Recovery:
        """With those of ``mer``, ``snr`` and ``bandwidth`` that this build gives."""
        if self.measure_mer and mer is not None:
            recovery = dataclasses.replace(recovery, mer=mer, snr=self.snr_behind(mer))
        if self.is_self_tuning:
            recovery = dataclasses.replace(recovery, bandwidth=self.bandwidths[gears])
        return recovery

    def _mer(self, error_powers: Ints) -> Reals:
        error_power = (error_powers + 0.5) * self.formats.error_power.step
        return np.asarray(10 * np.log10(self.constellation.scale**2 / error_power))
