"""The test that a bitstream runs on its own core as it starts."""

import operator
from dataclasses import dataclass
from functools import reduce

import numpy as np
from amaranth.build import Platform
from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..hdl.parts.rom import Rom
from ..hdl.registry import golden_model
from ..hdl.stage import payload_layout
from ..model.arrays import Ints
from ..model.fixed import UQ, Format
from ..model.params import Params
from ..model.payload import Words

STORED_SAMPLES, _PASSES = 256, 8
_SIGNATURE_BITS = 32
_FEEDBACK = 0x04C11DB7
"""CRC-32's polynomial, which is primitive: a wrong bit never fades from the signature."""


@dataclass(frozen=True)
class Vectors:
    """Input to play ``passes`` times, and all that the golden model gives for it."""

    stored: Words
    passes: int
    expected: Words
    is_one_burst: bool = False
    """Only the final pass ends with ``last``."""


def self_test_vectors(
    params: Params, stored: Words, passes: int = _PASSES, *, is_one_burst: bool = False
) -> Vectors:
    played = {name: np.concatenate([words] * passes) for name, words in stored.items()}
    if is_one_burst:
        played["last"][:-1], played["last"][-1] = 0, 1
    return Vectors(stored, passes, golden_model(params).process(played), is_one_burst)


def signature_of(results: list[int]) -> int:
    signature = 0
    for result in results:
        signature = signature << 1 ^ _FEEDBACK * (signature >> _SIGNATURE_BITS - 1)
        signature %= 1 << _SIGNATURE_BITS
        while result:
            result, piece = divmod(result, 1 << _SIGNATURE_BITS)
            signature ^= piece
    return signature


def _columns(transfers: list[int], width: int) -> dict[str, tuple[Ints, Format]]:
    """In pieces, as a tagged sample may be wider than NumPy's integers."""
    pieces = {low: UQ(min(32, width - low), 0) for low in range(0, width, 32)}
    return {
        f"from_{low}": (np.array([word >> low & piece.highest for word in transfers]), piece)
        for low, piece in pieces.items()
    }


class SelfTest(wiring.Component):
    """Offers a stored sample on every clock, and checks a signature of all the results.

    Ports
    -----
    samples : Out, stream
        To the core's ``i``.
    results : In, stream
        From its ``o``. It is always ready.
    finished : Out
        Rises when as many results are in as the golden model gave.
    passed : Out
        Rises with it, if the signature is right.
    """

    def __init__(self, params: Params, vectors: Vectors) -> None:
        self._stored = params.input.to_integers(vectors.stored)
        self._samples = vectors.passes * len(self._stored)
        self._layout, self._is_one_burst = payload_layout(params.input), vectors.is_one_burst
        self._expected = params.output.to_integers(vectors.expected)
        super().__init__(
            {
                "samples": Out(stream.Signature(params.input.width)),
                "results": In(stream.Signature(params.output.width, always_ready=True)),
                "finished": Out(1),
                "passed": Out(1),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        total, owed = self._samples, len(self._expected)
        m.submodules.stored = stored = Rom(**_columns(self._stored, len(self.samples.payload)))
        sent, received = Signal(range(total + 1)), Signal(range(owed + 1))
        m.d.comb += [
            stored.en.eq(self.samples.ready | ~self.samples.valid),
            self.samples.payload.eq(stored.data),
        ]
        if self._is_one_burst:
            m.d.comb += self._layout(self.samples.payload).last.eq(sent == total)
        with m.If(stored.en):
            m.d.sync += [
                self.samples.valid.eq(sent != total),
                sent.eq(sent + (sent != total)),
                stored.address.eq(
                    Mux(stored.address == len(self._stored) - 1, 0, stored.address + 1)
                ),
            ]

        signature, result = Signal(_SIGNATURE_BITS), self.results.payload
        pieces = (
            result[at : at + _SIGNATURE_BITS] for at in range(0, len(result), _SIGNATURE_BITS)
        )
        shifted = signature << 1 ^ Mux(signature[-1], _FEEDBACK, 0)
        with m.If(received == owed):
            m.d.sync += [
                self.finished.eq(1),
                self.passed.eq(signature == signature_of(self._expected)),
            ]
        with m.Elif(self.results.valid):
            m.d.sync += [
                signature.eq(reduce(operator.xor, pieces, shifted)),
                received.eq(received + 1),
            ]
        return m
