"""The timing loop's lock flag, and where its search stands."""

from amaranth.hdl import Cat, Module, Mux, Signal, Value

from ...model.fixed import FLOOR, SATURATE
from ...model.receiver.timing_lock import AMPLE_BITS, SEARCH, TRUST_BITS, LockDesign, Search
from ..parts.fixed import Fixed, Pair, magnitude_of, shape_of
from .halves import Halves

LOCK_STEPS = 3
"""From a change of the edges until the flag is known."""


def detect_lock(
    m: Module, flow: Halves, start: int, d: LockDesign, change: Pair, faded: Value
) -> tuple[Value, Value, Value]:
    """The score, whether the symbol is active, and the flag, ``LOCK_STEPS`` after ``start``."""
    swing = magnitude_of(change.re.word) + magnitude_of(change.im.word)
    on_time = flow.at(start).register("swing", swing[1:], reset=True)
    mid = flow.at(start).register("earlier_swing", on_time)

    at = flow.by_symbol(start + 1)
    score = at.register("score", on_time - mid)
    is_active = at.register("is_active", on_time + mid >= d.least_activity)
    weight = at.register("weight", on_time - mid - mid[d.penalty_bits :])

    evidence, is_spent, was_locked = Signal(shape_of(d.evidence)), Signal(), Signal()
    silence = Mux(flow.carry("faded", faded, start, start + 2), -d.least_activity, 0)
    total = Fixed.of(evidence + Mux(is_active, weight, silence), d.evidence)
    locked = evidence[-AMPLE_BITS:].all() | was_locked & ~is_spent
    with m.If(flow.symbol_passes(start + 2)):
        m.d.sync += [
            evidence.eq(total.narrow(d.evidence, FLOOR, SATURATE).word),
            is_spent.eq(total.negative.word),
            was_locked.eq(locked),
        ]
    # The mid sample between two symbols leaves these registers alone for one more step.
    return score, is_active, locked


def direct_search(
    m: Module, passes: Value, d: LockDesign, *,
    locked: Value, is_off_time: Value, rose: Value, faded: Value,
) -> Value:  # fmt: skip
    """A ``Search``, in the next step."""
    waited, knows_rate = Signal(d.patience_bits + TRUST_BITS + 1), Signal()
    has_waited = Mux(knows_rate, waited[-1], waited[d.patience_bits])
    afresh = Mux(rose, ~knows_rate, has_waited)
    search = Signal(shape_of(SEARCH), reset_less=True)
    with m.If(passes):
        m.d.sync += waited.eq(Mux(Cat(locked, afresh, rose).any(), 0, waited + is_off_time))
        with m.If(locked):
            m.d.sync += [search.eq(Search.LOCKED), knows_rate.eq(1)]
        with m.Elif(afresh):
            m.d.sync += [search.eq(Search.AFRESH), knows_rate.eq(0)]
        with m.Else():
            m.d.sync += search.eq(Mux(faded & knows_rate, Search.COASTING, Search.SEARCHING))
    return search
