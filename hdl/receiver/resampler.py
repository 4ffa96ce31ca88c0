"""The resampler: from any number of samples a symbol to two, on the ticks of the symbol clock."""

import math

from amaranth.build import Platform
from amaranth.hdl import Cat, Module, Mux, Signal, Value

from ...model.fixed import SATURATE
from ...model.receiver.resampler import SUMS, ResamplerParams
from ..parts.fixed import Fixed, bit_length, shape_of
from ..parts.multiplier import Multiplier, multiply
from ..parts.pipeline import Pipeline
from ..parts.ram import Ram
from ..parts.rom import Rom
from ..stage import Stage
from .turns import Turns, turns_latency

_TO_SUMS = Multiplier.latency


class Resampler(Stage):
    """Weights each sample into four sums on each rail, with eight multipliers, four, two or one.

    Given four clocks a sample, the sums take turns, and lie in a RAM. Given two or eight, the
    rails take turns.

    Ports
    -----
    i : In, stream
        ``sample``, its ``position`` on the symbol clock, and whether it comes with a ``tick``.
    o : Out, stream
        A ``sample`` for each tick.
    controls : In
        ``symbol_rate``, of which only the octave counts.
    """

    params: ResamplerParams

    @property
    def clocks_per_sample(self) -> int:
        return max(turns for turns in (1, 2, SUMS, 2 * SUMS) if turns <= self.params.clocks)

    @property
    def clocks_per_symbol(self) -> int:
        """On average, rounded up."""
        return math.ceil(self.clocks_per_sample * self.params.decimation)

    @property
    def latency(self) -> int:
        return turns_latency(self._ending_turns[-1], self._steps)

    @property
    def _lanes(self) -> int:
        return 2 if self.clocks_per_sample in (1, SUMS) else 1

    @property
    def _ending_turns(self) -> range:
        """Those on which a tick ends the oldest sum."""
        return range(2 // self._lanes)

    @property
    def _steps(self) -> int:
        return _TO_SUMS + (len(self.params.rates.octaves) > 1)

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        d, given = self.params.design, self.i.payload
        turns = Turns(m, self.i, self.o, self.clocks_per_sample)
        rails = turns.rails(given.sample.re, given.sample.im, lanes=self._lanes)
        tick = turns.intake.register("tick", given.tick)
        position = given.position[: (len(d.weights) - 1).bit_length()]
        keep_sums = self._sums_in_ram if self.clocks_per_sample >= SUMS else self._sums_in_registers
        ended = keep_sums(m, turns, rails, position, tick)

        if len(self.params.rates.octaves) > 1:
            bits = self.controls.symbol_rate[d.least_octave - d.most_octave :]
            octaves = Signal(range(len(bits) + 1), reset_less=True)
            m.d.sync += octaves.eq(len(bits) - bit_length(bits))
            ended = [turns.pipeline.register("scaled", total >> octaves) for total in ended]
        totals = (Fixed.of(total, d.total) >> d.least_octave for total in ended)
        turns.give(
            [total.narrow(d.formats.resampled, d.rounding, SATURATE).word for total in totals],
            turns.holds(self._steps, self._ending_turns, tick),
            turns.holds(self._steps, self._ending_turns[-1:], tick),
        )
        return m

    def _sums_in_registers(
        self, m: Module, turns: Turns, rails: list[Value], position: Value, tick: Value
    ) -> list[Value]:
        """Each lane's oldest sum. At a tick, all move up by one place."""
        d = self.params.design
        columns = {f"age_{age}": (d.weights[:, age], d.formats.kernel) for age in range(SUMS)}
        m.submodules.kernel = kernel = Rom(**columns)
        m.d.comb += [kernel.en.eq(self.i.ready), kernel.address.eq(position)]
        adds, moves_up = turns.holds(_TO_SUMS), turns.pipeline.delay("tick", tick, _TO_SUMS)

        oldest = []
        for rail in rails:
            younger: Value = Value.cast(0)
            for column in columns:
                total, following = turns.ring("sum", shape_of(d.total), adds, len(rails))
                kept = Mux(moves_up, younger, total)
                m.d.comb += following.eq(self._joined(m, turns, kept, rail, kernel.data[column]))
                younger = total
            oldest.append(younger)
        return oldest

    def _sums_in_ram(
        self, m: Module, turns: Turns, rails: list[Value], position: Value, tick: Value
    ) -> list[Value]:
        """Each lane's sum of this turn. They go by age, and a tick renews the oldest."""
        d, pipeline, rail_bits = self.params.design, turns.pipeline, 2 - len(rails)
        m.submodules.kernel = kernel = Rom(weight=(d.weights.T, d.formats.kernel))
        # The table is read a turn ahead.
        position = Mux(turns.is_last, position, turns.intake.register("position", position))
        m.d.comb += kernel.en.eq(turns.en)
        m.d.comb += kernel.address.eq(Cat(position, turns.next_turn[rail_bits:]))

        youngest, is_first, has_begun = Signal(range(SUMS)), Signal(), Signal()
        with m.If(self.i.valid & self.i.ready):
            m.d.sync += [youngest.eq(youngest - self.i.payload.tick)]
            m.d.sync += [is_first.eq(~has_begun), has_begun.eq(1)]
        row = Cat(turns.turn[:rail_bits], youngest + turns.turn[rail_bits:])[: len(turns.turn)]
        read_row = pipeline.delay("read_row", row, _TO_SUMS - Ram.latency)
        write_row = pipeline.delay("write_row", read_row, Ram.latency)
        is_stale = pipeline.delay("is_stale", is_first, _TO_SUMS)
        ends, adds = turns.holds(_TO_SUMS, self._ending_turns, tick), turns.holds(_TO_SUMS)

        totals = []
        for rail in rails:
            sums = Ram(shape_of(d.total), self.clocks_per_sample)
            m.submodules += sums
            total = sums.read_data
            if not rail_bits:
                # After a tick, the first row to be read is the one that is being written.
                latest = Pipeline(m, turns.en & adds).register("latest", sums.write_data)
                total = Mux(ends, latest, total)
            kept = Mux(is_stale | ends, 0, total)
            m.d.comb += [
                sums.read_en.eq(turns.en),
                sums.read_address.eq(read_row),
                sums.write_en.eq(turns.en & adds),
                sums.write_address.eq(write_row),
                sums.write_data.eq(self._joined(m, turns, kept, rail, kernel.data.weight)),
            ]
            totals.append(Mux(is_stale, 0, total))
        return totals

    def _joined(self, m: Module, turns: Turns, total: Value, rail: Value, weight: Value) -> Value:
        """A sum with a weighted sample, whose rounding to NEAREST is the adder's carry."""
        d, f = self.params.design, self.params.formats
        product = multiply(m, turns.en, Fixed.of(rail, f.mixed), Fixed.of(weight, f.kernel))
        halves = product.word.shift_right(product.fraction - d.total.fraction - 1)
        return (Cat(1, total).as_signed() + halves).shift_right(1)
