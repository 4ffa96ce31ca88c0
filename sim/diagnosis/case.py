"""A finished run, and its symptoms. Frequencies are in cycles per sample unless they say."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import ClassVar

import numpy as np

from ..capture import Capture
from ..summary import Summary
from .evidence import Evidence
from .spectrum import Band
from .training import Match, find_training

CLEAN_MER = 14.0
"""Samples taken at random times give PSK an MER of about 10 dB. They never give this one."""
FEWEST_JUDGED = 16
"""Known symbols whose decisions say something of a carrier core's training."""


class Case(ABC):
    """Each cause is a function of one of these. A kind of core says what counts as failure."""

    locks_blindly: ClassVar[bool]
    """The core can seem to follow many a wrong input, with no training to give that away."""
    expects_isi: ClassVar[bool]
    """Echoes may shape the spectrum, even at one sample a symbol."""

    def __init__(self, evidence: Evidence, summary: Summary, capture: Capture) -> None:
        self.evidence, self.summary, self.capture = evidence, summary, capture
        self.params, self.constellation = evidence.params, evidence.params.constellation
        self.front_end = front_end = capture.front_end
        self.sample_rate = capture.sample_rate
        self.center = front_end.center / front_end.sample_rate if front_end else 0.0
        self.rate = 1 / self.params.decimation
        """The symbol rate that the recording was taken to have."""
        if front_end:
            self.rate = front_end.symbol_rate / front_end.sample_rate
        self.is_oversampled = self.rate < 1

    @property
    @abstractmethod
    def taps(self) -> int:
        """The length of the channel that the core allows for, in symbols."""

    @property
    @abstractmethod
    def needs_first_tap(self) -> bool:
        """The core decides each symbol by the first tap alone."""

    @property
    @abstractmethod
    def is_poor(self) -> bool:
        """The symbols lie too far from their decisions for those to be right."""

    @property
    @abstractmethod
    def is_training_wrong(self) -> bool:
        """The samples do not hold the known symbols where they were said to be."""

    @property
    def has_failed(self) -> bool:
        return self.is_poor or self.is_training_wrong

    @property
    @abstractmethod
    def is_suspect(self) -> bool:
        """The run is not so clean that it rules out a wrong symbol rate."""

    @property
    def longest_lag(self) -> int:
        """How late the training is sought, in symbols.

        A tracker that starts a symbol or two out can settle, with every symbol out of place. So
        even a run that seems good is searched a little.
        """
        longest = max(len(samples) for samples, _ in self.evidence.openings)
        return longest if self.has_failed else self.taps + 2

    @cached_property
    def training_match(self) -> Match | None:
        if not (openings := self.evidence.openings):
            return None
        return find_training(openings, self.taps, self.constellation.bits, self.longest_lag)

    @cached_property
    def band(self) -> Band:
        """The signal that the front end's filter meets, or else the strongest."""
        return self.evidence.spectrum.band(self.center, self.rate / 2)

    def distance_to(self, band: Band) -> float:
        is_real = self.capture.recording.is_real
        return abs(band.center - (abs(self.center) if is_real else self.center))

    def option(self, frequency: float, digits: int = 4) -> str:
        """A frequency as an option takes it."""
        return rounded(frequency * (self.sample_rate or 1), digits)

    def hertz(self, frequency: float, digits: int = 4) -> str:
        unit = "Hz" if self.sample_rate else "cycles per sample"
        return f"{self.option(frequency, digits)} {unit}"

    def retune(self, center: float) -> str:
        """The remedy, with digits enough for a hundredth of the symbol rate."""
        digits = 3 + max(int(np.log10(abs(center) / self.rate + 1e-9) + 1), 0)
        is_auto = self.front_end and self.front_end.follows_center
        return f"Give --center {self.option(center, digits)}{'' if is_auto else ', or auto'}."

    def other_rate(self, found: float) -> str:
        """The warning for a signal of that symbol rate."""
        if not self.front_end:
            return (
                f"The signal has about {rounded(1 / found, 3)} samples a symbol, and "
                f"{self.params.core} takes {self.params.decimation:g}. Resample it."
            )
        given = self.front_end.symbol_rate
        return (
            f"The signal's symbol rate measures {self.hertz(found)}, not {rounded(given, 7)}. Give "
            f"--symbol-rate {self.option(found)}; or, if yours is right, --sample-rate "
            f"{rounded(given / found)}."
        )

    @property
    def rate_options(self) -> str:
        if self.front_end:
            return "the values of --symbol-rate and --center"
        if self.is_oversampled:
            return f"that it has {self.params.decimation:g} samples a symbol"
        return "whether it has several samples a symbol, which needs --symbol-rate"


def rounded(value: float, digits: int = 4) -> str:
    """As one would type it: with no exponent."""
    return np.format_float_positional(value, digits, fractional=False, trim="-")
