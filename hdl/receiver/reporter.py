"""The synchronizer's output: each decision, with its time stamp and its true carrier."""

from amaranth.build import Platform
from amaranth.hdl import Module, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...model.fixed import FLOOR, WRAP
from ...model.receiver.synchronizer import SynchronizerParams
from ...model.receiver.timing_lock import SEARCH, Search
from ..parts.fixed import Fixed, shape_of
from ..stage import payload_layout


class Reporter(wiring.Component):
    """Joins three streams that each have a transfer for every symbol. It has no register in them.

    Ports
    -----
    decided : In, stream
        From ``ekf-fast``.
    marks : In, stream
        The ``alias``, ``settled`` and ``search`` with which that symbol went in.
    stamps : In, stream
        The ``mark`` and ``lateness`` of its tick. One without ``is_real`` stands for a symbol
        that is centred before the burst, and gives no result. One with ``closes`` ends the burst.
    had_last : In
        The burst ended with ``last``.
    o : Out, stream
        The synchronizer's output.
    closed : Out
        High for one clock after the burst's final result.
    """

    def __init__(self, params: SynchronizerParams, mark: data.Layout) -> None:
        self._params, out = params, payload_layout(params.output)
        marks = {"alias": shape_of(params.centring.alias), "settled": 1, "search": shape_of(SEARCH)}
        stamp = {"mark": mark, "lateness": out.members["lateness"], "is_real": 1, "closes": 1}
        super().__init__(
            {
                "decided": In(stream.Signature(payload_layout(params.carrier.output))),
                "marks": In(stream.Signature(data.StructLayout(marks))),
                "stamps": In(stream.Signature(data.StructLayout(stamp))),
                "had_last": In(1),
                "o": Out(stream.Signature(out)),
                "closed": Out(1),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m, f, out = Module(), self._params.formats, self.o.payload
        streams = self.decided, self.marks, self.stamps
        decided, marks, stamp = (each.payload for each in streams)
        are_valid = self.decided.valid & self.marks.valid & self.stamps.valid
        is_wanted = self.o.ready | ~stamp.is_real
        if self._params.timing.clocks > 1:
            # With a clock to spare, `o.ready` need not reach the three streams within one.
            passes = Signal()
            are_valid &= ~passes
            m.d.sync += passes.eq(are_valid & is_wanted)
        else:
            passes = are_valid & is_wanted
        m.d.comb += [each.ready.eq(passes) for each in streams]
        m.d.comb += self.o.valid.eq(are_valid & stamp.is_real)
        m.d.sync += self.closed.eq(passes & stamp.closes)

        alias_phase, is_first = Signal.like(marks.alias), Signal(init=1)
        with m.If(passes):
            m.d.sync += alias_phase.eq(alias_phase + marks.alias)
            m.d.sync += is_first.eq(is_first & ~stamp.is_real)

        # The alias comes off the reports again.
        alias = self._params.centring.alias
        lag = self._params.carrier.smoother_lag % (1 << alias.width)
        earlier = alias_phase - sum(marks.alias << n for n in range(alias.width) if lag >> n & 1)
        phase = Fixed.of(decided.phase, f.phase_out) - Fixed.of(earlier, alias)
        frequency = Fixed.of(decided.frequency, f.frequency_out) - Fixed.of(marks.alias, alias)
        is_timed = marks.search == Search.LOCKED
        fields = {name: decided[name] for name in decided.shape().members}
        fields |= {name: stamp.mark[name] for name in stamp.mark.shape().members}
        fields |= {
            "phase": phase.narrow(f.phase_out, FLOOR, WRAP).word,
            "frequency": frequency.narrow(f.frequency_out, FLOOR, WRAP).word,
            # A carrier with no symbol clock is no lock.
            "locked": decided.locked & (is_timed | marks.settled),
            "timing_locked": is_timed,
            "lateness": stamp.lateness,
            "last": stamp.closes & self.had_last,
            "restart": is_first,
        }
        m.d.comb += [out[name].eq(value) for name, value in fields.items()]
        return m
