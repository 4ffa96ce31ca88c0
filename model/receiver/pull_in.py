"""Helps the timing loop where its innovation cannot: half a symbol off, or at a far rate.

The signal's power has a line at the symbol rate. The lock score follows the cosine of the clock's
angle from that line, and the innovation its sine. Their leaky sums show two things.

- A burst that begins nearer to half a symbol off than to on time gives the loop little to pull
  on. The clock gets a *kick* of a quarter of a symbol.
- Each time the angle passes half a turn, the clock has *slipped* a symbol. The sine's new sign says
  which way, and the rate takes a fixed step against it.
"""

from typing import NamedTuple

from ..jit import compiled
from ..record import Record

KICK_AGE = 12
KICK_BITS = 3
"""The kick comes at an age of 12 symbols, and is spread over 2**3."""
KICK_STEP_BITS = 2 + KICK_BITS
"""Each of those moves the clock by 2**-this symbols."""
SLIP_AGE = 32
"""No slip counts before this age, and each takes the loop back to it."""


class PullInDesign(NamedTuple):
    memory_bits: int
    """The sums forget in 2**this symbols."""
    far_off: int
    """The cosine's sum is under this around a slip, and seldom in noise."""
    oldest: int
    """The age at which the loop's last gear begins. A power of two."""


class PullInState(Record):
    cosine: int
    sine: int
    was_early: bool
    """The sine's sum was negative, a symbol ago."""
    age: int
    """Active symbols since the loop's gears began."""
    kick: int
    """1, -1, or 0 for none."""


@compiled
def pull_in(
    d: PullInDesign, s: PullInState, score: int, innovation: int, is_active: bool, begins: bool,
    searches: bool,
) -> int:  # fmt: skip
    """Gives the way that a slip sends the rate: 1, -1 or 0. ``s`` has the age and the kick."""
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
    s.cosine += score - (s.cosine >> d.memory_bits)
    s.sine += innovation - (s.sine >> d.memory_bits)
    s.was_early = is_early
    return (1 if is_early else -1) if slips else 0
