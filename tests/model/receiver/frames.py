"""Framed symbols, as a carrier core would give them at any rotation."""

import numpy as np

from kalsync.model import EkfFastParams
from kalsync.model.constellation import CONSTELLATIONS
from kalsync.model.payload import to_pairs
from kalsync.model.receiver.sync_word import SyncWordParams
from kalsync.sim import signals

MODULATIONS = [*CONSTELLATIONS, "oqpsk"]
MARKER = "1ACFFC1D"
WORDS = {
    "psk8": "1ACFFC1D5",
    "qam32": "1ACFFC1D93",
    "qam64": "1ACFFC1D5",
    "qam128": "1ACFFC1D93B6E2",
}


def carrier_of(modulation, **settings):
    return EkfFastParams(modulation=modulation.replace("oqpsk", "qpsk"), **settings)


def stage_for(modulation, word=None, errors=None, clocks=1, **settings):
    carrier = carrier_of(modulation, **settings)
    return SyncWordParams(
        upstream=carrier.output,
        constellation=carrier.constellation,
        word=word or WORDS.get(modulation, MARKER),
        errors=errors,
        is_staggered=modulation == "oqpsk",
        clocks=clocks,
    )


def labels_of(digits, size):
    return np.array([int(digits[at : at + size], 2) for at in range(0, len(digits), size)])


def word_of(params, rng=None, wrong=0):
    """The bits of each of its symbols, with some ``wrong``."""
    digits = np.array(list(params.pattern.digits), int)
    if wrong:
        digits[rng.choice(len(digits), wrong, replace=False)] ^= 1
    return labels_of("".join(map(str, digits)), params.constellation.bits)


def data_of(params, rng, length):
    return rng.integers(1 << params.constellation.bits, size=length)


def received(params, points, turn):
    """What is set right by ``turn`` sectors counter-clockwise."""
    if params.is_staggered and turn % 2:
        points = np.roll(points.real, -1) + 1j * points.imag
    return points * np.exp(-2j * np.pi * turn / params.constellation.symmetry)


def stream_of(params, rng, sent, turn=0):
    """A locked stream with a little noise. Fields that only pass through are random."""
    c, fields = params.constellation, params.input.fields
    words = {
        name: rng.integers(f.format.lowest, f.format.highest + 1, (len(sent), *f.shape))
        for name, f in fields.items()
    }
    points = received(params, c.points[sent], turn)
    noisy = points + signals.noise(rng, points.shape, c.working_snr + 10)
    words |= {
        "symbol": to_pairs(noisy * c.scale, fields["symbol"].format),
        "bits": c.nearest(points),
    }
    if "data" in words:
        words["data"] = np.array(sent)
    words["locked"][:], words["restart"][:] = 1, 0
    return words


def troubled_streams(params, rng, count):
    """Frames at changing rotations, with wrong bits, lost lock, restarts and extreme symbols."""
    turn, symbol = 0, params.input.fields["symbol"].format
    for _ in range(count):
        turn = rng.integers(params.constellation.symmetry) if rng.random() < 0.6 else turn
        word = word_of(params, rng, rng.choice([0, 0, 1, 2]) * (params.allowed_errors + 1) // 2)
        gaps = [data_of(params, rng, rng.choice([0, 1, 4])) for _ in range(2)]
        sent = np.concatenate([gaps[0], word, gaps[1]])
        words = stream_of(params, rng, sent, turn)
        places = [0, len(gaps[0]), -len(gaps[1]), -1, rng.integers(len(sent))]
        words["restart"][rng.choice(places)] = rng.random() < 0.2
        words["locked"][rng.choice(places)] = rng.random() > 0.3
        words["symbol"][rng.choice(places)] = rng.choice([symbol.lowest, symbol.highest], 2)
        yield words
