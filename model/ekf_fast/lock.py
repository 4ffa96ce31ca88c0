"""The lock detector: a sequential test, in place of Gal and Câmpeanu's count of (16).

Even and odd symbols gather evidence apart. Half a sector off in frequency, every other symbol still
lands on a point, and one sum of all would call that lock.
"""

from ..fixed import FLOOR, SATURATE, narrow
from ..jit import compiled
from ..record import Record
from .constants import CONFIDENCE_BITS, FIRM_BITS
from .design import LoopDesign


class LockState(Record):
    evidence: int
    """The sum that the next score joins."""
    other_evidence: int
    """The sum that the latest one joined. The two change places at each sample."""
    locked: bool
    confident: bool
    """Locked, or both sums are above a quarter of the threshold."""
    was_firm: bool
    """Both sums have been in the top quarter of their format, during this lock."""
    waning: bool
    """They were, and no longer are."""


@compiled
def detect_lock(d: LoopDesign, s: LockState, score: int, threshold: int) -> None:
    """Lock comes when both sums have enough evidence, and goes when either has none left."""
    f, weaker = d.formats, min(s.evidence, s.other_evidence)
    top_bits = weaker >> (f.evidence.integer + f.evidence.fraction - FIRM_BITS)
    is_firm, is_kept = top_bits == (1 << FIRM_BITS) - 1, s.locked and s.evidence > 0
    s.waning = d.seeding.trusts_preambles and is_kept and s.was_firm and not is_firm
    s.was_firm = is_kept and (s.was_firm or is_firm)
    s.locked = is_kept or (weaker >= threshold and s.evidence > 0)
    s.confident = s.locked or weaker > threshold >> CONFIDENCE_BITS
    total = narrow(s.evidence + score, f.evidence.fraction, f.evidence, FLOOR, SATURATE)
    s.evidence, s.other_evidence = s.other_evidence, total
