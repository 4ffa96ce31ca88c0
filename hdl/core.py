"""What all cores have in common."""

from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..model.params import Params
from ..model.payload import Field, Payload
from .parts.fixed import pair_layout, shape_of


def payload_layout(payload: Payload) -> data.StructLayout:
    """The same bits, in the same order, as ``Payload.pack`` lays out."""

    def field_layout(field: Field) -> data.Layout:
        element = pair_layout(field.format) if field.is_complex else shape_of(field.format)
        return element if field.count is None else data.ArrayLayout(element, field.count)

    return data.StructLayout({name: field_layout(field) for name, field in payload.fields.items()})


class Core(wiring.Component):
    """A core in the ``sync`` domain that gives one transfer on ``o`` for each one on ``i``.

    Results do not depend on when either stream pauses, and the last ones come out with no need
    for more input. No path leads from an input port to an output port without a register. One
    clock of reset drops whatever is in flight and starts afresh.

    Left undriven, ``controls`` holds the words that ``params`` imply. It may change at any time,
    and the results are the golden model's if it changes while the core is at rest.
    """

    def __init__(self, params: Params) -> None:
        self.params = params
        super().__init__(
            {
                "i": In(stream.Signature(payload_layout(params.input))),
                "o": Out(stream.Signature(payload_layout(params.output))),
                "controls": In(payload_layout(params.controls), init=params.control_words()),
            }
        )

    @property
    def clocks_per_symbol(self) -> int:
        """Clocks from one transfer to the next when neither stream pauses."""
        raise NotImplementedError

    @property
    def latency(self) -> int:
        """Clocks from a transfer on ``i`` to the transfer of its result, if ``o`` is ready."""
        raise NotImplementedError
