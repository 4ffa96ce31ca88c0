"""Feed-forward symbol timing, after Oerder and Meyr.

The power of a pulse-shaped signal has a line at the symbol rate, whose phase is the timing. A clock
error moves the line, so it is first found in a spectrogram and then followed. Nothing here is a
loop, so the first symbol of a burst is timed as well as the last.
"""

from collections.abc import Iterator

import numpy as np
import scipy

from ...model.arrays import Complexes, Reals
from ..blocks import Blocks, with_margins
from .matched_filter import OVERSAMPLING

MAX_CLOCK_ERROR = 0.0075

_GROUP = 8
"""Symbols behind each sample of the line."""
_SEARCH_SYMBOLS = 1024
_SMOOTHING_SYMBOLS = 384
_DENSE_FACTOR = 4
"""Dense QAM has a weaker line against its own data, and needs finer timing too."""
_MARGIN = 2 * _DENSE_FACTOR * _SEARCH_SYMBOLS * OVERSAMPLING


def sample_symbols(blocks: Blocks, dense: bool) -> Iterator[Complexes]:
    """The samples at the symbols' middles, from ``OVERSAMPLING`` samples a nominal symbol."""
    # The first symbol is the one nearest to the first sample, so that training can be lined up.
    earliest = -OVERSAMPLING / 2
    for start, padded in with_margins(blocks, 8 * _MARGIN, _MARGIN):
        times = _symbol_times(padded, _DENSE_FACTOR if dense else 1)
        offset = start - _MARGIN
        times = times[(times >= earliest - offset) & (times < len(padded) - _MARGIN)]
        if len(times):
            # Neighbouring chunks time a symbol slightly differently, and only one may keep it.
            earliest = times[-1] + offset + OVERSAMPLING / 2
            yield _interpolate(padded, times)


def _symbol_times(samples: Complexes, steadiness: int) -> Reals:
    size = _GROUP * OVERSAMPLING
    groups = samples[: len(samples) // size * size].reshape(-1, size)
    powers = abs(groups / (abs(groups).max() or 1)) ** 2
    # Not @, which would leave the threads of BLAS spinning on every other core.
    line = np.einsum("gs,s->g", powers, np.exp(-2j * np.pi * np.arange(size) / OVERSAMPLING))
    # So that a burst of interference has no more say than the signal around it.
    level = _smooth(powers.mean(axis=1), 8 * _GROUP).real
    line /= np.maximum(level, 1e-9)

    drift = np.cumsum(_clock_errors(line, steadiness * _SEARCH_SYMBOLS)) * _GROUP
    steady = _smooth(line * np.exp(-2j * np.pi * drift), steadiness * _SMOOTHING_SYMBOLS)
    middles = (np.arange(len(line)) + 0.5) * size - 0.5
    counts = middles / OVERSAMPLING + drift + np.unwrap(np.angle(steady)) / (2 * np.pi)
    return np.asarray(np.interp(np.arange(np.ceil(counts[0]), counts[-1]), counts, middles))


def _clock_errors(line: Complexes, symbols: int) -> Reals:
    """The symbol rate over the nominal one, less 1, at each sample of the line."""
    length, hop = symbols // _GROUP, symbols // _GROUP // 4
    windows = np.lib.stride_tricks.sliding_window_view(line, length)[::hop]
    errors = scipy.fft.fftfreq(8 * length, _GROUP)
    allowed = abs(errors) <= MAX_CLOCK_ERROR
    spectra = (
        abs(scipy.fft.fft(windows * scipy.signal.windows.hann(length), len(errors))[:, allowed])
        ** 2
    )
    # A clock changes slowly, so neighbouring windows vote too, and carry it through fades.
    votes = scipy.signal.fftconvolve(
        spectra, scipy.signal.windows.hann(17)[:, None], "same", axes=0
    )
    middles = np.arange(len(windows)) * hop + length / 2
    best = errors[allowed][votes.argmax(axis=1)]
    return np.asarray(np.interp(np.arange(len(line)), middles, best))


def _smooth(values: Complexes | Reals, symbols: int) -> Complexes:
    window = scipy.signal.windows.hann(symbols // _GROUP + 1)
    return np.asarray(np.convolve(values, window / window.sum(), "same"), np.complex128)


def _interpolate(samples: Complexes, times: Reals) -> Complexes:
    """By the cubic through the four nearest samples."""
    index = np.floor(times).astype(int)
    u = times - index
    a, b, c, d = (samples[index + shift] for shift in (-1, 0, 1, 2))
    outer = u * (u - 1) * (d * (u + 1) - a * (u - 2)) / 6
    return np.asarray(outer + (u + 1) * (u - 2) * (b * (u - 1) - c * u) / 2)
