"""A text message on the air, and back out of the receiver's results. The demo sends it."""

import numpy as np
from numpy.random import Generator

from ..model.arrays import Complexes
from ..model.receiver.params import ReceiverParams
from ..model.results import Reception
from .waveforms import shaped_bursts

SYNC_WORD = "1ACFFC1D"
"""CCSDS's. A frame is this word, a byte that counts those of the text, and the text."""
_SILENCE, _LEAD_IN, _FILL = 600, 2000, 1500
"""Symbols of noise alone; and of random data, before the frame and after it."""


def transmit(
    rng: Generator, text: str, params: ReceiverParams, *, offset: float, clock_error: float
) -> Complexes:
    """A burst out of noise, at the design's SNR. A byte must be a whole number of symbols."""
    points, payload = params.constellation, text.encode()
    frame = bytes.fromhex(SYNC_WORD) + bytes([len(payload)]) + payload
    bits = np.unpackbits(np.frombuffer(frame, np.uint8)).reshape(-1, points.bits)
    sent = np.concatenate([
        np.zeros(_SILENCE),
        rng.choice(points.points, _LEAD_IN),
        points.points[bits @ (1 << np.arange(points.bits)[::-1])],
        rng.choice(points.points, _FILL),
    ])  # fmt: skip
    return shaped_bursts(
        rng, sent, params.samples_per_symbol, params.design_snr, rolloff=params.rolloff,
        center=params.center, offset=offset, clock_error=clock_error,
    ).received  # fmt: skip


def read_message(result: Reception, params: ReceiverParams) -> str | None:
    """The text of the first frame, if there is one."""
    if result.frame is None or not result.frame.any():
        return None
    labels = result.bits[result.frame.argmax() :, None]
    data = np.packbits(np.unpackbits(labels, axis=1)[:, -params.constellation.bits :]).tobytes()
    return data[1 : 1 + data[0]].decode(errors="replace")
