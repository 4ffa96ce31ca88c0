"""The timing loop's lock flag. The search has no arithmetic, so the golden model's serves."""

from typing import NamedTuple

from ...jit import compiled
from ...record import Record
from ..timing_lock import AMPLE_BITS
from .edges import Edges


class LockDesign(NamedTuple):
    most_evidence: float
    penalty_bits: int
    least_activity: float
    fading: float
    patience_bits: int


class LockState(Record):
    evidence: float
    locked: bool
    faded: bool
    knows_rate: bool
    waited: int


@compiled
def detect_lock(
    d: LockDesign, s: LockState, edges: Edges, rose: bool, fell: bool
) -> tuple[float, bool]:
    """Gives this symbol's score, and whether it is active."""
    on_time, mid = edges.on_time_swing, edges.mid_swing
    score, is_active = on_time - mid, on_time + mid >= d.least_activity
    silence = -d.fading if s.faded else 0
    evidence = s.evidence + (score - mid / (1 << d.penalty_bits) if is_active else silence)
    s.evidence = min(max(evidence, 0), d.most_evidence)
    s.faded = (s.faded or (fell and s.locked)) and not rose and evidence <= s.evidence
    is_ample = evidence >= d.most_evidence * (1 - 1 / (1 << AMPLE_BITS))
    s.locked = is_ample or (s.locked and evidence >= 0)
    return score, is_active
