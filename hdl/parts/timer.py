"""Strobes at fixed places in a repeating period."""

from collections.abc import Iterable

from amaranth.hdl import Cat, Module, Signal, Value


class Timer:
    """Counts steps of ``en`` modulo ``period``, from 0 after reset. Its outputs are registers."""

    def __init__(self, m: Module, en: Value, period: int) -> None:
        self._m, self._en, self._period = m, en, period
        self._position = Signal(range(period), name="position")
        self._strobes: dict[int, Signal] = {}
        last = self.at(period - 1)
        with m.If(en):
            m.d.sync += self._position.eq(self._position + 1)
            with m.If(last):
                m.d.sync += self._position.eq(0)

    def at(self, step: int) -> Signal:
        """High on that step of each period."""
        assert 0 <= step < self._period, f"step {step} lies outside a period of {self._period}"
        if step not in self._strobes:
            before = self._strobes.get(step - 1, self._position == (step - 1) % self._period)
            self._strobes[step] = Signal(name=f"at_{step}", init=step == 0)
            with self._m.If(self._en):
                self._m.d.sync += self._strobes[step].eq(before)
        return self._strobes[step]

    def at_any(self, steps: Iterable[int]) -> Value:
        """High on each of those steps. It is a gate after the registers."""
        return Cat(self.at(step) for step in steps).any()

    def during(self, start: int, stop: int) -> Signal:
        """High from step ``start``, which is at least 1, up to but not on step ``stop``."""
        opening, closing = self.at(start - 1), self.at(stop - 1)
        window = Signal(name=f"during_{start}_{stop}")
        with self._m.If(self._en):
            self._m.d.sync += window.eq(opening | (window & ~closing))
        return window
