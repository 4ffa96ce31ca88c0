"""The pipeline of a stage, between its two streams."""

from itertools import pairwise

from amaranth.hdl import Const, Module, Signal, Value
from amaranth.lib import stream, wiring

from .fixed import Fixed, Number, Pair
from .pipeline import Pipeline
from .skid_buffer import SkidBuffer


def flow_latency(steps: int, clocks: int) -> int:
    """That of a ``Flow``."""
    return steps + SkidBuffer.latency * _overlaps(steps, clocks)


def flow_clocks(steps: int, clocks: int) -> int:
    """Those that a ``Flow`` takes for each transfer."""
    return 1 if _overlaps(steps, clocks) else steps + 1


def _overlaps(steps: int, clocks: int) -> bool:
    # One at a time, a transfer takes its steps, and a clock to leave.
    return clocks < steps + 1


class Flow:
    """Takes each transfer of ``i`` through ``steps`` registers, to ``result`` and so to ``o``.

    Step 0 is the transfer on ``i``. A step's registers load only as a transfer passes, so they may
    hold the stage's state too. Given enough ``clocks`` for each transfer, it takes one at a time.
    It then needs no skid buffer, and only one register for a word that is just passing through.
    """

    def __init__(
        self, m: Module, i: stream.Interface, o: stream.Interface, steps: int, clocks: int
    ) -> None:
        self._m, self._given = m, i.payload
        self._steps, self._overlaps = steps, _overlaps(steps, clocks)
        self.result = Signal.like(o.payload, name="result")
        """Drive it from the last step."""
        self.gives = Signal(init=1)
        """Drive it low, from the last step, for a transfer that has no result."""
        self._holds = [Signal(name=f"holds_{step}") for step in range(steps + 1)]
        self.en = self._overlap(i, o) if self._overlaps else self._take_turns(i, o)
        """The pipeline moves on this clock, with or without a transfer in it."""

    def _overlap(self, i: stream.Interface, o: stream.Interface) -> Value:
        m, holds = self._m, self._holds
        m.submodules.output = output = SkidBuffer(o.payload.shape())
        wiring.connect(m, output.o, wiring.flipped(o))
        m.d.comb += [
            i.ready.eq(output.i.ready),
            holds[0].eq(i.valid),
            output.i.valid.eq(holds[-1] & self.gives),
            output.i.payload.eq(self.result),
        ]
        with m.If(output.i.ready):
            m.d.sync += [later.eq(earlier) for earlier, later in pairwise(holds)]
        return output.i.ready

    def _take_turns(self, i: stream.Interface, o: stream.Interface) -> Value:
        m, holds, is_free = self._m, self._holds, Signal(init=1)
        m.d.comb += [
            i.ready.eq(is_free),
            holds[0].eq(i.valid & is_free),
            o.valid.eq(holds[-1] & self.gives),
            o.payload.eq(self.result),
        ]
        with m.If(holds[0]):
            m.d.sync += is_free.eq(0)
        with m.If(holds[-1] & (o.ready | ~self.gives)):
            m.d.sync += [is_free.eq(1), holds[-1].eq(0)]
        with m.Elif(holds[-2]):
            m.d.sync += holds[-1].eq(1)
        m.d.sync += [later.eq(earlier) for earlier, later in pairwise(holds[:-1])]
        return Const(1)

    def passes(self, step: int) -> Value:
        """A transfer leaves ``step`` for the next on this clock."""
        assert step < self._steps, "what leaves the last step is the result"
        return self.en & self._holds[step]

    def at(self, step: int) -> Pipeline:
        """Makes registers that take values of ``step`` to the next."""
        return Pipeline(self._m, self.passes(step))

    def carry(self, name: str, value: Value, step: int, to: int | None = None) -> Value:
        """A value of ``step``, at the step ``to`` or else the last."""
        to = self._steps if to is None else to
        if not self._overlaps:
            # Only the input can change while a transfer is inside.
            return self.at(0).register(name, value) if step == 0 < to else value
        for now in range(step, to):
            value = self.at(now).register(f"{name}_{now + 1}", value)
        return value

    def pass_on(self, *names: str) -> None:
        """Carry these fields of the input to the result, where it has them."""
        for name in names:
            if name in self._given.shape().members:
                self._m.d.comb += self.result[name].eq(
                    self.carry(name, Value.cast(self._given[name]), 0)
                )

    def carry_number(self, name: str, value: Number, step: int, to: int | None = None) -> Number:
        """``carry``, for a number that has a binary point."""
        if isinstance(value, Pair):
            re, im = (self.carry_number(name, part, step, to) for part in value)
            return Pair(re, im)
        return Fixed(self.carry(name, value.word, step, to), value.fraction)
