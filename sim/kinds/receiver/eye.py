"""The eye. The core gives only each symbol's centre, so the waveform between is made here."""

import math
from typing import NamedTuple

import numpy as np
import scipy

from ....model.arrays import Complexes, Reals
from ....model.receiver.params import ReceiverParams
from ...frontend.matched_filter import root_raised_cosine

SPAN = 16
"""Symbols on each side of the matched filter's middle."""
OFFSETS = np.linspace(-1, 1, 33)
"""Of a trace's points from its symbol's centre, in symbols."""
_CENTRE = len(OFFSETS) // 2
_DRIFT_LAG = 100
"""Symbols in which the reported phase drifts by well under half a turn."""
_FINE = 32
"""Samples a symbol between which a straight line will do."""


class Glimpse(NamedTuple):
    """Some input, and what the core made of symbols in it. ``timing`` counts those samples."""

    samples: Complexes
    timing: Reals
    phase: Reals
    symbols: Complexes


def eye_traces(glimpse: Glimpse, params: ReceiverParams) -> Reals:
    """I after an ideal matched filter, at the core's own timing and carrier. A row is a symbol."""
    samples, timing, phase, symbols = glimpse
    ratio, time = params.samples_per_symbol, np.arange(len(samples))
    # The filter reaches past the first and the last symbol, where the carrier must go on turning.
    slope = np.median(np.diff(np.unwrap(phase)) / np.diff(timing))
    wander = np.interp(time, timing, np.unwrap(phase - slope * timing))
    carrier = (2 * np.pi * params.center + slope) * time + wander
    up = math.ceil(_FINE / ratio)
    half = math.ceil(SPAN * ratio * up)
    taps = root_raised_cosine(np.arange(-half, half + 1) / (ratio * up), params.rolloff)
    places = (timing[:, None] + OFFSETS * ratio) * up

    def traces_of(wave: Complexes) -> Complexes:
        stuffed = np.zeros(up * len(wave), np.complex128)
        stuffed[::up] = wave * np.exp(-1j * carrier)
        filtered = scipy.signal.oaconvolve(stuffed, taps, "same")
        return np.asarray(np.interp(places, np.arange(len(filtered)), filtered))

    # The core does not report its gain, its mixer's first phase or the DC that it took off.
    signal = traces_of((samples - samples.mean()) / (abs(samples).max() or 1))
    steadying = _steadying(signal[:, _CENTRE] * symbols.conj())[:, None]
    signal, dc = signal * steadying, traces_of(np.ones_like(samples)) * steadying
    parts = np.stack([signal.real, signal.imag, dc.real, dc.imag], axis=-1)
    weights = np.linalg.lstsq(parts[:, _CENTRE], symbols.real, rcond=1e-4)[0]
    return np.asarray(parts @ weights)


def _steadying(turns: Complexes) -> Complexes:
    """What stops these turning. The reported phase drifts by the offset times the clock error."""
    lag = max(min(len(turns) // 2, _DRIFT_LAG), 1)
    drift = np.angle(np.vdot(turns[:-lag], turns[lag:])) / lag
    return np.asarray(np.exp(-1j * drift * np.arange(len(turns))))
