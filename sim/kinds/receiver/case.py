"""What counts as failure in the receiver's run."""

from functools import cached_property

from ....model.receiver.params import LEAST_RATIO, ReceiverParams
from ...capture import Capture
from ...diagnosis.case import CLEAN_MER, rounded
from ...diagnosis.presence import weakest_snr
from ...summary import Summary
from ..carrier.case import CarrierCase
from .evidence import ReceiverEvidence
from .tuning import tuning_of

MOST_MISSED = 0.1
"""The share of the signal that may be missed without a word."""


class ReceiverCase(CarrierCase):
    """Its ``front_end`` is the core's own."""

    evidence: ReceiverEvidence
    params: ReceiverParams

    def __init__(self, evidence: ReceiverEvidence, summary: Summary, capture: Capture) -> None:
        super().__init__(evidence, summary, capture)
        self.front_end = tuning_of(self.params, self.sample_rate)
        self.center, self.rate = self.params.center, 1 / self.params.samples_per_symbol

    @property
    def pull_in(self) -> float:
        return self.rate / 4

    @property
    def lacks_timing(self) -> bool:
        """For most of what the core should have followed."""
        presence = self.evidence.presence
        if not presence.timed.whole:
            return self.evidence.timed.value < 0.1
        due = presence.timed.whole - presence.acquiring
        return presence.timed.part < due / 2

    @property
    def has_weak_clusters(self) -> bool:
        return (mer := self.evidence.mer) is None or mer < weakest_snr(self.params) + 1

    @cached_property
    def is_poor(self) -> bool:
        is_missed = self.evidence.presence.missed.value > 0.5
        return self.has_weak_clusters or is_missed or self.lacks_timing

    @property
    def is_suspect(self) -> bool:
        enough = max(self.constellation.working_snr - 1, CLEAN_MER)
        is_missed = self.evidence.presence.missed.value > MOST_MISSED
        return self.is_poor or is_missed or (self.evidence.mer or 0) < enough

    def retune(self, center: float) -> str:
        if self.sample_rate:
            return super().retune(center)
        return f"Give --set center={rounded(center, 6)}, or --center auto."

    def other_rate(self, found: float) -> str:
        if found > 1.005 / LEAST_RATIO:
            return (
                f"The signal has about {rounded(1 / found, 3)} samples a symbol, and receiver "
                f"takes {LEAST_RATIO} or more. Resample it, or use --core ekf-fast."
            )
        found = min(found, 1 / LEAST_RATIO)
        if self.sample_rate:
            return super().other_rate(found)
        ratio = rounded(1 / found, 5)
        return (
            f"The signal has about {ratio} samples a symbol, not {1 / self.rate:g}. Give "
            f"--samples-per-symbol {ratio}."
        )

    @property
    def rate_options(self) -> str:
        if self.sample_rate:
            return "the values of --symbol-rate, --center and --rolloff"
        return "the values of --samples-per-symbol and --rolloff, and the centre"
