"""Finds a signal's centre frequency from its spectrum."""

import math

import numpy as np
import scipy

from ..blocks import Blocks, chunks

_BINS_PER_SYMBOL_RATE = 128


def find_center(
    blocks: Blocks, sample_rate: float, symbol_rate: float, *, is_real: bool
) -> float | None:
    """The frequency, in hertz, at which a band as wide as the symbol rate holds the most power.

    Silence has none.
    """
    size = 1 << min(math.ceil(math.log2(_BINS_PER_SYMBOL_RATE * sample_rate / symbol_rate)), 20)
    spectrum = np.zeros(size)
    for chunk in chunks(blocks, max(size, 1 << 18)):
        segment = min(size, len(chunk))
        _, density = scipy.signal.welch(
            chunk, nperseg=segment, nfft=size, detrend=False, return_onesided=False
        )
        spectrum += density * len(chunk)
    if not spectrum.any():
        return None

    # A median takes out carriers and spurs, and leaves a wide signal as it is.
    width = symbol_rate / sample_rate * size
    spectrum = scipy.ndimage.median_filter(spectrum, 2 * round(width / 16) + 1, mode="wrap")
    frequencies = scipy.fft.fftfreq(size, 1 / sample_rate)
    band = np.cos(np.pi / 2 * np.minimum(abs(frequencies) / symbol_rate / 0.8, 1)) ** 2
    power = scipy.fft.irfft(scipy.fft.rfft(spectrum) * scipy.fft.rfft(band), size)
    if is_real:
        power[frequencies < 0] = -np.inf
    return float(frequencies[power.argmax()])
