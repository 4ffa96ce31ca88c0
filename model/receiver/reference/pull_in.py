"""Helps the timing loop with a kick when it is half a symbol off, and counts its slips."""

from typing import NamedTuple

from ...jit import compiled
from ...record import Record
from ..pull_in import KICK_AGE, KICK_BITS, SLIP_AGE


class PullInDesign(NamedTuple):
    memory_bits: int
    far_off: float
    oldest: int


class PullInState(Record):
    cosine: float
    sine: float
    was_early: bool
    age: int
    kick: int


@compiled
def pull_in(
    d: PullInDesign, s: PullInState, score: float, innovation: float, is_active: bool,
    begins: bool, searches: bool,
) -> int:  # fmt: skip
    """Gives the way that the rate must go for a slip: 1, -1 or 0."""
    if begins:
        s.cosine = s.sine = s.age = s.kick = 0
        s.was_early = False
        return 0
    is_early = s.sine < 0
    slips = searches and s.age >= SLIP_AGE and s.cosine < d.far_off and is_early != s.was_early
    counts = (is_active or s.kick != 0) and s.age < d.oldest

    if s.age == KICK_AGE and is_active and s.cosine < 0:
        s.kick = -1 if is_early else 1
    elif s.age == KICK_AGE + (1 << KICK_BITS):
        s.kick = 0
    s.age = SLIP_AGE if slips else s.age + counts
    s.cosine += score - s.cosine / (1 << d.memory_bits)
    s.sine += innovation - s.sine / (1 << d.memory_bits)
    s.was_early = is_early
    return (1 if is_early else -1) if slips else 0
