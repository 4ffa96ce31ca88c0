"""What a core's streams promise, as assertions around it."""

from typing import NamedTuple

from amaranth.hdl import Assert, Assume, Const, Module, Mux, Signal, Value

from kalsync.hdl import AxiCore
from kalsync.hdl.chain import Chain


class Side(NamedTuple):
    valid: Value
    ready: Value
    last: Value
    payload: Value

    @property
    def moves(self):
        return self.valid & self.ready


def stream_contract(core):
    m = Module()
    m.submodules.core = core
    if isinstance(core, AxiCore):
        i, o = (Side(s.tvalid, s.tready, s.tlast, s.tdata) for s in (core.s_axis, core.m_axis))
    else:
        i, o = (
            Side(s.valid, s.ready, s.payload.last, s.payload.as_value()) for s in (core.i, core.o)
        )

    holds_while_stalled(m, o)
    if isinstance(core, Chain):
        # Each stage has a proof of its own. This one is of the joints between them.
        comes_within(m, core.longest_silence, a_mark_comes_out_once(m, i, o) & o.ready)
    elif core.params.decimation > 1:
        each_group_gives_one_result(m, i, o, core)
    elif core.params.decision_delay:
        counts_agree(m, i, o, core)
    elif core.clocks_per_symbol == 1:
        a_mark_goes_down_a_pipeline(m, i, o, core.latency)
    else:
        # Whole symbols may be queued before the marked one.
        in_flight = a_mark_comes_out_once(m, i, o)
        comes_within(m, core.latency + 3 * core.clocks_per_symbol, in_flight & o.ready)
    return m


def step_contract(stage):
    """For a stage within the receiver's loops. It has no ``last``, so a bit of its tag is the mark.

    If it has no tag either, its results are counted.
    """
    m, has_tag = Module(), "tag" in stage.params.input.fields
    m.submodules.stage = stage
    i, o = (
        Side(s.valid, s.ready, s.payload.tag[0] if has_tag else Const(0), s.payload.as_value())
        for s in (stage.i, stage.o)
    )
    gives = Signal(init=1)
    if "tick" in stage.params.input.fields:
        m.d.comb += gives.eq(stage.i.payload.tick)
    elif stage.params.decimation == 2:
        with m.If(i.moves):
            m.d.sync += gives.eq(~gives)

    holds_while_stalled(m, o)
    marked = i._replace(last=i.last & gives)
    if has_tag and stage.clocks_per_sample == 1:
        a_mark_goes_down_a_pipeline(m, marked, o, stage.latency)
    elif has_tag:
        in_flight = a_mark_comes_out_once(m, marked, o)
        comes_within(m, stage.longest_silence + stage.clocks_per_sample, in_flight & o.ready)
    else:
        each_gives_one_result(m, i.moves & gives, o, stage)
    comes_within(m, stage.longest_silence + stage.clocks_per_sample, o.ready, arrival=i.ready)
    return m


def holds_while_stalled(m, o):
    stalled, payload, last = Signal(), Signal.like(o.payload), Signal()
    m.d.sync += [stalled.eq(o.valid & ~o.ready), payload.eq(o.payload), last.eq(o.last)]
    with m.If(stalled):
        m.d.comb += Assert(o.valid & (o.payload == payload) & (o.last == last))


def a_mark_comes_out_once(m, i, o):
    """Any one sample is marked, by ``last``, and never comes out twice. Gives whether it is inside.

    These cores only carry that flag along, so what holds for that sample holds for all.
    """
    sent, in_flight = Signal(), Signal()
    m.d.comb += Assume(~i.last | (i.valid & ~sent))
    with m.If(i.moves & i.last):
        m.d.sync += [sent.eq(1), in_flight.eq(1)]
    with m.If(o.moves & o.last):
        m.d.comb += Assert(in_flight)
        m.d.sync += in_flight.eq(0)
    return in_flight


def a_mark_goes_down_a_pipeline(m, i, o, steps):
    """A pipeline takes one step whenever it is ready, and is ready whenever its output is."""
    in_flight, place = a_mark_comes_out_once(m, i, o), Signal(steps)
    with m.If(i.ready & ~place[-1]):
        m.d.sync += place.eq(place << 1 | i.last)
    comes_within(m, 2, in_flight & place[-1] & o.ready)
    comes_within(m, 1, o.ready, arrival=i.ready)


def counts_agree(m, i, o, core):
    """Each sample gives one result, ``decision_delay`` samples late, or as its burst ends.

    ``last`` makes every result due, and marks the final one. ``restart`` makes all but its own due.
    """
    depth = core.params.decision_delay
    owed, ending, restarted = Signal(range(depth + 3)), Signal(), Signal()
    m.d.sync += owed.eq(owed + i.moves - o.moves)
    m.d.comb += Assert(owed <= core.capacity)
    is_due = (owed > depth) | ending | (restarted & (owed > 1))
    with m.If(i.moves):
        m.d.comb += Assert(~is_due)
        m.d.sync += [ending.eq(i.last), restarted.eq(core.i.payload.restart)]
    with m.If(o.moves):
        m.d.comb += Assert(is_due & (o.last == (ending & (owed == 1))))
        m.d.sync += ending.eq(ending & ~o.last)
    comes_within(m, core.longest_silence, o.ready, o.moves | i.ready)


def each_group_gives_one_result(m, i, o, stage):
    """A group ends when it is full or at ``last``, and ``restart`` drops an unfinished one."""
    full = stage.params.decimation
    gathered = Signal(range(full))
    earlier = Mux(stage.i.payload.restart, 0, gathered)
    ends = i.last | (earlier == full - 1)
    with m.If(i.moves):
        m.d.sync += gathered.eq(Mux(ends, 0, earlier + 1))
    each_gives_one_result(m, i.moves & ends, o, stage)


def each_gives_one_result(m, event, o, stage):
    owed = Signal(range(stage.capacity + 2))
    m.d.sync += owed.eq(owed + event - o.moves)
    m.d.comb += Assert((owed <= stage.capacity) & ~(o.valid & (owed == 0)))
    comes_within(m, stage.longest_silence, o.ready & (owed > 0), arrival=o.moves)


def comes_within(m, clocks, waiting, arrival=0):
    # In unary, where the invariants are short enough for the solver to find.
    waited = Signal(clocks + 1)
    m.d.comb += Assert(~waited[-1])
    with m.If(arrival):
        m.d.sync += waited.eq(0)
    with m.Elif(waiting):
        m.d.sync += waited.eq(waited << 1 | 1)
