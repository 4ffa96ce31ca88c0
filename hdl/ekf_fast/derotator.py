"""The output side: the carrier's phase off the sample, and back to Cartesian form."""

from amaranth.build import Platform
from amaranth.hdl import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...model.ekf_fast.design import EkfFastDesign
from ...model.fixed import FLOOR, SATURATE, UQ, WRAP
from ..parts.fixed import Fixed, pair_layout, shape_of
from ..parts.multiplier import Multiplier, multiply
from ..parts.phasor import Phasor
from ..parts.pipeline import Pipeline
from .loop import derotate
from .quadrant import Quadrant

_TO_PHASOR = Quadrant.latency + Phasor.latency + 1


class Derotator(wiring.Component):
    """(2) again, now in the right quadrant and with a known symbol's data left on.

    Ports
    -----
    en : In
        A step, with or without a sample.
    magnitude : In, ``magnitude``
    angle : In, ``angle``
        The sample r.
    phase : In, ``phase``
        The loop's, for that sample.
    quadrant : In, sectors
        What to add to ``phase``, ``Quadrant.latency`` steps after it.
    symbol : Out, complex ``symbol``
        z on the hardware's scale, ``latency`` steps after its sample.
    phase_out : Out, ``phase_out``
        The phase that is taken off ``symbol``. It comes beside ``quadrant``.
    """

    latency = _TO_PHASOR + Multiplier.latency + 1

    def __init__(self, design: EkfFastDesign) -> None:
        self._design, f = design, design.formats
        super().__init__(
            {
                "en": In(1),
                "magnitude": In(shape_of(f.magnitude)),
                "angle": In(shape_of(f.angle)),
                "phase": In(shape_of(f.phase)),
                "quadrant": In(design.loop.symmetry_bits),
                "symbol": Out(pair_layout(f.symbol)),
                "phase_out": Out(shape_of(f.phase_out)),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        d, f, pipeline = self._design, self._design.formats, Pipeline(m, self.en)
        phase = Fixed.of(self.phase, f.phase)
        derotated = derotate(f, self.angle, phase).word
        derotated = pipeline.delay("derotated", derotated, Quadrant.latency)
        reported = phase.narrow(f.phase_out, FLOOR, WRAP).word
        reported = pipeline.delay("phase", reported, Quadrant.latency)

        quadrant = Fixed.of(self.quadrant, UQ(0, len(self.quadrant)))
        rotation = (Fixed.of(derotated, f.angle) - quadrant).narrow(f.rotation, FLOOR, WRAP)
        phase_out = (Fixed.of(reported, f.phase_out) + quadrant).narrow(f.phase_out, FLOOR, WRAP)

        m.submodules.phasor = table = Phasor(d.phasors, f.rotation, f.phasor, registers=1)
        m.d.comb += [table.en.eq(self.en), table.rotation.eq(rotation.word)]
        magnitude = Fixed.of(pipeline.delay("magnitude", self.magnitude, _TO_PHASOR), f.magnitude)
        symbol = Signal.like(self.symbol)
        for part in ("re", "im"):
            exact = multiply(m, self.en, magnitude, Fixed.of(table.phasor[part], f.phasor))
            m.d.comb += symbol[part].eq(exact.narrow(f.symbol, FLOOR, SATURATE).word)

        m.d.comb += [
            self.symbol.eq(pipeline.register("symbol", symbol)),
            self.phase_out.eq(phase_out.word),
        ]
        return m
