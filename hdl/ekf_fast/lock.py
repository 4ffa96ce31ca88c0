"""The lock detector: a sequential test, in place of Gal and Câmpeanu's count of (16)."""

from amaranth.build import Platform
from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...model.ekf_fast.constants import CONFIDENCE_BITS, FIRM_BITS
from ...model.ekf_fast.design import LoopDesign
from ...model.fixed import FLOOR, SATURATE
from ..parts.fixed import Fixed, shape_of


class LockDetector(wiring.Component):
    """Lock comes with enough evidence, and goes when none is left. It has no reset but ``clear``.

    Ports
    -----
    en : In
        A step, which takes ``score``.
    clear : In
        Forget all evidence, and any lock.
    score : In, ``score``
        One sample's evidence, in nats.
    threshold : In, ``evidence``
        What the even and the odd symbols must each gather.
    locked : Out
        The lock flag.
    confident : Out
        Locked, or both sums are above a quarter of ``threshold``.
    waning : Out
        Locked, but the evidence has fallen back out of the top quarter of its format.
    """

    def __init__(self, design: LoopDesign) -> None:
        self._design, f = design, design.formats
        super().__init__(
            {
                "en": In(1),
                "clear": In(1),
                "score": In(shape_of(f.score)),
                "threshold": In(shape_of(f.evidence)),
                "locked": Out(1),
                "confident": Out(1),
                "waning": Out(1),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m, f = Module(), self._design.formats
        evidence = Signal(shape_of(f.evidence), reset_less=True)
        other_evidence = Signal.like(evidence)
        locked, confident = Signal(reset_less=True), Signal(reset_less=True)
        was_firm, waning = Signal(reset_less=True), Signal(reset_less=True)
        sums = evidence, other_evidence

        # By the signs of differences: the carry chain is quicker than a comparison in LUTs.
        is_enough = ~Cat((each - self.threshold)[-1] for each in sums).any()
        is_promising = Cat((self.threshold[CONFIDENCE_BITS:] - each)[-1] for each in sums).all()
        is_firm = Cat(each[-FIRM_BITS:] for each in sums).all()
        is_kept = locked & evidence.any()
        total = Fixed.of(evidence + self.score, f.evidence).narrow(f.evidence, FLOOR, SATURATE)
        with m.If(self.en & self.clear):
            m.d.sync += Cat(*sums, locked, confident, was_firm, waning).eq(0)
        with m.Elif(self.en):
            m.d.sync += [
                evidence.eq(other_evidence),
                other_evidence.eq(total.word),
                locked.eq(is_kept | (is_enough & evidence.any())),
                confident.eq(is_kept | is_promising),
                was_firm.eq(is_kept & (was_firm | is_firm)),
                waning.eq(is_kept & was_firm & ~is_firm),
            ]
        m.d.comb += [
            self.locked.eq(locked),
            self.confident.eq(confident),
            self.waning.eq(waning & self._design.seeding.trusts_preambles),
        ]
        return m
