"""Input that takes the receiver's loops through all that they can do."""

import numpy as np

from kalsync.model.payload import join_words
from kalsync.sim import signals
from kalsync.sim.waveforms import shaped_bursts


def sample_words(sample_format, samples):
    return sample_format.quantize(np.column_stack([samples.real, samples.imag]))


def eventful(params, rng, symbols, ratio=None):
    """Noise, a burst with a far clock and carrier, idle fill, a fade, and another burst."""
    c, ratio = params.constellation, ratio or params.samples_per_symbol
    sent = signals.symbols(rng, c.name, (2, symbols // 2))
    eighth = symbols // 16
    sent[:, :eighth], sent[0, 5 * eighth : 6 * eighth] = 0, sent[0, -1]
    sent[1, 5 * eighth : 6 * eighth] = 0
    bursts = shaped_bursts(
        rng, sent, ratio, c.working_snr + 9, rolloff=params.rolloff, center=params.center,
        offset=rng.uniform(-0.24, 0.24, 2), is_staggered=params.is_staggered,
        clock_error=rng.choice([-1, 1], 2) * (0.004 if c.is_psk else 0.0004),
    )  # fmt: skip
    return (bursts.received * [[0.9], [0.2]]).ravel() + 0.02


def encoded(params, rng, samples):
    words = params.input.empty(len(samples))
    words["sample"] = sample_words(params.formats.sample, samples)
    if params.tag_bits:
        words["tag"] = rng.integers(0, 1 << params.tag_bits, len(samples))
    return words


def bursts_of(params, rng, lengths):
    """They end with ``last``, or the next begins with ``restart``, or both."""
    bursts = []
    for n, length in enumerate(lengths):
        words = encoded(params, rng, signals.noise(rng, (length,), rng.choice([-9, 0, 20])))
        words["last"][-1], words["restart"][0] = n % 3 != 1, n % 3 != 0 or n % 2
        bursts.append(words)
    return join_words(bursts)
