"""Sun and Hao's wavelet packet modem, and their four-path channel. Each row is one frame."""

import numpy as np
import pywt
from numpy.random import Generator

from ...model.arrays import Complexes
from .. import signals

SUBCARRIERS = 64
PATHS = 4
"""One sample apart, and of equal mean power."""
DOPPLER = 300 / 5e6
"""In cycles per sample."""

_FILTERS = {"wavelet": "db4", "mode": "periodization"}


def modulate(symbols: Complexes) -> Complexes:
    """Successive symbols go on successive subcarriers. The transform is orthonormal."""
    bands = symbols.reshape(len(symbols), -1, SUBCARRIERS).swapaxes(1, 2)
    while bands.shape[1] > 1:
        bands = pywt.idwt(bands[:, 0::2], bands[:, 1::2], **_FILTERS)
    return bands[:, 0]


def demodulate(samples: Complexes) -> Complexes:
    bands = samples[:, None]
    while bands.shape[1] < SUBCARRIERS:
        halves = np.stack(pywt.dwt(bands, **_FILTERS), axis=2)
        bands = halves.reshape(len(samples), 2 * bands.shape[1], -1)
    return bands.swapaxes(1, 2).reshape(samples.shape)


def through_awgn(rng: Generator, samples: Complexes, snr: float) -> Complexes:
    return samples + signals.noise(rng, samples.shape, snr)


def through_rayleigh(rng: Generator, samples: Complexes, snr: float) -> Complexes:
    """The fading channel, its noise, and an MMSE equaliser that is told the frame's mean channel.

    The paper names no equaliser, but without one the echoes alone would close the eye.
    """
    frames, length = samples.shape
    padded = np.pad(samples, ((0, 0), (0, PATHS - 1)))
    fading = signals.rayleigh_fading(rng, frames * PATHS, padded.shape[1], DOPPLER)
    channel = fading.reshape(frames, PATHS, -1).swapaxes(1, 2) / np.sqrt(PATHS)
    received = through_awgn(rng, signals.through_channel(padded, channel), snr)

    response = np.fft.fft(channel.mean(axis=1), padded.shape[1])
    weights = response.conj() / (abs(response) ** 2 + 10 ** (-snr / 10))
    weights /= np.mean(weights * response, axis=1, keepdims=True)
    return np.fft.ifft(np.fft.fft(received) * weights)[:, :length]
