"""The frame of the cores that take several clocks a symbol.

Such a core writes its recursion as straight-line equations on ``Fixed`` values. The sample and
the state hold still for the whole symbol, so plain registers between the steps simply settle,
one clock after another. Only shared multipliers need a timetable, and it is worked out here
from the clock on which each operand has settled.
"""

import itertools
import operator
from collections.abc import Iterable
from functools import cached_property, reduce
from typing import TypeVar

from amaranth.build import Platform
from amaranth.hdl import Fragment, Module, Mux, Signal, Value
from amaranth.lib import data

from ..model.fixed import Format
from .core import Core
from .parts.fixed import Fixed, Pair, shape_of
from .parts.multiplier import Multiplier

Number = TypeVar("Number", Fixed, Pair)


class Sequencer:
    """Counts the clocks of one symbol. On clock 0 the sample and the state are right."""

    def __init__(self, m: Module) -> None:
        self.m = m
        self.commit = Signal()
        """High on the symbol's last clock, when the state and the output load."""
        self.last_clock = 1
        self._strobes: list[Signal] = []
        self._banks: list[MultiplierBank] = []

    def at(self, clock: int) -> Signal:
        """High on that clock of each symbol."""
        while len(self._strobes) <= clock:
            self._strobes.append(Signal(name=f"at_{len(self._strobes)}"))
        return self._strobes[clock]

    def multipliers(self, name: str, count: int) -> "MultiplierBank":
        self._banks.append(MultiplierBank(self, name, count))
        return self._banks[-1]

    def state(self, name: str, word_format: Format, init: int = 0) -> Fixed:
        """A register that lasts from one symbol to the next. Reset gives it the word ``init``."""
        return Fixed.of(Signal(shape_of(word_format), name=name, init=init), word_format)

    def register(self, name: str, value: Number) -> Number:
        """``value``, settled one clock later."""
        if isinstance(value, Pair):
            return Pair(
                self.register(f"{name}_re", value.re), self.register(f"{name}_im", value.im)
            )
        word = Signal(value.word.shape(), name=name, reset_less=True)
        self.m.d.sync += word.eq(value.word)
        return Fixed(word, value.fraction, value.settled + 1)

    def wait_for(self, value: Fixed) -> None:
        """Make the symbol last until ``value`` has settled."""
        self.last_clock = max(self.last_clock, value.settled)

    def store(self, target: Value, value: Fixed) -> None:
        """Load a state or an output field as the symbol ends."""
        self.wait_for(value)
        with self.m.If(self.commit):
            self.m.d.sync += target.eq(value.word)

    def store_pair(self, target: data.View, value: Pair) -> None:
        self.store(target.re, value.re)
        self.store(target.im, value.im)

    def finish(self, start: Value) -> Value:
        """Build the timetable, with clock 0 following ``start``. Gives the last clock's strobe."""
        for bank in self._banks:
            bank.build()
        last = self.at(self.last_clock)
        for earlier, later in itertools.pairwise([start, *self._strobes]):
            self.m.d.sync += later.eq(earlier)
        return last


class MultiplierBank:
    """Multipliers that take turns at products, first come first served.

    Each is as wide as the widest operands that it gets, so keep wide products in their own bank.
    """

    def __init__(self, sequencer: Sequencer, name: str, count: int) -> None:
        self._sequencer, self._name = sequencer, name
        self._bookings: list[dict[int, tuple[Value, Value, Signal]]] = [{} for _ in range(count)]

    def multiply(self, a: Fixed, b: Fixed) -> Fixed:
        """The exact product, held until the same clock of the next symbol."""
        clock, bookings = next(
            (clock, bookings)
            for clock in itertools.count(max(a.settled, b.settled))
            for bookings in self._bookings
            if clock not in bookings
        )
        name = f"{self._name}_product_{sum(map(len, self._bookings))}"
        product = Signal((a.word * b.word).shape(), name=name, reset_less=True)
        bookings[clock] = a.word, b.word, product
        return Fixed(product, a.fraction + b.fraction, clock + Multiplier.latency + 1)

    def scale(self, a: Pair, b: Fixed) -> Pair:
        return Pair(self.multiply(a.re, b), self.multiply(a.im, b))

    def times(self, a: Pair, b: Pair) -> Pair:
        re = self.multiply(a.re, b.re) - self.multiply(a.im, b.im)
        return Pair(re, self.multiply(a.im, b.re) + self.multiply(a.re, b.im))

    def dot(self, a: Pair, b: Pair) -> Fixed:
        """Re(a · conj b)"""
        return self.multiply(a.re, b.re) + self.multiply(a.im, b.im)

    def cross(self, a: Pair, b: Pair) -> Fixed:
        """Im(a · conj b)"""
        return self.multiply(a.im, b.re) - self.multiply(a.re, b.im)

    def build(self) -> None:
        m, at = self._sequencer.m, self._sequencer.at

        def in_turn(operands: Iterable[tuple[int, Value]]) -> Value:
            return reduce(operator.or_, (Mux(at(clock), word, 0) for clock, word in operands))

        for index, bookings in enumerate(filter(None, self._bookings)):
            a = in_turn((clock, booking[0]) for clock, booking in bookings.items())
            b = in_turn((clock, booking[1]) for clock, booking in bookings.items())
            m.submodules[f"{self._name}_{index}"] = multiplier = Multiplier(a.shape(), b.shape())
            m.d.comb += [multiplier.a.eq(a), multiplier.b.eq(b)]
            for clock, (_, _, product) in bookings.items():
                with m.If(at(clock + Multiplier.latency)):
                    m.d.sync += product.eq(multiplier.product)


class SequencedCore(Core):
    """A core that works on one symbol at a time. It may start the next while ``o`` waits."""

    def _recursion(self, seq: Sequencer, given: data.View, result: data.View) -> None:
        """Compute from the input payload ``given``, and store the state and ``result``."""
        raise NotImplementedError

    def _build(self) -> tuple[Module, Sequencer]:
        m = Module()
        seq = Sequencer(m)
        given = Signal.like(self.i.payload, name="given", reset_less=True)
        result = Signal.like(self.o.payload, name="result", reset_less=True)
        self._recursion(seq, given, result)

        idle, blocked = Signal(init=1), Signal()
        finished = seq.finish(self.i.valid & self.i.ready) | blocked
        m.d.comb += [
            seq.commit.eq(finished & ~self.o.valid),
            self.i.ready.eq(idle | seq.commit),
            self.o.payload.eq(result),
        ]
        m.d.sync += [
            blocked.eq(finished & self.o.valid),
            self.o.valid.eq(seq.commit | (self.o.valid & ~self.o.ready)),
        ]
        with m.If(self.i.ready):
            m.d.sync += [given.eq(self.i.payload), idle.eq(~self.i.valid)]
        return m, seq

    def elaborate(self, platform: Platform | None) -> Module:
        return self._build()[0]

    @cached_property
    def clocks_per_symbol(self) -> int:
        m, seq = self._build()
        Fragment.get(m, platform=None)  # or Amaranth warns that this copy was never used
        return seq.last_clock + 1

    @property
    def latency(self) -> int:
        return self.clocks_per_symbol + 1
