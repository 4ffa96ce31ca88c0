"""The carrier EKF at one symbol per clock: to polar form, acquire, track, and back."""

from amaranth.build import Platform
from amaranth.hdl import Cat, Module, Signal, Value
from amaranth.lib import data, wiring

from ...model.ekf_fast.design import design_ekf_fast
from ...model.ekf_fast.params import EkfFastParams
from ...model.fixed import FLOOR, SATURATE, WRAP
from ..core import Core
from ..parts.cordic import ToPolar
from ..parts.fixed import Fixed, pair_layout, shape_of
from ..parts.multiplier import Multiplier
from ..parts.phasor import Phasor
from ..parts.pipeline import Pipeline
from ..parts.skid_buffer import SkidBuffer
from ..parts.slicer import Slicer
from .acquisition import Acquisition, polar_layout
from .loop import Loop

_TO_SYMBOL = 1 + Phasor.latency + Multiplier.latency + 1
"""Clocks from a sample at the loop to its derotated symbol."""


class EkfFast(Core):
    """Carrier recovery with scheduled Kalman gains, which acquires and re-acquires by itself.

    ``i`` carries ``sample``; ``o`` carries ``symbol``, ``bits``, ``phase``, ``frequency`` and
    ``locked``. It takes a symbol on every clock, and gives its result ``latency`` clocks later.
    """

    def __init__(self, params: EkfFastParams) -> None:
        self._design = design_ekf_fast(params)
        self._to_loop = ToPolar.latency_for(self._design.cordic) + 1
        self._from_loop = _TO_SYMBOL + Slicer.latency_for(self._design.bits)
        super().__init__(params)

    @property
    def clocks_per_symbol(self) -> int:
        return 1

    @property
    def latency(self) -> int:
        return self._to_loop + self._from_loop + SkidBuffer.latency

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        d, f = self._design, self._design.formats

        # The straight path moves whenever the output has room, bubbles and all, so it drains.
        m.submodules.output = output = SkidBuffer(self.o.payload.shape())
        wiring.connect(m, output.o, wiring.flipped(self.o))
        advance = output.i.ready
        pipeline = Pipeline(m, advance)
        at_loop = pipeline.delay("valid_to_loop", self.i.valid, self._to_loop, reset=True)
        m.d.comb += [
            self.i.ready.eq(advance),
            output.i.valid.eq(
                pipeline.delay("valid_to_output", at_loop, self._from_loop, reset=True)
            ),
        ]

        # The estimators beside it move only when a sample passes.
        sample = self._to_polar(m, pipeline, advance)
        m.submodules.acquisition = acquisition = Acquisition(d.acquisition)
        m.submodules.loop = loop = Loop(d.loop)
        for estimator in (acquisition, loop):
            m.d.comb += [estimator.en.eq(advance & at_loop), estimator.sample.eq(sample)]
        m.d.comb += loop.seed.eq(acquisition.seed)

        symbol = self._to_symbol(m, pipeline, advance, sample.magnitude, loop.offset)
        m.submodules.slicer = slicer = Slicer(f.symbol, d.bits)
        phase = Fixed.of(loop.phase, f.phase).narrow(f.phase_out, FLOOR, WRAP)
        frequency = Fixed.of(loop.frequency, f.frequency).narrow(f.frequency_out, FLOOR, WRAP)
        state = pipeline.delay(
            "state", Cat(phase.word, frequency.word, loop.locked), self._from_loop
        )
        result = output.i.payload
        m.d.comb += [
            slicer.en.eq(advance),
            slicer.symbol.eq(symbol),
            result.symbol.eq(pipeline.delay("symbol", symbol, slicer.latency)),
            result.bits.eq(slicer.bits),
            Cat(result.phase, result.frequency, result.locked).eq(state),
        ]
        return m

    def _to_polar(self, m: Module, pipeline: Pipeline, advance: Value) -> data.View:
        cordic, f = self._design.cordic, self._design.formats
        m.submodules.to_polar = to_polar = ToPolar(cordic)
        magnitude = Fixed.of(to_polar.magnitude, cordic.vector).narrow(f.magnitude, FLOOR, SATURATE)
        polar = Signal(polar_layout(f))
        m.d.comb += [
            to_polar.en.eq(advance),
            to_polar.sample.eq(self.i.payload.sample),
            polar.magnitude.eq(magnitude.word),
            polar.angle.eq(to_polar.angle),
        ]
        return pipeline.register("sample", polar)

    def _to_symbol(
        self, m: Module, pipeline: Pipeline, advance: Value, magnitude: Value, offset: Value
    ) -> data.View:
        """The derotated symbol. ``offset`` comes one clock after its ``magnitude``."""
        d, f = self._design, self._design.formats
        m.submodules.phasor = phasor = Phasor(d.phasors, f.rotation, f.phasor)
        rotation = Fixed.of(offset, f.angle).narrow(f.rotation, FLOOR, WRAP)
        m.d.comb += [phasor.en.eq(advance), phasor.rotation.eq(rotation.word)]
        magnitude = pipeline.delay("magnitude", magnitude, 1 + phasor.latency)

        symbol = Signal(pair_layout(f.symbol))
        for part in ("re", "im"):
            m.submodules[part] = product = Multiplier(magnitude.shape(), shape_of(f.phasor))
            exact = Fixed(product.product, f.magnitude.fraction + f.phasor.fraction)
            m.d.comb += [
                product.en.eq(advance),
                product.a.eq(magnitude),
                product.b.eq(phasor.phasor[part]),
                symbol[part].eq(exact.narrow(f.symbol, FLOOR, SATURATE).word),
            ]
        return pipeline.register("symbol", symbol)
