"""A Kalman loop for a value and its slope, whose scheduled gains are shifts."""

from amaranth.hdl import Module, Mux, Signal, Value

from ...model.arrays import Ints
from ...model.fixed import FLOOR, SATURATE, UQ
from ...model.receiver.kalman import KalmanDesign
from ..parts.fixed import Fixed, bit_length
from ..parts.rom import lookup
from .halves import Halves

KALMAN_STEPS = 2
"""Up to the step in which the value's own step is known."""


def kalman_step(
    m: Module, flow: Halves, start: int, d: KalmanDesign, *,
    age: Value, innovation: Value, jump: Value, slope: Signal,
) -> Value:  # fmt: skip
    """The twin of the golden model's, for values of the step ``start``.

    ``age`` must stop at ``d.oldest``. It drives ``slope``, which a later assignment may override.
    """
    gear = bit_length(age[d.first_gear_bits :])
    innovation = flow.by_symbol(start).register("innovation", innovation)

    def correction(name: str, shifts: Ints) -> Value:
        most = int(shifts.max())
        table = most - shifts
        less = lookup(table, UQ(max(int(table.max()).bit_length(), 1), 0), gear)
        return innovation.shift_left(most) >> flow.by_symbol(start).register(name, less)

    at, jump = flow.by_symbol(start + 1), flow.carry("jump", jump, start, start + 1)
    to_value = at.register("to_value", correction("value_shift", d.value_shifts))
    to_slope = at.register("to_slope", Mux(jump, jump, correction("slope_shift", d.slope_shifts)))

    corrected = Fixed.of(slope + to_slope, d.slope).narrow(d.slope, FLOOR, SATURATE)
    with m.If(flow.symbol_passes(start + KALMAN_STEPS)):
        m.d.sync += slope.eq(corrected.word)
    return slope + to_value
