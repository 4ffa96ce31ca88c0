"""Finds a carrier that is too weak for one period, from the correlations of many.

Only the signs of each period's correlations are summed. That costs 2 dB, but the sums then need few
bits, and have the same size on noise of any level.
"""

from typing import Annotated

from ..arrays import Ints
from ..jit import compiled
from ..pair import Pair
from ..record import Record
from .constants import LONG_SUM_BITS, MOST_LAGS, PROMISING_SUM, WEAK_SEED_BITS
from .seeding import Seeding
from .signals import Offer


class LongSumState(Record):
    re: Annotated[Ints, int, MOST_LAGS]
    im: Annotated[Ints, int, MOST_LAGS]
    """These two by lag, as ``LONG_SUM`` words."""
    periods: int
    is_promising: bool
    """The first lag's sum, as it was before the latest period, shows a carrier."""


@compiled
def are_due(s: LongSumState) -> bool:
    """Whether they may give this period's seed."""
    return s.is_promising and (s.periods + 1) % (1 << WEAK_SEED_BITS) == 0


@compiled
def add_signs(s: LongSumState, lag: int, re_is_negative: bool, im_is_negative: bool) -> Pair:
    """Take in the signs of the correlation at that lag. Gives its sum as it was before."""
    halves = int(s.periods % (1 << LONG_SUM_BITS) == 0)
    kept_re, kept_im = (s.re[lag] >> halves, s.im[lag] >> halves) if s.periods else (0, 0)
    s.re[lag], s.im[lag] = (
        kept_re + (-1 if re_is_negative else 1),
        kept_im + (-1 if im_is_negative else 1),
    )
    if lag == 0:
        s.is_promising = reaches(kept_re, kept_im, PROMISING_SUM)
    return Pair(kept_re, kept_im)


@compiled
def end_period(s: LongSumState, is_credible: bool, were_used: bool, seeding: Seeding) -> int:
    """The period's ``Offer``. While the sums are promising, the loop is left to try their seed."""
    s.periods += 1
    if is_credible:
        return Offer.PERIOD.value
    if were_used:
        return Offer.LONG_SUMS.value
    is_too_soon = seeding.has_only_pilots and s.periods % (1 << WEAK_SEED_BITS) > 0
    return Offer.NOTHING.value if s.is_promising or is_too_soon else seeding.last_resort


@compiled
def reaches(re: float, im: float, size: float) -> bool:
    return not (-size <= re < size and -size <= im < size)
