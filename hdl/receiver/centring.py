"""Centring: the shifts that keep the signal in the matched filter, and the carrier's alias."""

from amaranth.build import Platform
from amaranth.hdl import Cat, Module, Mux, Signal, Value

from ...model.fixed import FLOOR, NEAREST, SATURATE, WRAP
from ...model.receiver.centring import LOCKED_BITS, RANGE_BITS, SETTLING_BITS, CentringParams
from ...model.receiver.oscillators import SHIFT, Shift
from ...model.receiver.timing_lock import Search
from ..parts.fixed import Fixed, complement_if, shape_of
from .edges import band_edges
from .flow_stage import FlowStage
from .halves import Halves
from .oscillators import shifted

_SIGNS, _PULL, _WISHES, _SHIFT = range(1, 5)


class Centring(FlowStage):
    """Follows the band edges until it has settled, and the carrier loop after that.

    Ports
    -----
    i : In, stream
        ``sample`` at two a symbol, the on-time one first, and any ``tag``. With an on-time one
        come the carrier loop's ``frequency`` and ``locked``, and the timing loop's ``search``.
    o : Out, stream
        The same ``sample`` and ``tag``, with ``shift``, ``alias`` and ``settled``.
    """

    params: CentringParams
    steps = _SHIFT + 1

    def elaborate(self, platform: Platform | None) -> Module:
        m, given, f = Module(), self.i.payload, self.params.formats
        flow = Halves(m, self.i, self.o, self.steps, self.params.clocks)
        offset, locked_for = Signal(shape_of(f.offset)), Signal(SETTLING_BITS + 1)
        settled = locked_for[SETTLING_BITS]

        search = flow.carry("search", given.search, 0, _PULL)
        by_edges = self._follow_edges(m, flow, search == Search.LOCKED)
        alias, by_carrier = self._follow_carrier(flow, offset)

        search = flow.carry("search", search, _PULL, _SHIFT)
        wish = Mux(settled, by_carrier, Mux(search == Search.COASTING, Shift.NONE, by_edges))
        top, most = offset[-RANGE_BITS:].as_signed(), 1 << (RANGE_BITS - 1)
        is_barred = Mux(wish < 0, top == -most, top == most - 1)
        afresh, shift = search == Search.AFRESH, Signal(shape_of(SHIFT))
        m.d.comb += shift.eq(Mux(afresh, Shift.CLEAR, Mux(is_barred, Shift.NONE, wish)))

        locked = flow.carry("locked", given.locked, 0, _SHIFT)
        holds = locked & ((search == Search.LOCKED) | settled & (search == Search.SEARCHING))
        with m.If(flow.symbol_passes(_SHIFT)):
            m.d.sync += offset.eq(shifted(offset, shift, 1))
            m.d.sync += locked_for.eq(Mux(holds, locked_for + ~settled, 0))

        out, shift = flow.result, Mux(flow.is_on_time(_SHIFT), shift, Shift.NONE)
        m.d.comb += [
            out.shift.eq(flow.at(_SHIFT).register("shift", shift)),
            out.alias.eq(flow.by_symbol(_SHIFT).register("alias", alias)),
            out.settled.eq(settled),
        ]
        flow.pass_on("sample", "tag")
        return m

    def _follow_edges(self, m: Module, flow: Halves, is_timed: Value) -> Value:
        """The shift that the imbalance of the band edges asks for."""
        d = self.params.design
        mid, transition = band_edges(m, flow, d.formats, d.leak_bits, self.i.payload.sample)
        at = flow.by_symbol(_SIGNS)
        re = at.register("re", complement_if(transition.im.negative.word, mid.re.word))
        im = at.register("im", complement_if(transition.re.negative.word, mid.im.word))

        imbalance = re - im
        pull = Fixed.of(Mux(is_timed, imbalance, imbalance << LOCKED_BITS), d.pull)
        pull = flow.by_symbol(_PULL).stage("pull", pull.narrow(d.pull, FLOOR, SATURATE))

        owed, whole = Signal(d.pull.fraction), Signal(shape_of(SHIFT), reset_less=True)
        with m.If(flow.symbol_passes(_WISHES)):
            m.d.sync += Cat(owed, whole).eq(owed + pull.word)
        return whole

    def _follow_carrier(self, flow: Halves, offset: Value) -> tuple[Value, Value]:
        """The alias, and the shift towards the carrier's frequency."""
        d, at = self.params.design, flow.by_symbol(_WISHES)
        frequency = flow.carry("frequency", self.i.payload.frequency, 0, _WISHES)
        gap = Fixed.of((frequency - offset)[: len(offset)].as_signed(), d.formats.offset)
        alias = at.stage("alias", gap.narrow(d.alias, NEAREST, WRAP))
        beyond = gap.word[: -d.alias.width]
        # It rests at 0 or -1, where all the bits are alike.
        moves = beyond.any() & ~beyond.all()
        return alias.word, at.register("by_carrier", Cat(moves, moves & beyond[-1]).as_signed())
