"""A wide register to which narrow steps are added, with a carry chain no longer than they are."""

from amaranth.hdl import Cat, Module, Mux, Value


def accumulate(
    m: Module, register: Value, step: Value, en: Value, *, adds: Value, loads: Value, first: Value
) -> None:
    """On ``en``, ``register`` takes ``first`` if ``loads``, or else gains ``step`` if ``adds``.

    ``step`` is signed, and the sum wraps. The bits above the step's move by 1 at most. That is
    worked out beside the sum of the lower ones, whose carry only says whether it happens.
    """
    split = min(len(step) - 1, len(register))
    low, high, falls = register[:split], register[split:], step[-1]
    total = low + step[:split]
    # By exclusive or, as synthesis would make a slow clock enable of a multiplexer.
    moved = (high + Cat(1, falls).as_signed())[: len(high)]
    toggles = (moved ^ high) & ((total[-1] ^ falls) & ~loads).replicate(len(high))
    with m.If(en & (loads | adds)):
        m.d.sync += [
            low.eq(Mux(loads, first[:split], total)),
            high.eq(Mux(loads, first[split:], high) ^ toggles),
        ]
