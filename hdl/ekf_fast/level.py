"""Level control. Names follow the golden model."""

from amaranth.build import Platform
from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...model.ekf_fast.design import LEVEL_LEAK_BITS, LevelDesign
from ...model.ekf_fast.meters import LOCKED_SHIFT, SETTLED
from ...model.ekf_fast.plan import LEVEL_BLOCK_BITS
from ...model.fixed import FLOOR, SATURATE, WRAP
from ..parts.fixed import Fixed, bit_length, shape_of
from ..parts.pipeline import Pipeline
from .block_sum import BlockSum


class LevelControl(wiring.Component):
    """Takes a sample's ``error`` and ``locked`` on each step of ``en``.

    ``gain`` changes ``latency`` clocks after the last step of each block.
    """

    _SETTLING = 5
    latency = BlockSum.latency + _SETTLING + 2

    def __init__(self, design: LevelDesign) -> None:
        self._design = design
        super().__init__(
            {
                "en": In(1),
                "error": In(shape_of(design.formats.level_error)),
                "locked": In(1),
                "gain": Out(shape_of(design.gain), init=1 << design.gain.fraction),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        d, f = self._design, self._design.formats
        m.submodules.block = block = BlockSum(self.error.shape(), LEVEL_BLOCK_BITS)
        m.d.comb += [block.en.eq(self.en), block.term.eq(self.error)]
        total, locked = block.total, Signal()
        with m.If(self.en & block.is_last):
            m.d.sync += locked.eq(self.locked)

        log_level = Signal(shape_of(f.log_level))
        leaky, blocks = Signal.like(total), Signal(range(SETTLED + 1), init=SETTLED)

        # All of these hold still for a block, so registers between the steps simply settle.
        settle = Pipeline(m, Const(1))
        leaked = settle.register("leaked", leaky - leaky.shift_right(LEVEL_LEAK_BITS))
        next_leaky = settle.register("next_leaky", leaked + total)
        surprised = settle.register(
            "surprised", (next_leaky < -d.surprise) | (next_leaky >= d.surprise)
        )
        faint = settle.register("faint", total > d.faint)
        gear = settle.register("gear", bit_length(blocks[1:]))
        shift = settle.register("shift", Mux(locked & (gear > LOCKED_SHIFT), LOCKED_SHIFT, gear))
        step = Fixed.of(total >> Mux(surprised, 0, shift), d.total).narrow(f.log_level, FLOOR, WRAP)
        moved = settle.register("moved", log_level + settle.register("step", step.word))

        with m.If(settle.delay("settled", block.done, self._SETTLING, reset=True)):
            with m.If(faint):
                m.d.sync += [log_level.eq(0), leaky.eq(0), blocks.eq(SETTLED)]
            with m.Else():
                m.d.sync += [
                    log_level.eq(
                        Fixed.of(moved, f.log_level).narrow(f.log_level, FLOOR, SATURATE).word
                    ),
                    leaky.eq(Mux(surprised, 0, next_leaky)),
                    blocks.eq(Mux(surprised, 2, blocks + (blocks != SETTLED))),
                ]
        m.d.sync += self.gain.eq(_power_of_two(log_level, f.log_level.fraction))
        return m


def _power_of_two(log_level: Value, fraction: int) -> Value:
    octave = Cat(log_level[fraction:-1], ~log_level[-1])
    return Cat(log_level[:fraction], 1) << octave
