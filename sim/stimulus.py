"""A signal that suits any core's parameters, for self-tests, test benches and demonstrations."""

import numpy as np
from numpy.random import Generator

from ..model.arrays import Complexes
from ..model.params import Params
from ..model.payload import Words
from ..model.tracker.params import ChannelParams
from . import signals

_TRAINING = 32


def typical_burst(params: Params, rng: Generator, length: int) -> tuple[Complexes, Complexes]:
    """Samples at the design's SNR, and the training that the core needs.

    A carrier makes a whole number of turns, so the burst can be played in a loop.
    """
    if isinstance(params, ChannelParams):
        received, sent, _ = signals.fading_bursts(
            rng,
            params.modulation,
            params.design_snr,
            params.doppler,
            (1, length),
            params.channel.powers,
        )
        return received[0], sent[0, :_TRAINING]
    offset = round(0.1 / params.constellation.symmetry * length) / length
    received, sent, _ = signals.carrier_bursts(
        rng, params.modulation, params.design_snr, offset, length
    )
    return received[0], sent[0, :0]


def typical_words(params: Params, length: int) -> Words:
    """One whole burst as input transfers, the same every time."""
    return params.encode(*typical_burst(params, np.random.default_rng(0), length), last=True)
