"""Parameters of ``klms``, Lindbom's simplified Kalman tracker for fading channels."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, ClassVar, NamedTuple

import numpy as np

from ..arrays import Complexes
from ..channel import Tracking, training_bits
from ..errors import InputError
from ..fixed import FLAG, UQ, Format, Q
from ..params import Limits, Params, check_choice, check_count, check_number
from ..payload import Field, Payload, Words, from_pairs, to_pairs
from .gains import MODELS, Gains, best_gamma, closed_form_gains, predicted_error

_DEFAULT_SNR = 20.0


class KlmsFormats(NamedTuple):
    """The word lengths of ``klms``. Its datasheet says what each signal is."""

    sample: Annotated[Format, Limits(integer=(2, 6), fraction=(3, 18))] = Q(3, 9)
    tap_out: Annotated[Format, Limits(integer=(1, 6), fraction=(4, 18))] = Q(3, 11)
    residual: Annotated[Format, Limits(integer=(1, 6), fraction=(4, 18))] = Q(3, 11)
    error: Annotated[Format, Limits(integer=(0, 6), fraction=(4, 18))] = Q(3, 11)
    coefficient: Annotated[Format, Limits(integer=(0, 0), fraction=(3, 20))] = UQ(0, 12)
    tap: Annotated[Format, Limits(integer=(1, 6), fraction=(8, 26))] = Q(3, 17)
    slope: Annotated[Format, Limits(integer=(-4, 2), fraction=(10, 30))] = Q(0, 24)


@dataclass(frozen=True, kw_only=True)
class KlmsParams(Params):
    """Gains follow from ``doppler`` and ``snr``, which is 20 dB if it is ``None``."""

    core: ClassVar[str] = "klms"

    taps: int = 2
    """The channel's length in symbols. The first tap carries the decisions."""
    doppler: float = 83 / 25_000
    """The largest Doppler shift, in cycles per symbol. The default is Lindbom's case."""
    model: str = "ar2"
    """How taps are taken to move: ar2 (a damped resonance) or irw (integrated random walk)."""
    gamma: float | None = None
    """γ, process over measurement noise. ``None`` takes the best one for Rayleigh fading."""
    formats: KlmsFormats = KlmsFormats()

    def __post_init__(self) -> None:
        check_choice("modulation for klms", self.modulation, ("bpsk", "qpsk"))
        super().__post_init__()
        check_count("taps", self.taps, 1, 8)
        check_number("doppler", self.doppler, 1e-5, 0.05, "cycles per symbol")
        check_choice("model", self.model, MODELS)
        if self.gamma is not None:
            check_number("gamma", self.gamma, 1e-16, 1)
            if math.isinf(predicted_error(self.gains, self.doppler, self.noise_power, self.taps)):
                raise InputError(
                    f"gamma = {self.gamma:g} makes a tracker of {self.taps} taps unstable; "
                    f"lower it, or leave it out"
                )

    @property
    def design_snr(self) -> float:
        return _DEFAULT_SNR if self.snr is None else self.snr

    @cached_property
    def gains(self) -> Gains:
        gamma = self.gamma or best_gamma(self.model, self.doppler, self.noise_power, self.taps)
        return closed_form_gains(self.model, self.doppler, gamma)

    @property
    def tap_scale(self) -> float:
        """The size in hardware of a tap of 1.

        QPSK samples are first multiplied by (1 - j)/2. That puts the symbols on the axes, where
        a product with one is a swap and a change of sign.
        """
        return math.sqrt(0.5) if self.modulation == "qpsk" else 1.0

    @property
    def input(self) -> Payload:
        return Payload(
            sample=Field(self.formats.sample, is_complex=True),
            known=Field(FLAG),
            bits=Field(self.constellation.label_format),
        )

    @property
    def output(self) -> Payload:
        return Payload(
            bits=Field(self.constellation.label_format),
            taps=Field(self.formats.tap_out, is_complex=True, count=self.taps),
        )

    def encode(self, samples: Complexes, training: Complexes) -> Words:
        """The input words for a burst of nominal mean power 1 that starts with ``training``."""
        words = self.input.empty(len(samples))
        words["sample"] = to_pairs(samples, self.formats.sample)
        known = training_bits(np.asarray(training), len(samples), self.constellation)
        words["known"][: len(known)] = 1
        words["bits"][: len(known)] = known
        return words

    def decode(self, words: Words) -> Tracking:
        """What output words mean."""
        return Tracking(
            decisions=self.constellation.points[words["bits"]],
            taps=from_pairs(words["taps"], self.formats.tap_out) / self.tap_scale,
        )
