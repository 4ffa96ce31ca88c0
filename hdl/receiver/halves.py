"""The pipeline of a stage at two samples a symbol: the on-time one, and then the mid one."""

from amaranth.hdl import Module, Signal, Value
from amaranth.lib import stream

from ..parts.flow import Flow
from ..parts.pipeline import Pipeline


def on_time(m: Module, passes: Value) -> Signal:
    """The next sample to pass is an on-time one."""
    is_on_time = Signal(init=1)
    with m.If(passes):
        m.d.sync += is_on_time.eq(~is_on_time)
    return is_on_time


class Halves(Flow):
    """On-time samples are two steps apart or more, so a symbol's recursion may take two steps."""

    def __init__(
        self, m: Module, i: stream.Interface, o: stream.Interface, steps: int, clocks: int
    ) -> None:
        super().__init__(m, i, o, steps, clocks)
        self._is_on_time: list[Value] = [on_time(m, self.passes(0))]
        for step in range(steps):
            self._is_on_time.append(self.carry("is_on_time", self._is_on_time[-1], step, step + 1))

    def is_on_time(self, step: int) -> Value:
        """Of the sample in ``step``."""
        return self._is_on_time[step]

    def symbol_passes(self, step: int) -> Value:
        """An on-time sample leaves ``step`` on this clock."""
        return self.passes(step) & self.is_on_time(step)

    def by_symbol(self, step: int) -> Pipeline:
        """Makes registers that take an on-time sample's values from ``step`` to the next."""
        return Pipeline(self._m, self.symbol_passes(step))
