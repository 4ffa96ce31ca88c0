"""The mixer: each sample, turned back by its angle."""

from amaranth.build import Platform
from amaranth.hdl import Cat, Module, Mux, Signal, Value, signed

from ...model.fixed import SATURATE
from ...model.receiver.mixer import MixerParams
from ..parts.fixed import Fixed
from ..parts.multiplier import Multiplier, multiply
from ..parts.phasor import Phasor
from ..stage import Stage
from .turns import Turns, turns_latency

_PRODUCTS = 4
_STEPS = Multiplier.latency + 1


class Mixer(Stage):
    """Multiplies by the conjugate of a phasor from a table, with four multipliers, two or one.

    Ports
    -----
    i : In, stream
        ``sample``, its ``angle`` in turns, and ``tag`` if there is one.
    o : Out, stream
        ``sample``, turned back by that angle, and the same ``tag``.
    """

    params: MixerParams

    @property
    def clocks_per_symbol(self) -> int:
        return max(turns for turns in (1, 2, _PRODUCTS) if turns <= self.params.clocks)

    @property
    def latency(self) -> int:
        return turns_latency(self.clocks_per_symbol - 1, _STEPS)

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        d, given, count = self.params.design, self.i.payload, self.clocks_per_symbol
        turns = Turns(m, self.i, self.o, count)
        m.submodules.table = table = Phasor(d.phasors, self.params.formats.mixer_angle, d.phasor)
        m.d.comb += [table.en.eq(self.i.ready), table.rotation.eq(given.angle)]
        cos, sin = table.phasor.re, table.phasor.im

        def times(rail: Value, word: Value) -> Value:
            # A word of the table stands for the middle of its step, so its complement negates it.
            return multiply(m, turns.en, Fixed(rail), Fixed(Cat(1, word).as_signed())).word

        # The factors of the sample's re and im, for each rail of the result.
        factors = [(cos, sin), (~sin, cos)]
        rails = turns.rails(given.sample.re, given.sample.im, lanes=2 if count == 1 else 1)
        if count == 1:
            sums = [times(rails[0], a) + times(rails[1], b) for a, b in factors]
            totals = [turns.pipeline.register("total", each) for each in sums]
        else:
            if count == _PRODUCTS:
                factors = [(Mux(turns.turn[1], ~sin, cos), Mux(turns.turn[1], cos, sin))]
            products = [times(rails[0], Mux(turns.turn[0], b, a)) for a, b in factors]
            totals = [self._sum_of_two(m, turns, product) for product in products]

        fraction = d.sample.fraction + d.phasor.fraction + 1
        words = [Fixed(x, fraction).narrow(d.mixed, d.rounding, SATURATE).word for x in totals]
        tag = {"tag": turns.carry("tag", given.tag, _STEPS)} if self.params.tag_bits else {}
        writes = turns.holds(_STEPS, {1, count - 1} if count > 1 else None)
        turns.give(words, writes, turns.holds(_STEPS, [count - 1]), **tag)
        return m

    def _sum_of_two(self, m: Module, turns: Turns, product: Value) -> Value:
        """That of an even turn's product and the next, a step after the second."""
        # The phasor's length is 1, so the sum needs no more bits than a product has.
        total = Signal(signed(len(product)), reset_less=True)
        is_odd = turns.pipeline.delay("is_odd", turns.turn[0], Multiplier.latency)
        with m.If(turns.en):
            m.d.sync += total.eq(Mux(is_odd, total + product, product))
        return total
