"""Test signals as an ADC gives them: root-raised-cosine pulses, at any samples a symbol."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from ..model.arrays import Complexes, Reals
from ..model.jit import compiled
from .frontend.matched_filter import root_raised_cosine
from .signals import noise

_TABLE_STEPS = 4096
"""Values of the pulse for each symbol. To take the nearest leaves an error under -75 dB."""


class ShapedBursts(NamedTuple):
    """One burst, or a row for each. It has the fields of ``CarrierBursts``, and ``timing``."""

    received: Complexes
    sent: Complexes
    phase: Reals
    """The carrier's at each sample, in radians, without the part of ``center``."""
    timing: Reals
    """The place of each sent symbol's centre, in samples. In OQPSK it is that of I."""


def shaped_bursts(
    rng: Generator,
    sent: ArrayLike,
    samples_per_symbol: float,
    snr: float = math.inf,
    *,
    rolloff: float = 0.35,
    center: float = 0.0,
    offset: ArrayLike = 0.0,
    doppler_rate: float = 0.0,
    linewidth: float = 0.0,
    clock_error: ArrayLike = 0.0,
    delay: ArrayLike | None = None,
    is_staggered: bool = False,
    is_real: bool = False,
) -> ShapedBursts:
    """The symbols ``sent``, or each row of them, at a random phase. A symbol of 0 is silence.

    The signal keeps the symbols' mean power, and ``snr`` is Es/N0 for a power of 1. A real signal
    comes as I, with a Q of 0. Only ``center`` is in cycles per sample: the rest is in nominal
    symbols. A ``clock_error`` of 0.001 makes the symbols come 0.1% faster. The first one's centre
    lies at ``delay``, or at random within the first symbol. ``offset``, ``clock_error`` and
    ``delay`` may have a value for each row. The burst is as long as its slowest row's symbols.
    """
    rows = np.atleast_2d(np.asarray(sent, np.complex128))

    def by_row(values: ArrayLike) -> Reals:
        return np.broadcast_to(np.asarray(values, float), len(rows))[:, None]

    delays, rates = (
        by_row(rng.random(len(rows)) if delay is None else delay),
        1 + by_row(clock_error),
    )
    timing = (delays + np.arange(rows.shape[1]) / rates) * samples_per_symbol
    length = math.ceil((np.floor(delays) + rows.shape[1] / rates).max() * samples_per_symbol)
    time = np.arange(length) / samples_per_symbol
    wave = np.array([
        shape_pulses(row, symbol_times, rolloff, is_staggered=is_staggered)
        for row, symbol_times in zip(rows, (time - delays) * rates, strict=True)
    ])  # fmt: skip

    turns = rng.random((len(rows), 1)) + by_row(offset) * time + doppler_rate * time**2 / 2
    phase = 2 * np.pi * turns
    if linewidth:
        rms_step = np.sqrt(2 * np.pi * linewidth / samples_per_symbol)
        phase += np.cumsum(rng.normal(scale=rms_step, size=phase.shape), axis=1)
    wave *= np.exp(1j * (phase + 2 * np.pi * center * np.arange(length)))
    if snr < math.inf:
        # A real signal's image takes half of its power, and so half of the noise's must go.
        sample_noise = noise(rng, wave.shape, snr - 10 * math.log10(samples_per_symbol))
        wave += sample_noise / (math.sqrt(2) if is_real else 1)
    if is_real:
        wave = math.sqrt(2) * wave.real + 0j
    bursts = ShapedBursts(wave, rows, phase, timing)
    return bursts if np.ndim(sent) == 2 else ShapedBursts._make(array[0] for array in bursts)


def shape_pulses(
    symbols: Complexes, times: Reals, rolloff: float, *, is_staggered: bool = False
) -> Complexes:
    """The waveform at ``times``, in symbols from the first one's centre."""
    if is_staggered:
        in_phase = shape_pulses(symbols.real.astype(np.complex128), times, rolloff)
        quadrature = shape_pulses(symbols.imag.astype(np.complex128), times - 0.5, rolloff)
        return np.asarray(in_phase + 1j * quadrature)
    tail = 8 + math.ceil(3 / rolloff)  # symbols, beyond which lies under -54 dB of the energy
    steps = np.arange(_TABLE_STEPS + 1)[:, None] / _TABLE_STEPS
    table = root_raised_cosine(steps - np.arange(-tail, tail + 1), rolloff)
    return _sum_pulses(np.ascontiguousarray(symbols), np.ascontiguousarray(times), table)


@compiled
def _sum_pulses(symbols: Complexes, times: Reals, table: Reals) -> Complexes:
    wave, taps = np.empty(len(times), np.complex128), table.shape[1]
    for n, time in enumerate(times):
        whole = math.floor(time)
        weights, first = table[int((time - whole) * _TABLE_STEPS + 0.5)], whole - taps // 2
        re = im = 0.0
        for k in range(max(first, 0), min(first + taps, len(symbols))):
            weight = weights[k - first]
            re, im = re + weight * symbols[k].real, im + weight * symbols[k].imag
        wave[n] = complex(re, im)
    return wave
