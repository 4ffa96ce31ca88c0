"""The ports and the timing of any step on a stream of samples."""

import math

from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..model.payload import Field, Payload
from ..model.stage import StageParams
from .parts.fixed import pair_layout, shape_of


def payload_layout(payload: Payload) -> data.StructLayout:
    """The same bits, in the same order, as ``Payload.pack`` lays out."""

    def field_layout(field: Field) -> data.Layout:
        element = pair_layout(field.format) if field.is_complex else shape_of(field.format)
        return element if field.count is None else data.ArrayLayout(element, field.count)

    return data.StructLayout({name: field_layout(field) for name, field in payload.fields.items()})


class Stage(wiring.Component):
    """A step in the ``sync`` domain that gives a result for each sample, or for some of them.

    Results do not depend on when either stream pauses, and those that are due come out with no
    need for more input. No path leads from an input port to an output port without a register.
    One clock of reset drops whatever is in flight and starts afresh.

    Ports
    -----
    i : In, stream
        Samples, with the fields of ``params.input``.
    o : Out, stream
        Results, with the fields of ``params.output``.
    controls : In
        The fields of ``params.controls``. Left undriven, it holds the words that ``params`` imply.
        It may change at any time. The results are the golden model's if it changes at rest.
    """

    def __init__(self, params: StageParams) -> None:
        self.params = params
        super().__init__(
            {
                "i": In(stream.Signature(payload_layout(params.input))),
                "o": Out(stream.Signature(payload_layout(params.output))),
                "controls": In(payload_layout(params.controls), init=params.control_words()),
            }
            | self.other_ports()
        )

    def other_ports(self) -> dict[str, wiring.Member]:
        """A core has none."""
        return {}

    @property
    def clocks_per_symbol(self) -> float:
        """Clocks from one result to the next when neither stream pauses, on average."""
        raise NotImplementedError

    @property
    def latency(self) -> int:
        """Clocks from the transfer of a sample to that of its result, if nothing is in its way."""
        raise NotImplementedError

    @property
    def clocks_per_sample(self) -> int:
        """Clocks from one sample to the next when neither stream pauses, rounded up."""
        return math.ceil(round(self.clocks_per_symbol / self.params.decimation, 9))

    @property
    def capacity(self) -> int:
        """No more samples than this are ever inside, waiting to come out as results.

        The default serves a pipeline with a skid buffer. A stage with a queue must override it.
        """
        return self.latency // self.clocks_per_sample + 2 + self.params.decision_delay

    @property
    def longest_silence(self) -> int:
        """After so many clocks with no sample taken and no result offered, none is to come."""
        return self.latency

    @property
    def final_stage(self) -> "Stage":
        """The stage whose results these are: this one, unless it is a chain."""
        return self
