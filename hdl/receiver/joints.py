"""How results become the next stage's samples, and how they go back to earlier stages."""

from amaranth.hdl import Module, Value
from amaranth.lib import data, stream

from ..parts.queue import Queue


def passes(transfers: stream.Interface) -> Value:
    """A transfer takes place on this clock."""
    return transfers.valid & transfers.ready


def feed_back(m: Module, name: str, writes: Value, delay: int, **fields: Value) -> stream.Interface:
    """A stream of ``fields`` as they were with each of ``writes``, after ``delay`` zeros."""
    layout = data.StructLayout({field: value.shape() for field, value in fields.items()})
    m.submodules[name] = queue = Queue(layout, delay + 1, zeros=delay)
    m.d.comb += queue.i.valid.eq(writes)
    m.d.comb += [queue.i.payload[field].eq(value) for field, value in fields.items()]
    return queue.o


def join(
    m: Module,
    source: stream.Interface,
    sink: stream.Interface,
    fed_back: stream.Interface | None = None,
    is_due: Value | int = 0,
    **others: Value,
) -> None:
    """Drive the fields of ``sink`` from those of the same names, and from ``others``.

    While ``is_due``, a transfer waits for one of ``fed_back``, and takes that with it.
    """
    may_go = 1 if fed_back is None else fed_back.valid | ~is_due
    m.d.comb += [sink.valid.eq(source.valid & may_go), source.ready.eq(sink.ready & may_go)]
    offered = {name: source.payload[name] for name in source.payload.shape().members}
    if fed_back is not None:
        m.d.comb += fed_back.ready.eq(source.valid & sink.ready & is_due)
        offered |= {name: fed_back.payload[name] for name in fed_back.payload.shape().members}
    taken = sink.payload.shape().members
    m.d.comb += [sink.payload[k].eq(value) for k, value in (offered | others).items() if k in taken]
