"""A queue for words whose number in flight is bounded by the design around it."""

from amaranth.build import Platform
from amaranth.hdl import Module, Mux, Shape, ShapeLike, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from .ram import Ram


class Queue(wiring.Component):
    """Starts with ``zeros`` words of zero in it, and so delays its words by that many transfers.

    It never refuses a word, and gives at most one in two clocks. For that, it takes about half the
    logic of a FIFO from ``amaranth.lib``.

    Ports
    -----
    i : In, stream of ``shape``, always ready
        No more than ``most`` words may ever be inside, with the zeros.
    o : Out, stream of ``shape``
        The zeros, and then each word, at least ``latency`` clocks after it came.
    """

    latency = Ram.latency + 2

    def __init__(self, shape: ShapeLike, most: int, zeros: int = 0) -> None:
        assert zeros <= most
        self._width, self._zeros = Shape.cast(shape).width, zeros
        self._rows = 1 << most.bit_length()
        super().__init__(
            {"i": In(stream.Signature(shape, always_ready=True)), "o": Out(stream.Signature(shape))}
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.ram = ram = Ram(Shape(self._width), self._rows)
        # The zeros stand for the top rows, so they end as the head first wraps.
        head = Signal(range(self._rows), init=-self._zeros % self._rows)
        tail = Signal(range(self._rows))
        has_wrapped, is_fetched = Signal(init=self._zeros == 0), Signal()
        word, moves = Signal(self._width, reset_less=True), is_fetched & ~self.o.valid
        m.d.comb += [
            ram.write_en.eq(self.i.valid),
            ram.write_address.eq(tail),
            ram.write_data.eq(Value.cast(self.i.payload)),
            ram.read_en.eq(1),
            ram.read_address.eq(head),
            self.o.payload.eq(word),
        ]
        m.d.sync += is_fetched.eq((head != tail) & ~moves)
        with m.If(self.i.valid):
            m.d.sync += tail.eq(tail + 1)
        with m.If(moves):
            m.d.sync += [
                word.eq(Mux(has_wrapped, ram.read_data, 0)),
                head.eq(head + 1),
                has_wrapped.eq(has_wrapped | head.all()),
            ]
        m.d.sync += self.o.valid.eq(Mux(self.o.valid, ~self.o.ready, is_fetched))
        return m
