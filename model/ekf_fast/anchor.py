"""Carries a preamble's phase to the blind seed that follows it.

A short preamble may be over before the loop follows the carrier. But its seed begins a period of
acquisition, whose frequency is good enough to say what has become of the preamble's phase. Until
then, a seed from unknown symbols is not wanted, as it would begin another period.
"""

from ..jit import compiled
from ..record import Record
from .signals import BlindSeed, Carried, QuickSeed


class AnchorState(Record):
    is_anchored: bool
    """A preamble began this period."""
    angle: int
    """The ``ROUGH_ANGLE`` of its last sample."""
    is_carried: bool
    carried: int
    """These two are the next sample's ``Carried``."""


@compiled
def carry_phase(s: AnchorState, quick: QuickSeed, blind: BlindSeed) -> Carried:
    """Valid for the first sample after a period that a preamble began."""
    carried = Carried(s.is_carried, s.carried)
    s.is_carried, s.carried = s.is_anchored and blind.ends_period, s.angle + blind.advance
    if quick.is_preamble:
        s.is_anchored, s.angle = True, quick.last_angle
    elif blind.ends_period:
        s.is_anchored = False
    return carried
