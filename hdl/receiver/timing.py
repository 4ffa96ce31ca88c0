"""Symbol timing: from the band edges to a nudge for the symbol clock."""

from amaranth.build import Platform
from amaranth.hdl import Module, Mux, Signal, Value

from ...model.fixed import FLOOR, NEAREST, SATURATE
from ...model.receiver.pull_in import KICK_STEP_BITS
from ...model.receiver.timing import RETRY_BITS, TimingParams
from ...model.receiver.timing_lock import Search
from ..parts.fixed import Fixed, Pair, shape_of
from ..parts.multiplier import Multiplier, multiply
from ..parts.pipeline import Pipeline
from .edges import band_edges
from .flow_stage import FlowStage
from .halves import Halves
from .kalman import KALMAN_STEPS, kalman_step
from .pull_in import PullIn
from .timing_lock import LOCK_STEPS, detect_lock, direct_search

_EDGES = 2
_SEARCH = _EDGES + LOCK_STEPS
_PULL_IN = _SEARCH + 1
_LOOP = _PULL_IN + 1
_KICK = _LOOP + KALMAN_STEPS
_NUDGE = _KICK + 1

_WIDEST_IN_LOGIC = 5
"""A transition of no more bits is not worth a DSP block."""


class Timing(FlowStage):
    """The Kalman loop on the symbol clock. It gives a result for each on-time sample.

    Ports
    -----
    i : In, stream
        ``sample`` at two a symbol, the on-time one first; the AGC's ``rose`` and ``fell``; and
        any ``tag``.
    o : Out, stream
        The on-time ``sample`` and its ``tag``, with ``nudge`` and ``search``.
    """

    params: TimingParams
    steps = _NUDGE + 1

    def elaborate(self, platform: Platform | None) -> Module:
        m, d, given = Module(), self.params.design, self.i.payload
        flow = Halves(m, self.i, self.o, self.steps, self.params.clocks)
        mid, change = band_edges(m, flow, d.formats, d.leak_bits, given.sample)
        mid, change = flow.carry_number("mid", mid, 1, _EDGES), flow.at(1).stage("change", change)
        error = self._innovation(m, flow, mid, change)

        rose, fell = (flow.carry(name, given[name], 0, _SEARCH - 1) for name in ("rose", "fell"))
        lock = detect_lock(m, flow, _EDGES, d.lock, change, rose=rose, fell=fell)
        m.submodules.pull_in = pull_in = PullIn(d.pull_in, lock.score.shape(), error.shape())
        rose, passes = flow.carry("rose", rose, _SEARCH - 1, _SEARCH), flow.symbol_passes(_SEARCH)
        search = direct_search(m, passes, d.lock, lock, is_off_time=pull_in.is_off_time, rose=rose)

        rose = flow.carry("rose", rose, _SEARCH, _PULL_IN)
        m.d.comb += [
            pull_in.en.eq(flow.symbol_passes(_PULL_IN)),
            pull_in.score.eq(flow.carry("score", lock.score, _SEARCH, _PULL_IN)),
            pull_in.innovation.eq(error),
            pull_in.is_active.eq(flow.carry("is_active", lock.is_active, _SEARCH, _PULL_IN)),
            pull_in.begins.eq(rose | (search == Search.AFRESH)),
            pull_in.searches.eq(search == Search.SEARCHING),
        ]

        search = flow.carry("search", search, _PULL_IN, _LOOP)
        ignores, slope = (
            (search == Search.COASTING) | pull_in.kick.any(),
            Signal(shape_of(d.loop.slope)),
        )
        step = kalman_step(
            m, flow, _LOOP, d.loop, age=pull_in.age, slope=slope,
            innovation=Mux(ignores, 0, flow.carry("error", error, _PULL_IN, _LOOP)),
            jump=pull_in.slip.shift_left(d.slip_step.bit_length() - 1),
        )  # fmt: skip
        search = flow.carry("search", search, _LOOP, _KICK)
        retries = slope[-1] & ~flow.carry("rose", rose, _PULL_IN, _KICK)
        with m.If(flow.symbol_passes(_KICK) & (search == Search.AFRESH)):
            m.d.sync += slope.eq(retries.shift_left(d.loop.slope.fraction - RETRY_BITS))

        m.d.comb += [
            flow.result.nudge.eq(self._nudge(m, flow, step, pull_in.kick)),
            flow.result.search.eq(flow.carry("search", search, _KICK)),
            flow.gives.eq(flow.is_on_time(self.steps)),
        ]
        flow.pass_on("sample", "tag")
        return m

    def _innovation(self, m: Module, flow: Halves, mid: Pair, change: Pair) -> Value:
        """Gardner's, from the step ``_EDGES`` to ``_PULL_IN``.

        Only every other sample has one, so re and then im take turns in one multiplier.
        """
        f, free = self.params.formats, Pipeline(m, flow.en)

        def in_turn(name: str, pair: Pair) -> Fixed:
            im = flow.carry_number(name, pair.im, _EDGES, _EDGES + 1)
            return Fixed(Mux(flow.symbol_passes(_EDGES), pair.re.word, im.word), im.fraction)

        a, b = (
            in_turn("mid", mid),
            in_turn("change", change).narrow(f.transition, NEAREST, SATURATE),
        )
        if f.transition.width > _WIDEST_IN_LOGIC:
            product = multiply(m, flow.en, a, b)
        else:
            word = free.register("mid", a.word) * free.register("transition", b.word)
            product = free.stage("product", Fixed(word, a.fraction + b.fraction))

        # Half a step goes in with re, so that dropping the low bits rounds to the nearest.
        half = Fixed(Value.cast(1), f.timing_error.fraction + 1)
        total = product + flow.at(_EDGES + Multiplier.latency).stage("re", product + half)
        return flow.by_symbol(_SEARCH).register(
            "error", total.narrow(f.timing_error, FLOOR, SATURATE).word
        )

    def _nudge(self, m: Module, flow: Halves, step: Value, kick: Value) -> Value:
        """The loop's step, or a kick. What is too small for a nudge is owed to the next."""
        d, nudge = self.params.design, self.params.formats.nudge
        fraction, kick = d.loop.slope.fraction, flow.carry("kick", kick, _LOOP, _KICK)
        step = Mux(kick, kick.shift_left(fraction - KICK_STEP_BITS), step)
        step = flow.by_symbol(_KICK).register("step", step)

        total = Signal.like(step + 1)
        with m.If(flow.symbol_passes(_NUDGE)):
            m.d.sync += total.eq(total[: fraction - nudge.fraction] + step)
        return Fixed(total, fraction).narrow(nudge, FLOOR, SATURATE).word
