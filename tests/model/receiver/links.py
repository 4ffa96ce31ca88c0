"""Signals through a whole receiver, and how its results compare with what was sent."""

from typing import NamedTuple

import numpy as np

from kalsync.model import ReceiverModel
from kalsync.model.reference import ReceiverReference
from kalsync.sim import metrics, signals
from kalsync.sim.waveforms import shaped_bursts


def random_symbols(params, rng, length):
    return signals.symbols(rng, params.constellation.name, (length,))


def burst_for(params, rng, sent, snr, **impairments):
    """``sent`` is the symbols, or how many random ones."""
    sent = random_symbols(params, rng, sent) if np.ndim(sent) == 0 else sent
    own = {"rolloff": params.rolloff, "center": params.center, "is_staggered": params.is_staggered}
    return shaped_bursts(rng, sent, params.samples_per_symbol, snr, **own | impairments)


def run_golden(params, samples):
    return params.decode(ReceiverModel(params).process(params.encode(samples, last=True)))


def run_float(params, samples):
    return ReceiverReference(params).process(samples, np.zeros(0), last=True)


class Outcome(NamedTuple):
    mer: float
    """Against the symbols sent, in dB, once any error of level is taken out."""
    errors: float
    """The symbol error rate. A slip of the clock or of the carrier spoils all that follows it."""
    timing_errors: np.ndarray
    """In symbols."""
    places: np.ndarray
    """Of the results that were judged."""


def judge(params, result, burst, start, stop=-30):
    """The results for the symbols sent from ``start`` to ``stop``, found by their ``timing``."""
    sent, timing = burst.sent[start:stop], burst.timing[start:stop]
    ratio, symmetry = params.samples_per_symbol, params.constellation.symmetry
    # OQPSK that is a quarter turn off has its on-time samples on Q, which comes with the next I.
    first = abs(result.timing - timing[0] - params.is_staggered * ratio / 4).argmin()
    if params.is_staggered and result.timing[first] > timing[0] + ratio / 4:
        sent, timing = sent.imag[:-1] - 1j * sent.real[1:], timing[:-1] + ratio / 2
    places = np.minimum(first + np.arange(len(sent)), len(result.timing) - 1)
    symbols = metrics.best_rotation(result.symbols[places], sent, symmetry)
    gain = np.vdot(sent, symbols).real / np.vdot(sent, sent).real
    misses = symbols / gain - sent
    # Only one rail of BPSK's noise bears on its decisions.
    noise = 2 * misses.real**2 if symmetry == 2 else abs(misses) ** 2
    return Outcome(
        mer=-metrics.decibels(noise.mean()),
        errors=metrics.symbol_error_rate(result.decisions[places], sent, symmetry),
        timing_errors=(result.timing[places] - timing) / ratio,
        places=places,
    )
