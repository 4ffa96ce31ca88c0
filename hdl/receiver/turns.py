"""The pipeline of a stage that spends several clocks on a sample, to share its arithmetic."""

from collections.abc import Iterable, Sequence

from amaranth.hdl import Cat, Module, Mux, ShapeLike, Signal, Value
from amaranth.lib import stream, wiring

from ..parts.pipeline import Pipeline
from ..parts.skid_buffer import SkidBuffer


def turns_latency(turn: int, step: int) -> int:
    """Of a stage whose result is complete as this turn leaves this step."""
    return 2 + turn + step


class Turns:
    """Holds each transfer of ``i`` in step 0 for ``count`` turns, which go down a pipeline.

    The two *rails*, re and im, either have a *lane* of arithmetic each, or take turns in one.
    """

    def __init__(self, m: Module, i: stream.Interface, o: stream.Interface, count: int) -> None:
        self._m, self._i, self._o, self._count = m, i, o, count
        self.en = Signal()
        """The pipeline moves on this clock, with or without a turn in it."""
        self.pipeline = Pipeline(m, self.en)
        self.intake = Pipeline(m, i.ready)
        """Makes the registers of step 0."""
        self.turn = Signal(range(count), init=count - 1)
        """That in step 0. It rests at the last."""
        self.is_last = self.turn == count - 1
        self.next_turn = Mux(self.is_last, 0, self.turn + 1)[: len(self.turn)]
        self._is_busy = Signal()

        goes_on = i.valid | ~self.is_last
        m.d.comb += i.ready.eq(self.en & self.is_last)
        with m.If(self.en):
            m.d.sync += self._is_busy.eq(goes_on)
            with m.If(goes_on):
                m.d.sync += self.turn.eq(self.next_turn)

    def holds(self, step: int, turns: Iterable[int] | None = None, only: Value | int = 1) -> Value:
        """One of these turns, or else any, is in ``step``, and in step 0 it had ``only`` high."""
        flag = self._is_busy & only
        if turns is not None:
            flag &= self.turn.matches(*turns)
        return self.pipeline.delay("holds", flag, step, reset=True)

    def rails(self, re: Value, im: Value, *, lanes: int) -> list[Value]:
        """Words of the transfer, in step 0. A single lane has re on even turns, and im on odd."""
        first, second = (Signal.like(re, name=name, reset_less=True) for name in ("re", "im"))
        with self._m.If(self.en):
            if lanes == 1:
                self._m.d.sync += [first.eq(second), second.eq(first)]
            with self._m.If(self.is_last):
                self._m.d.sync += [first.eq(re), second.eq(im)]
        return [first, second][:lanes]

    def ring(self, name: str, shape: ShapeLike, moves: Value, lanes: int) -> tuple[Signal, Signal]:
        """A lane's state for each of its rails: the word of this turn's, and its next, to drive."""
        following = Signal(shape, name=f"next_{name}")
        pipeline, word = Pipeline(self._m, self.en & moves), following
        for _ in range(2 // lanes):
            word = pipeline.register(name, word, reset=True)
        return word, following

    def carry(self, name: str, value: Value, step: int) -> Value:
        """A word of the transfer, as its last turn is in ``step``."""
        value = self.intake.register(name, value)
        for now in range(0, step, self._count):
            leaves = self.en & self.holds(now, [self._count - 1]) if self._count > 1 else self.en
            value = Pipeline(self._m, leaves).register(f"{name}_{now + 1}", value)
        return value

    def give(self, words: Sequence[Value], writes: Value, ends: Value, **others: Value) -> None:
        """Drive ``o`` from the last step, where each lane has a rail of ``sample`` if ``writes``.

        With ``ends`` the result is complete, and ``others`` are its other fields.
        """
        m, o = self._m, self._o
        if len(words) == 1 and self._count == 2:
            # The output needs a clock to itself between two results.
            words, writes = [self.pipeline.register("first_rail", words[0]), *words], ends
        if self._count == 1:
            m.submodules.output = output = SkidBuffer(o.payload.shape())
            wiring.connect(m, output.o, wiring.flipped(o))
            m.d.comb += [self.en.eq(output.i.ready), output.i.valid.eq(ends)]
            m.d.comb += output.i.payload.sample.eq(Cat(words))
            m.d.comb += [output.i.payload[name].eq(value) for name, value in others.items()]
            return

        result = Signal(o.payload.shape(), reset_less=True)
        m.d.comb += [self.en.eq(~(o.valid & writes)), o.payload.eq(result)]
        m.d.sync += o.valid.eq(Mux(o.valid, ~o.ready, ends))
        with m.If(writes & ~o.valid):
            m.d.sync += result.sample.eq(Cat([result.sample.im, *words][-2:]))
            m.d.sync += [result[name].eq(value) for name, value in others.items()]
