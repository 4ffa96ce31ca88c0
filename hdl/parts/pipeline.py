"""Registers that all move on one enable."""

from amaranth.hdl import Module, Signal, Value

from .fixed import Fixed, Number, Pair


class Pipeline:
    """Adds registers to ``m`` that load while ``en`` is high.

    Data needs no reset, because a valid bit or a mask always says whether to look at it.
    """

    def __init__(self, m: Module, en: Value) -> None:
        self._m, self.en = m, en

    def register(self, name: str, value: Value, *, reset: bool = False) -> Signal:
        """``value``, one step later."""
        later = Signal.like(value, name=name, init=None, reset_less=not reset)
        with self._m.If(self.en):
            self._m.d.sync += later.eq(value)
        return later

    def stage(self, name: str, value: Number) -> Number:
        """``register``, for a number that has a binary point."""
        if isinstance(value, Pair):
            return Pair(self.stage(f"{name}_re", value.re), self.stage(f"{name}_im", value.im))
        return Fixed(self.register(name, value.word), value.fraction)

    def delay(self, name: str, value: Value, steps: int, *, reset: bool = False) -> Value:
        """``value``, ``steps`` later."""
        for step in range(1, steps + 1):
            value = self.register(f"{name}_{step}", value, reset=reset)
        return value
