"""The AGC: a multiplier in the stream, and beside it the loop that finds its gain."""

from amaranth.build import Platform
from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream

from ...model.fixed import FLOOR, SATURATE
from ...model.receiver.agc import (
    CHANGE_BITS,
    DECIDED_SHIFT,
    GEAR_LENGTH_BITS,
    LEAST_OCTAVE,
    AgcParams,
    gain_of,
)
from ...model.receiver.formats import ReceiverFormats
from ..parts.fixed import Fixed, at_least, bit_length, magnitude_of, shape_of
from ..parts.multiplier import Multiplier, multiply
from ..parts.pipeline import Pipeline
from ..stage import Stage
from .turns import Turns, turns_latency

_MOST_TURNS = 3
"""One for each rail, and one for the result to leave."""
_TO_ERROR = 4
"""Clocks from a result to its error."""


class Agc(Stage):
    """A sample waits if the gain that is due to it is not ready, so no result depends on timing.

    Ports
    -----
    i : In, stream
        ``sample`` at two a symbol, the on-time one first. For QAM, an on-time one also has the
        ``locked`` and ``radial_error`` of an earlier decision.
    o : Out, stream
        ``sample`` at a mean power of 1, with ``rose`` and ``fell``.
    """

    params: AgcParams

    @property
    def clocks_per_symbol(self) -> int:
        return min(self.params.clocks, _MOST_TURNS)

    @property
    def latency(self) -> int:
        return turns_latency(min(self.clocks_per_symbol - 1, 1), Multiplier.latency)

    @property
    def longest_silence(self) -> int:
        return self.latency + _TO_ERROR + 3

    def elaborate(self, platform: Platform | None) -> Module:
        m, d = Module(), self.params.design
        first_gain = int(gain_of(d, d.first_log_gain))
        level = data.StructLayout({"gain": shape_of(d.formats.agc_gain), "rose": 1, "fell": 1})
        pending, is_pending = Signal(level, init={"gain": first_gain}), Signal(init=1)

        leveled = self._amplify(m, pending, is_pending)
        m.d.comb += [self.o.valid.eq(leveled.valid), leveled.ready.eq(self.o.ready)]
        m.d.comb += self.o.payload.eq(leveled.payload.as_value())

        # The loop runs on, whether or not the stream does.
        free, place = Pipeline(m, Value.cast(1)), Signal(range(d.block))
        gives = self.o.valid & self.o.ready
        with m.If(gives):
            m.d.sync += place.eq(place + 1)
        error, is_decided = self._error(free, leveled.payload)
        has_error = free.delay("has_error", gives & ~place[0], _TO_ERROR, reset=True)
        ends_block = free.delay("ends", gives & (place == d.block - 2), _TO_ERROR + 2, reset=True)

        log_gain = Signal(shape_of(d.log_gain), init=d.first_log_gain)
        is_starved = at_least(log_gain, d.starved)
        rose, fell, gear = self._watch_level(m, error, has_error, ends_block, is_starved)
        # The error is in the gain's logarithm two clocks later.
        gear = Mux(is_decided, DECIDED_SHIFT - d.first_shift, gear)
        step = free.register("step", error.shift_left(d.gears - 1) >> gear)
        moved = Fixed.of(log_gain + step, d.log_gain).narrow(d.log_gain, FLOOR, SATURATE)
        with m.If(free.register("has_step", has_error, reset=True)):
            m.d.sync += log_gain.eq(moved.word)
        with m.If(ends_block):
            m.d.sync += [pending.eq(Cat(self._gain_of(log_gain), rose, fell)), is_pending.eq(1)]
        return m

    def _amplify(self, m: Module, pending: data.View, is_pending: Signal) -> stream.Interface:
        """The results, which also have the input's fields about decisions."""
        d, f, given = self.params.design, self.params.formats, self.i.payload
        carried = {k: shape for k, shape in given.shape().members.items() if k != "sample"}
        layout = data.StructLayout(self.o.payload.shape().members | carried)
        allowed, leveled = stream.Signature(0).create(), stream.Signature(layout).create()
        count, steps = self.clocks_per_symbol, Multiplier.latency
        turns = Turns(m, allowed, leveled, count)

        place, is_due = Signal(range(d.block)), Signal(init=d.delay == 0)
        gain = Signal.like(pending.gain, init=gain_of(d, d.first_log_gain))
        may_go = is_pending | ~is_due
        m.d.comb += [
            allowed.valid.eq(self.i.valid & may_go),
            self.i.ready.eq(allowed.ready & may_go),
        ]
        with m.If(allowed.valid & allowed.ready):
            m.d.sync += [place.eq(place + 1), is_due.eq(place == (d.delay - 1) % d.block)]
            with m.If(is_due):
                m.d.sync += [gain.eq(pending.gain), is_pending.eq(0)]

        rails = turns.rails(given.sample.re, given.sample.im, lanes=2 if count == 1 else 1)
        factors = ((Fixed.of(rail, f.filtered), Fixed.of(gain, f.agc_gain)) for rail in rails)
        words = [
            multiply(m, turns.en, *pair).narrow(f.leveled, d.rounding, SATURATE) for pair in factors
        ]
        others = {name: given[name] for name in carried}
        others |= {"rose": is_due & pending.rose, "fell": is_due & pending.fell}
        turns.give(
            [word.word for word in words],
            turns.holds(steps, [0, 1] if count > 1 else None),
            turns.holds(steps, [1] if count > 1 else None),
            **{
                name: turns.carry(name, value, steps - (count == _MOST_TURNS))
                for name, value in others.items()
            },
        )
        return leveled

    def _error(self, free: Pipeline, result: data.View) -> tuple[Value, Value]:
        """By how much a result falls short, and whether that is by a decision."""
        d, f = self.params.design, self.params.formats
        re, im = (free.register("size", magnitude_of(result.sample[rail])) for rail in ("re", "im"))
        larger = free.register("larger", Mux(re < im, im, re))
        smaller = free.register("smaller", Mux(re < im, re, im))
        extra = smaller[1:] - larger[3:]
        extra = free.register("extra", Mux(extra < 0, 0, extra[:-1]))
        shortfall = Fixed.of(free.register("shortfall", d.target - larger) - extra, f.leveled)
        error = shortfall.narrow(f.agc_error, FLOOR, SATURATE).word
        if not self.params.takes_decisions:
            return free.register("error", error), Value.cast(0)
        locked = free.delay("locked", result.locked, _TO_ERROR - 1)
        error = Mux(locked, free.delay("radial_error", result.radial_error, _TO_ERROR - 1), error)
        return free.register("error", error), free.register("is_decided", locked)

    def _watch_level(
        self, m: Module, error: Value, has_error: Value, ends_block: Value, is_starved: Value
    ) -> tuple[Value, Value, Value]:
        """``rose``, ``fell``, and the gear, which a change of level takes back to the first."""
        d = self.params.design
        first_bits = d.first_shift + GEAR_LENGTH_BITS
        age, gear = Signal(first_bits + d.gears - 1), Signal(range(d.gears))
        # It is cleared once it passes `change`, which is no more than the largest error.
        most = d.change + (1 << len(error))
        leaky_sum, rose, fell = Signal(range(-most, most)), Signal(), Signal()
        rises, falls = ~at_least(leaky_sum, -d.change), at_least(leaky_sum, d.change)

        m.d.sync += gear.eq(bit_length(age[first_bits:]))
        with m.If(ends_block):
            m.d.sync += [rose.eq(0), fell.eq(0)]
        with m.If(has_error & (rises | falls)):
            m.d.sync += leaky_sum.eq(0)
            with m.If(rises | ~is_starved):
                m.d.sync += age.eq(0)
            with m.If(rises):
                m.d.sync += rose.eq(1)
            with m.Else():
                m.d.sync += fell.eq(1)
        with m.Elif(has_error):
            m.d.sync += leaky_sum.eq(leaky_sum + error - leaky_sum.shift_right(CHANGE_BITS))
            m.d.sync += age.eq(age + ~age[-1])
        return rose, fell, gear

    def _gain_of(self, log_gain: Value) -> Value:
        """2**log_gain, with straight lines between the octaves."""
        d = self.params.design
        mantissa, octave = Cat(log_gain[: d.log_gain.fraction], 1), log_gain[d.log_gain.fraction :]
        gain = Fixed(mantissa << octave, d.log_gain.fraction - LEAST_OCTAVE)
        return gain.narrow(d.formats.agc_gain, FLOOR, SATURATE).word


def radial_error(f: ReceiverFormats, symbol: data.View, bits: int) -> Value:
    """By how much a QAM symbol lies inside its cell's centre. ``bits`` are those of a point."""
    cell_bits = 2 + f.symbol.fraction - (bits + 1) // 2
    re, im = (Cat(1, magnitude_of(rail))[:cell_bits] for rail in (symbol.re, symbol.im))
    inside = Fixed((1 << cell_bits) - (re + im), f.symbol.fraction + 1)
    return inside.narrow(f.agc_error, FLOOR, SATURATE).word
