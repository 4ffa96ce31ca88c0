"""The DC blocker: each sample, less a running mean that narrows in gears from a burst's start."""

from amaranth.build import Platform
from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value

from ...model.fixed import FLOOR, SATURATE, WRAP
from ...model.receiver.dc_blocker import GEAR_BITS, SETTLING_BITS, DcBlockerParams
from ..parts.fixed import Fixed, shape_of
from ..parts.pipeline import Pipeline
from ..stage import Stage
from .turns import Turns, turns_latency

_SHARED_TURNS = 3
"""One for each rail, and one for the result to leave."""


class DcBlocker(Stage):
    """Takes the DC offset out of a stream. Given three clocks a sample, its rails share one lane.

    Ports
    -----
    i : In, stream
        ``sample``, ``last``, ``restart``, and ``tag`` if there is one.
    o : Out, stream
        The same, with the mean taken off ``sample``.
    """

    params: DcBlockerParams

    @property
    def clocks_per_symbol(self) -> int:
        return _SHARED_TURNS if self.params.clocks >= _SHARED_TURNS else 1

    @property
    def latency(self) -> int:
        return turns_latency(1, 0) if self.clocks_per_symbol > 1 else turns_latency(0, 1)

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        d, given, is_shared = self.params.design, self.i.payload, self.clocks_per_symbol > 1
        turns, lanes = Turns(m, self.i, self.o, self.clocks_per_symbol), 1 if is_shared else 2
        works = turns.holds(0, [0, 1] if is_shared else None)
        ends = turns.holds(0, [1] if is_shared else None)

        has_ended = Signal(init=1)
        with m.If(self.i.valid & self.i.ready):
            m.d.sync += has_ended.eq(given.last)
        is_first = turns.intake.register("is_first", given.restart | has_ended)
        gear = self._gear(m, turns.en & ends, is_first)

        results = []
        # x - y is ~(~x + y), and here neither complement takes a LUT of its own.
        for complement in turns.rails(~given.sample.re, ~given.sample.im, lanes=lanes):
            mean, next_mean = turns.ring("mean", shape_of(d.mean), works, lanes)
            offset = Fixed.of(mean, d.mean).narrow(d.sample, FLOOR, WRAP).word
            excess = ~Mux(is_first, complement, complement + offset)
            result = Fixed.of(excess, d.sample).narrow(d.sample, FLOOR, SATURATE).word
            if is_shared:
                earlier = self.o.payload.sample.re  # it keeps the result that has left
            else:
                earlier = result = Pipeline(m, turns.en & works).register("result", result)
            m.d.comb += next_mean.eq(Mux(is_first, 0, mean + self._step(earlier, gear)))
            results.append(result)

        step = 0 if is_shared else 1
        marks = [name for name in self.params.input.fields if name != "sample"]
        others = {name: turns.carry(name, given[name], step) for name in marks}
        turns.give(results, works, ends if is_shared else turns.holds(step), **others)
        return m

    def _gear(self, m: Module, counts: Value, is_first: Value) -> Value:
        d = self.params.design
        places = [d.first_memory_bits + GEAR_BITS * n + SETTLING_BITS for n in range(d.gears - 1)]
        gear = Signal(range(d.gears), reset_less=True)
        age = Signal(max(places, default=0) + 1, reset_less=True)
        is_over = Cat(*(age[place] for place in places), 0).bit_select(gear, 1)
        with m.If(counts):
            m.d.sync += [
                age.eq(Mux(is_first, 0, age + 1)),
                gear.eq(Mux(is_first, 0, gear + is_over)),
            ]
        return gear

    def _step(self, result: Value, gear: Value) -> Value:
        """What a result adds to the mean."""
        step = result.shift_left(GEAR_BITS * (self.params.gears - 1))
        return step >> Cat(Const(0, GEAR_BITS.bit_length() - 1), gear)
