"""What the status registers count and remember."""

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring

from ...model.fixed import Format


def at_full_scale(words: Value, word_format: Format) -> Value:
    """Whether any of the words that lie side by side is at either end of its format."""
    width = word_format.width
    parts = (words.word_select(k, width).as_signed() for k in range(len(words) // width))
    return Cat((part == word_format.lowest) | (part == word_format.highest) for part in parts).any()


def count(m: Module, port: wiring.PureInterface, event: Value) -> None:
    """Counts up to the register's limit. A write clears it, but no event is lost to the write."""
    happened = Signal()
    m.d.sync += happened.eq(event)
    with m.If(port.written):
        m.d.sync += port.value.eq(happened)
    with m.Elif(happened & ~port.value.all()):
        m.d.sync += port.value.eq(port.value + 1)


def watch_lock(
    m: Module, registers: wiring.Component, given: Value, result: data.View, restart: Value
) -> None:
    """Follows the lock flag of each result that is ``given``. A ``restart`` is no loss of lock."""
    locked, time = registers.locked.value, registers.time_to_lock.value
    count(m, registers.lost_lock, given & locked & ~result.locked)
    with m.If(restart):
        m.d.sync += [locked.eq(0), time.eq(0)]
    with m.Elif(given):
        m.d.sync += locked.eq(result.locked)
        with m.If(~result.locked):
            m.d.sync += time.eq(Mux(locked, 1, time + ~time.all()))
