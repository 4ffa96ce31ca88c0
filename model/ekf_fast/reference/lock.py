"""The lock detector: a sequential test, in place of Gal and Câmpeanu's count of (16)."""

from ...jit import compiled
from ...record import Record
from ..constants import CONFIDENCE_BITS, FIRM_BITS
from .design import FloatDesign


class LockState(Record):
    evidence: float
    other_evidence: float
    """These two are in nats, and change places at each sample."""
    locked: bool
    confident: bool
    was_firm: bool
    waning: bool


@compiled
def detect_lock(d: FloatDesign, s: LockState, score: float, threshold: float) -> None:
    """Lock comes when both sums have enough evidence, and goes when either has none left."""
    weaker = min(s.evidence, s.other_evidence)
    is_firm = weaker >= (1 - 1 / (1 << FIRM_BITS)) * d.most_evidence
    is_kept = s.locked and s.evidence > 0
    s.waning = d.seeding.trusts_preambles and is_kept and s.was_firm and not is_firm
    s.was_firm = is_kept and (s.was_firm or is_firm)
    s.locked = is_kept or (weaker >= threshold and s.evidence > 0)
    s.confident = s.locked or weaker > threshold / (1 << CONFIDENCE_BITS)
    total = min(max(s.evidence + score, 0), d.most_evidence)
    s.evidence, s.other_evidence = s.other_evidence, total
