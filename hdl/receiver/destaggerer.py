# amaranth: UnusedElaboratable=no
"""The destaggerer, which makes QPSK of OQPSK, and the realigner that follows ``ekf-fast``."""

from amaranth.build import Platform
from amaranth.hdl import Cat, Const, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...model.fixed import FLOOR, NEAREST, WRAP
from ...model.receiver.destaggerer import QUARTERS, ROUGH_ROTATION, DestaggererParams
from ...model.receiver.restorer import RotatedCarrierParams
from ..parts.fixed import Fixed, complement_if, shape_of
from ..parts.pipeline import Pipeline
from ..parts.queue import Queue
from ..stage import Stage, payload_layout
from .costas import Costas
from .halves import on_time
from .joints import feed_back, join, passes
from .mixer import Mixer


class Destaggerer(Stage):
    """An NCO and a mixer, which a Costas loop steers through a queue, and then a delay of I.

    Ports
    -----
    i : In, stream
        ``sample`` at two a symbol, the on-time one first, and any ``tag``. With an on-time one
        come centring's ``shift``, and ``timed``, the timing loop's lock flag.
    o : Out, stream
        ``sample`` as QPSK with no carrier, the ``rotation`` that came off it, whether the carrier
        is ``found``, and the same ``tag``.
    """

    params: DestaggererParams

    def __init__(self, params: DestaggererParams) -> None:
        self._mixer, self._costas = Mixer(params.mixer), Costas(params.costas)
        super().__init__(params)

    @property
    def clocks_per_symbol(self) -> int:
        """A sample also waits for its step, if ``delay`` symbols take less than ``round_trip``."""
        return self._mixer.clocks_per_symbol

    @property
    def latency(self) -> int:
        return self._mixer.latency

    @property
    def round_trip(self) -> int:
        """Clocks from a sample until one can take its step."""
        return self._mixer.latency + self._costas.latency + Queue.latency

    @property
    def longest_silence(self) -> int:
        return self.round_trip

    def elaborate(self, platform: Platform | None) -> Module:
        m, d, f = Module(), self.params.design, self.params.formats
        m.submodules.mixer, m.submodules.costas = mixer, costas = self._mixer, self._costas
        given, out, asked = self.i.payload, self.o.payload, costas.o.payload
        steps = feed_back(
            m, "steps", costas.o.valid, self.params.delay, step=asked.step, found=asked.found
        )
        is_on_time = on_time(m, passes(self.i))
        taken, held = Signal.like(steps.payload), Signal.like(steps.payload, reset_less=True)
        angle = Fixed.of(Signal(shape_of(d.angle), name="angle"), d.angle)
        m.d.comb += taken.eq(Mux(is_on_time, steps.payload, held))
        with m.If(passes(self.i)):
            m.d.sync += [angle.word.eq(angle.word + taken.step), held.eq(taken)]

        gap = Fixed.of(steps.payload.step, d.costas.loop.slope).narrow(f.offset, FLOOR, WRAP).word
        carried = {
            "shift": given.shift,
            "timed": given.timed,
            "gap": gap,
            "rotation": angle.narrow(f.angle, FLOOR, WRAP).word,
            "found": taken.found,
        } | ({"tag": given.tag} if self.params.tag_bits else {})
        mixer_angle = angle.narrow(f.mixer_angle, FLOOR, WRAP).word
        join(m, self.i, mixer.i, steps, is_on_time, angle=mixer_angle, tag=Cat(*carried.values()))

        layout = data.StructLayout({name: value.shape() for name, value in carried.items()})
        tag, turned = data.View(layout, mixer.o.payload.tag), mixer.o.payload.sample
        earlier_re = Pipeline(m, passes(self.o)).register("earlier_re", turned.re, reset=True)
        results = {name: tag[name] for name in carried if name in out.shape().members}
        join(m, mixer.o, self.o, sample=Cat(earlier_re, turned.im), **results)

        # Nothing holds up the loop's results, so it is always ready.
        m.d.comb += [costas.i.valid.eq(passes(self.o)), costas.o.ready.eq(1)]
        m.d.comb += costas.i.payload.sample.eq(turned)
        m.d.comb += [costas.i.payload[name].eq(tag[name]) for name in ("shift", "timed", "gap")]
        return m


class Realigner(wiring.Component):
    """Takes off the quarter turns between ``ekf-fast`` and its rotation. It adds no register.

    Ports
    -----
    en : In
        A symbol goes into ``ekf-fast``, which holds no more than ``capacity``.
    rotation : In, ``angle``
        That symbol's.
    i : In, stream
        The results of ``ekf-fast``.
    o : Out, stream
        The same, with ``symbol``, ``bits`` and ``phase`` turned.
    """

    def __init__(self, carrier: RotatedCarrierParams, capacity: int) -> None:
        self._formats, self._capacity, self._lag = carrier.formats, capacity, carrier.smoother_lag
        results = stream.Signature(payload_layout(carrier.output))
        rotation = shape_of(carrier.formats.angle)
        super().__init__(
            {"en": In(1), "rotation": In(rotation), "i": In(results), "o": Out(results)}
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m, f, decided = Module(), self._formats, self.i.payload
        rough = Fixed.of(self.rotation, f.angle).narrow(ROUGH_ROTATION, FLOOR, WRAP).word
        layout = data.StructLayout({"rotation": rough.shape()})
        m.submodules.rotations = rotations = Queue(layout, self._capacity + self._lag, self._lag)
        m.d.comb += [rotations.i.valid.eq(self.en), rotations.i.payload.rotation.eq(rough)]

        phase = Fixed.of(decided.phase, f.phase_out)
        given = Fixed.of(rotations.o.payload.rotation, ROUGH_ROTATION)
        apart = phase.narrow(ROUGH_ROTATION, FLOOR, WRAP) - given
        quarters = apart.narrow(QUARTERS, NEAREST, WRAP)
        is_odd, is_behind = quarters.word
        re = complement_if(is_odd ^ is_behind, Mux(is_odd, decided.symbol.im, decided.symbol.re))
        im = complement_if(is_behind, Mux(is_odd, decided.symbol.re, decided.symbol.im))
        join(
            m, self.i, self.o, rotations.o, Const(1), symbol=Cat(re, im), bits=~Cat(im[-1], re[-1]),
            phase=(phase - quarters).narrow(f.phase_out, FLOOR, WRAP).word,
        )  # fmt: skip
        return m
