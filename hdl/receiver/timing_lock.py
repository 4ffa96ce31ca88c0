"""The timing loop's lock flag, and where its search stands."""

from typing import NamedTuple

from amaranth.hdl import Cat, Module, Mux, Signal, Value

from ...model.fixed import FLOOR, SATURATE
from ...model.receiver.timing_lock import AMPLE_BITS, SEARCH, TRUST_BITS, LockDesign, Search
from ..parts.fixed import Fixed, Pair, at_least, magnitude_of, shape_of
from .halves import Halves

LOCK_STEPS = 3
"""From a change of the edges until the flag is known."""


class Lock(NamedTuple):
    score: Value
    is_active: Value
    locked: Value
    faded: Value


def detect_lock(
    m: Module, flow: Halves, start: int, d: LockDesign, change: Pair, *, rose: Value, fell: Value
) -> Lock:
    """``change`` is of the step ``start``, and ``rose`` and ``fell`` are of two steps later."""
    swing = magnitude_of(change.re.word) + magnitude_of(change.im.word)
    on_time = flow.at(start).register("swing", swing[1:], reset=True)
    mid = flow.at(start).register("earlier_swing", on_time)

    at, difference = flow.by_symbol(start + 1), on_time - mid
    score = at.register("score", difference)
    is_active = at.register("is_active", at_least(on_time + mid, d.least_activity))
    weight = at.register("weight", difference - mid[d.penalty_bits :])

    evidence, is_spent, was_locked = Signal(shape_of(d.evidence)), Signal(), Signal()
    may_have_faded, overflowed = Signal(), Signal()
    locked = evidence[-AMPLE_BITS:].all() | was_locked & ~is_spent
    faded = may_have_faded & ~overflowed
    total = Fixed.of(evidence + Mux(is_active, weight, Mux(faded, -d.fading, 0)), d.evidence)
    with m.If(flow.symbol_passes(start + 2)):
        m.d.sync += [
            evidence.eq(total.narrow(d.evidence, FLOOR, SATURATE).word),
            is_spent.eq(total.negative.word),
            overflowed.eq(total.word.shift_right(len(evidence)) == 1),
            was_locked.eq(locked),
            may_have_faded.eq((faded | fell & locked) & ~rose),
        ]
    return Lock(score, is_active, locked, faded)


def direct_search(
    m: Module, passes: Value, d: LockDesign, lock: Lock, *, is_off_time: Value, rose: Value
) -> Value:
    """A ``Search``, in the next step."""
    _, is_active, locked, faded = lock
    waited, knows_rate = Signal(d.patience_bits + TRUST_BITS + 1), Signal()
    has_waited = Mux(knows_rate, waited[-1], waited[d.patience_bits])
    afresh = Mux(rose, ~knows_rate, has_waited)
    search = Signal(shape_of(SEARCH), reset_less=True)
    with m.If(passes):
        m.d.sync += waited.eq(
            Mux(Cat(locked, afresh, rose).any(), 0, waited + (is_active & is_off_time))
        )
        with m.If(locked):
            m.d.sync += [search.eq(Search.LOCKED), knows_rate.eq(1)]
        with m.Elif(afresh):
            m.d.sync += [search.eq(Search.AFRESH), knows_rate.eq(0)]
        with m.Else():
            m.d.sync += search.eq(Mux(faded & knows_rate, Search.COASTING, Search.SEARCHING))
    return search
