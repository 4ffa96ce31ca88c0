"""The SNR behind an MER.

A wrong decision lies nearer to its symbol than the point that was sent, so at a low SNR the MER
flatters the signal: QPSK at 0 dB shows 4 dB. The curve here takes that back out.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

from .arrays import Complexes, Reals
from .constellation import Constellation, typical_samples

_PSK_MARGINS, _QAM_MARGINS = range(-14, 6, 2), range(-10, 6, 2)
"""Decibels from the working SNR. Below, the MER is next to that of noise. Above, it is the SNR."""


def snr_behind(mer: ArrayLike, constellation: Constellation, level_noise: float | None) -> Reals:
    """Es/N0 in dB, for an MER in dB.

    The symbols have the mean magnitude of a signal of power 1 with noise of power ``level_noise``.
    With ``None``, their level is that at which decisions show no radial error.
    """
    mers, snrs = _curve(constellation, level_noise)
    mer = np.maximum(mer, mers[0])
    return np.asarray(mer + np.interp(mer, mers, snrs - mers, right=0))


@lru_cache(maxsize=64)
def _curve(constellation: Constellation, level_noise: float | None) -> tuple[Reals, Reals]:
    margins = _PSK_MARGINS if constellation.is_psk else _QAM_MARGINS
    snrs = constellation.working_snr + np.array(margins, float)
    return np.array([_mer_at(constellation, snr, level_noise) for snr in snrs]), snrs


def _mer_at(constellation: Constellation, snr: float, level_noise: float | None) -> float:
    samples, shares = typical_samples(constellation, 10 ** (-snr / 10))

    def decided(gain: float) -> tuple[Complexes, Complexes]:
        points = constellation.points[constellation.nearest(gain * samples)]
        return points, gain * samples - points

    def outward(gain: float) -> float:
        points, residuals = decided(gain)
        signs = np.sign(points.real.round(9)) + 1j * np.sign(points.imag.round(9))
        return float(shares @ (residuals * signs.conj()).real)

    if level_noise is None:
        gain = optimize.newton(outward, 1, x1=0.99, tol=1e-3, disp=False)
    else:
        nominal, nominal_shares = typical_samples(constellation, level_noise)
        gain = float(nominal_shares @ abs(nominal)) / float(shares @ abs(samples))
    return float(-10 * np.log10(shares @ abs(decided(gain)[1]) ** 2))
