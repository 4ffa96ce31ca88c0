"""What counts as failure in a carrier core's run."""

from functools import cached_property

from ...diagnosis.case import CLEAN_MER, FEWEST_JUDGED, Case
from ...diagnosis.presence import weakest_snr
from ...diagnosis.training import fit_as_given
from .evidence import CarrierEvidence


class CarrierCase(Case):
    evidence: CarrierEvidence

    locks_blindly = True
    expects_isi = False
    taps = 1
    needs_first_tap = True

    @property
    def pull_in(self) -> float:
        """The largest offset that the core tells from its aliases."""
        return self.rate / self.constellation.symmetry / 2

    @cached_property
    def is_poor(self) -> bool:
        mer, lost = self.evidence.mer, self.evidence.lost.value
        if mer is None:
            return True
        # Noise as loud as the bursts looks like a lost signal too, but spares their clusters.
        is_brief = self.evidence.error.whole < 400 * self.evidence.locks
        flickers = lost > 0.5 and is_brief and mer < self.constellation.working_snr + 2
        return flickers or mer < weakest_snr(self.params) + 1

    @cached_property
    def is_training_wrong(self) -> bool:
        evidence = self.evidence
        if evidence.training_errors.whole >= FEWEST_JUDGED:
            # Not the share that is wrong, which a weak signal raises too.
            return evidence.training_excess.value > 0.4 + self.params.noise_power / 2
        # The core was still acquiring, so the samples must speak.
        if not evidence.openings or evidence.mer is None:
            return False
        return fit_as_given(evidence.openings) < min(evidence.mer - 7, 6)

    @property
    def is_suspect(self) -> bool:
        enough = max(self.constellation.working_snr - 1, CLEAN_MER)
        return (self.evidence.mer or 0) < enough or self.evidence.lost.value > 0.25
