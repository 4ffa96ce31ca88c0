"""Registers that all move on one enable."""

from amaranth.hdl import Module, Signal, Value


class Pipeline:
    """Adds registers to ``m`` that load while ``en`` is high.

    Data needs no reset, because a valid bit or a mask always says whether to look at it.
    """

    def __init__(self, m: Module, en: Value) -> None:
        self._m, self._en = m, en

    def register(self, name: str, value: Value, *, reset: bool = False) -> Signal:
        """``value``, one step later."""
        later = Signal.like(value, name=name, init=None, reset_less=not reset)
        with self._m.If(self._en):
            self._m.d.sync += later.eq(value)
        return later

    def delay(self, name: str, value: Value, steps: int, *, reset: bool = False) -> Value:
        """``value``, ``steps`` later."""
        for step in range(1, steps + 1):
            value = self.register(f"{name}_{step}", value, reset=reset)
        return value
