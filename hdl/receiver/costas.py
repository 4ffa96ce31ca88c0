"""The Costas loop of OQPSK. ``model/receiver/costas.py`` defines its terms."""

from collections.abc import Sequence

from amaranth.build import Platform
from amaranth.hdl import Module, Mux, Signal, Value, signed

from ...model.fixed import FLOOR, SATURATE
from ...model.receiver.costas import (
    DRAW_GEAR_BITS,
    DRAW_SHIFTS,
    EVIDENCE,
    FAR_BITS,
    LAST_ROUND,
    LEAD_BITS,
    NOISE_LEAD,
    RESUMED_ROUND,
    ROUND_BITS,
    CostasParams,
)
from ...model.receiver.oscillators import Shift
from ..parts.fixed import Fixed, Pair, complement_if, magnitude_of, shape_of
from ..parts.flow import flow_latency
from ..stage import Stage
from .halves import Halves
from .kalman import KALMAN_STEPS, kalman_step
from .oscillators import shifted

_SIGNS, _WAYS, _CHOICE, _LOOP, _EVIDENCE = range(1, 6)
_GAP = _LOOP + KALMAN_STEPS + 1
_STEPS = _GAP + 1


class Costas(Stage):
    """It takes samples that are already turned, and says how the angle is to move. No multiplier.

    Ports
    -----
    i : In, stream
        ``sample`` at two a symbol, the on-time one first, with ``shift``, ``timed`` and ``gap``.
    o : Out, stream
        For each on-time sample, the angle's ``step``, and whether the carrier is ``found``.
    """

    params: CostasParams

    @property
    def clocks_per_symbol(self) -> int:
        return 2

    @property
    def latency(self) -> int:
        return flow_latency(_STEPS, clocks=1)

    def elaborate(self, platform: Platform | None) -> Module:
        m, d, f, given = Module(), self.params.design, self.params.formats, self.i.payload
        flow = Halves(m, self.i, self.o, _STEPS, clocks=1)
        sample = Pair.of(given.sample, f.leveled).narrow(f.edge, FLOOR, SATURATE)
        direct = [flow.at(0).register("direct", rail.word, reset=True) for rail in sample]
        between = [
            flow.at(0).register("between", (earlier + later.word).shift_right(1))
            for earlier, later in zip(direct, sample, strict=True)
        ]

        timed = flow.carry("timed", given.timed, 0, _CHOICE)
        by_direct, direct_lead = self._measure(m, flow, direct)
        by_between, between_lead = self._measure(m, flow, between)
        at, is_centred = flow.by_symbol(_CHOICE), timed & (direct_lead > magnitude_of(between_lead))
        by_direct = at.register("by_direct", by_direct)
        by_between = at.register("by_between", Mux(is_centred, 0, by_between))

        timed = flow.carry("timed", timed, _CHOICE, _LOOP)
        has_found = self._weigh_leads(m, flow, direct_lead, between_lead)
        found, age = has_found | timed, Signal(range(d.loop.oldest + 1))
        with m.If(flow.symbol_passes(_LOOP)):
            m.d.sync += age.eq(Mux(found, age + ~age[-1], 0))
        shift = flow.carry("shift", given.shift, 0, _LOOP)
        jump = self._draw(m, flow, shift == Shift.CLEAR, timed, has_found)
        step = kalman_step(
            m, flow, _LOOP, d.loop, age=age, innovation=by_direct + by_between, jump=jump,
            slope=Signal(shape_of(d.loop.slope), name="frequency"),
        )  # fmt: skip
        step = flow.by_symbol(_GAP - 1).register("step", step)

        offset = Signal(shape_of(f.offset))
        shift = flow.carry("shift", shift, _LOOP, _GAP - 1)
        shift = flow.by_symbol(_GAP - 1).delay("shift", shift, d.shift_delay, reset=True)
        with m.If(flow.symbol_passes(_GAP - 1)):
            m.d.sync += offset.eq(shifted(offset, shift, 1))
        gap = Fixed.of(step, d.loop.slope) - Fixed.of(offset, f.offset)
        gap = flow.by_symbol(_GAP).stage("gap", gap.narrow(d.loop.slope, FLOOR, SATURATE))
        m.d.comb += [
            flow.result.step.eq(gap.word),
            flow.result.found.eq(flow.carry("found", found, _LOOP)),
            flow.gives.eq(flow.is_on_time(_STEPS)),
        ]
        return m

    def _measure(self, m: Module, flow: Halves, sample: Sequence[Value]) -> tuple[Value, Value]:
        """An arm's innovation, in the step ``_CHOICE``, and its lead, which moves on after that."""
        at, (re, im) = flow.at(_SIGNS), sample
        as_i = at.register("as_i", complement_if(re[-1], im))
        as_q = at.register("as_q", complement_if(im[-1], re))
        excess = at.register("excess", magnitude_of(re) - magnitude_of(im))
        earlier_as_i, earlier_as_q, earlier_excess = (
            flow.at(_WAYS).register("earlier", word, reset=True) for word in (as_i, as_q, excess)
        )
        at = flow.by_symbol(_WAYS)
        straight = at.register("straight", earlier_as_i - as_q)
        crossed = at.register("crossed", as_i - earlier_as_q)
        advantage = at.register("advantage", earlier_excess - excess)

        lead = Signal(signed(len(advantage) + LEAD_BITS))
        with m.If(flow.symbol_passes(_CHOICE)):
            m.d.sync += lead.eq(lead - lead.shift_right(LEAD_BITS) + advantage)
        return Mux(lead[-1], crossed, straight), lead

    def _weigh_leads(self, m: Module, flow: Halves, *leads: Value) -> Value:
        """Whether the carrier is found. In the step ``_LOOP``, that is up to the symbol before."""
        fraction = self.params.formats.edge.fraction + LEAD_BITS
        sizes = Fixed(magnitude_of(leads[0]) + magnitude_of(leads[1]), fraction)
        sizes = flow.by_symbol(_LOOP).stage("sizes", sizes.narrow(EVIDENCE, FLOOR, SATURATE))
        evidence, found = Signal(shape_of(EVIDENCE)), Signal()
        total = evidence + (sizes.word - NOISE_LEAD)
        with m.If(flow.symbol_passes(_EVIDENCE)):
            m.d.sync += [
                evidence.eq(Fixed.of(total, EVIDENCE).narrow(EVIDENCE, FLOOR, SATURATE).word),
                found.eq(~total[-1] & (found | total[EVIDENCE.width])),
            ]
        return found

    def _draw(self, m: Module, flow: Halves, clears: Value, timed: Value, found: Value) -> Value:
        """The jump of the frequency, in the step ``_LOOP``."""
        d, given = self.params.design, self.i.payload
        gap = flow.carry("gap", given.gap, 0, _LOOP)
        is_far = flow.carry("is_far", magnitude_of(given.gap)[1 - FAR_BITS :].any(), 0, _LOOP)
        symbols, rounds = Signal(ROUND_BITS), Signal(range(LAST_ROUND + 1))
        draws = (symbols == 0) & ~timed & (is_far | ~found)
        with m.If(flow.symbol_passes(_LOOP)):
            m.d.sync += symbols.eq(symbols + 1)
            with m.If(timed):
                m.d.sync += rounds.eq(RESUMED_ROUND)
            with m.Elif(is_far | clears):
                m.d.sync += rounds.eq(0)
            with m.Elif(draws & ~rounds[-1]):
                m.d.sync += rounds.eq(rounds + 1)

        jump = (~gap).shift_left(DRAW_SHIFTS[-1] - DRAW_SHIFTS[0])
        for is_past, less in zip(rounds[DRAW_GEAR_BITS:], DRAW_SHIFTS[1:], strict=True):
            jump = Mux(is_past, (~gap).shift_left(DRAW_SHIFTS[-1] - less), jump)
        spare = d.loop.slope.fraction - d.formats.offset.fraction - DRAW_SHIFTS[-1]
        return Mux(draws, jump, 0).shift_left(spare)
