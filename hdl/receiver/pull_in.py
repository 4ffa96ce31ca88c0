"""The timing loop's kick and its detector of slips."""

from amaranth.build import Platform
from amaranth.hdl import Cat, Module, Mux, Shape, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...model.receiver.pull_in import KICK_AGE, KICK_BITS, SLIP_AGE, PullInDesign
from ..parts.fixed import at_least


class PullIn(wiring.Component):
    """Each output is a register, which a symbol changes as it passes.

    Ports
    -----
    en : In
        A symbol passes.
    score, innovation, is_active : In
        That symbol's.
    begins : In
        The loop's gears begin again.
    searches : In
        It is neither locked nor coasting.
    is_off_time : Out
        The clock is nearer to half a symbol off than to on time.
    age : Out
        The loop's. It stops at ``oldest``.
    kick, slip : Out
        The way that the clock's place must go, and its rate: 1, -1 or 0.
    """

    def __init__(self, design: PullInDesign, score: Shape, innovation: Shape) -> None:
        self._design, flag = design, In(1)
        super().__init__(
            {"en": flag, "score": In(score), "innovation": In(innovation), "is_active": flag}
            | {"begins": flag, "searches": flag, "is_off_time": Out(1)}
            | {"age": Out(range(design.oldest + 1)), "kick": Out(signed(2)), "slip": Out(signed(2))}
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m, age, memory_bits = Module(), self.age, self._design.memory_bits
        cosine = Signal(signed(len(self.score) + memory_bits))
        sine, was_early = Signal(signed(len(self.innovation) + memory_bits)), Signal()
        is_early, is_far_off = sine[-1], ~at_least(cosine, self._design.far_off)
        slips = self.searches & at_least(age, SLIP_AGE) & is_far_off & (is_early != was_early)
        counts = (self.is_active | self.kick[0]) & ~age[-1]
        m.d.comb += self.is_off_time.eq(cosine[-1])

        with m.If(self.en & self.begins):
            m.d.sync += Cat(cosine, sine, was_early, age, self.kick, self.slip).eq(0)
        with m.Elif(self.en):
            m.d.sync += [
                cosine.eq(cosine + self.score - cosine.shift_right(memory_bits)),
                sine.eq(sine + self.innovation - sine.shift_right(memory_bits)),
                was_early.eq(is_early),
                age.eq(Mux(slips, SLIP_AGE, age + counts)),
                self.slip.eq(Mux(slips, Mux(is_early, 1, -1), 0)),
            ]
            with m.If((age == KICK_AGE) & self.is_active & self.is_off_time):
                m.d.sync += self.kick.eq(Mux(is_early, -1, 1))
            with m.Elif(age == KICK_AGE + (1 << KICK_BITS)):
                m.d.sync += self.kick.eq(0)
        return m
