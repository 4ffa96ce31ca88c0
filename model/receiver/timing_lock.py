"""The timing loop's lock flag, and where its search stands.

On time, the band edges are at their largest, and between symbols they vanish. Each symbol *scores*
the difference, and the scores add up to *evidence*. Idle data has nothing in its edges, so it is
evidence neither way.
"""

from enum import IntEnum
from typing import NamedTuple

from ..fixed import FLOOR, SATURATE, UQ, Format, narrow
from ..jit import compiled
from ..record import Record
from .edges import Edges

AMPLE_BITS = 2
"""The flag rises when the top 2 bits of the evidence are set, and falls when none is left."""
TRUST_BITS = 3
"""After a lock, the loop waits 2**3 times as long before it searches afresh."""


class Search(IntEnum):
    """Where the timing loop stands."""

    SEARCHING = 0
    LOCKED = 1
    COASTING = 2
    """The signal has faded, and the clock runs on at its last rate."""
    AFRESH = 3
    """For one symbol: nothing that has been found so far is to be trusted."""


SEARCH = UQ(2, 0)


class LockDesign(NamedTuple):
    evidence: Format
    penalty_bits: int
    """Evidence also loses 2**-this of each mid sample's swing, so that noise wears it down."""
    least_activity: int
    """The sum of the two swings under which a symbol is idle."""
    fading: int
    """In a fade, an idle symbol is silence, and costs this much evidence."""
    patience_bits: int
    """After 2**this symbols that lie off time, with no lock, the search begins afresh."""


class LockState(Record):
    evidence: int
    locked: bool
    faded: bool
    """The level fell while it was locked, and no signal has shown since."""
    knows_rate: bool
    """It has been locked since it last began afresh."""
    waited: int


@compiled
def detect_lock(
    d: LockDesign, s: LockState, edges: Edges, rose: bool, fell: bool
) -> tuple[int, bool]:
    """Gives this symbol's score, and whether it is *active*, which is to say not idle."""
    on_time, mid = edges.on_time_swing, edges.mid_swing
    score, is_active = on_time - mid, on_time + mid >= d.least_activity
    silence = -d.fading if s.faded else 0
    evidence = s.evidence + (score - (mid >> d.penalty_bits) if is_active else silence)
    s.evidence = narrow(evidence, d.evidence.fraction, d.evidence, FLOOR, SATURATE)
    s.faded = (s.faded or (fell and s.locked)) and not rose and evidence <= s.evidence
    top = s.evidence >> (d.evidence.integer + d.evidence.fraction - AMPLE_BITS)
    s.locked = top == (1 << AMPLE_BITS) - 1 or (s.locked and evidence >= 0)
    return score, is_active


@compiled
def direct_search(d: LockDesign, s: LockState, is_off_time: bool, rose: bool) -> int:
    """A rise of level is a new burst, or the end of a fade. After a lock, it keeps the rate."""
    if s.locked:
        s.waited, s.knows_rate = 0, True
        return Search.LOCKED.value
    has_waited = s.waited >> (d.patience_bits + TRUST_BITS * s.knows_rate) != 0
    if (rose and not s.knows_rate) or (has_waited and not rose):
        s.waited, s.knows_rate = 0, False
        return Search.AFRESH.value
    s.waited = 0 if rose else s.waited + is_off_time
    return Search.COASTING.value if s.faded and s.knows_rate else Search.SEARCHING.value
