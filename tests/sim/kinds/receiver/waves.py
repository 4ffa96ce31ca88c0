"""Oversampled signals for the verbs."""

import numpy as np

from kalsync.model.constellation import CONSTELLATIONS
from kalsync.sim.waveforms import shaped_bursts

RATES = {"sample_rate": 4000, "symbol_rate": 1000}


def symbols(rng, modulation, shape=8000):
    return rng.choice(CONSTELLATIONS[modulation.replace("oqpsk", "qpsk")].points, shape)


def burst(rng, modulation="qpsk", snr=15, ratio=4, sent=None, **options):
    sent = symbols(rng, modulation) if sent is None else sent
    return shaped_bursts(rng, sent, ratio, snr, is_staggered=modulation == "oqpsk", **options)


def wave(*arguments, **options):
    return burst(*arguments, **options).received


def with_sync_word(sent, word, places):
    """QPSK symbols, with the hexadecimal ``word`` just before each of ``places``."""
    bits = np.unpackbits(np.frombuffer(bytes.fromhex(word), np.uint8)).reshape(-1, 2)
    for place in places:
        sent[place - len(bits) : place] = CONSTELLATIONS["qpsk"].points[bits @ [2, 1]]
    return sent
