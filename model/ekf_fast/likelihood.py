"""What one sample says about the carrier. ``ekf-fast`` stores these functions as tables.

Samples are at mean signal power 1, and ``noise`` is the complex noise power.
"""

import math

import numpy as np
from scipy.special import ive

from ..arrays import Complexes, Reals
from ..constellation import Constellation, nearest
from ..jit import compiled

_OUTLIERS = 0.1
"""The share of samples allowed to lie anywhere while locked. It bounds the harm of one."""
_SCORE_BIAS = 0.1
"""Taken from each score, so that input with no information, such as silence, loses the lock."""


@compiled
def _posterior(z: complex, points: Complexes, noise: float) -> tuple[complex, float]:
    """E[m | z], and the log of the mean of exp(-|z - m|² / noise)."""
    least = abs(z - points[nearest(z, points)]) ** 2
    weighted, total = 0j, 0.0
    for point in points:
        excess = ((z - point).real ** 2 + (z - point).imag ** 2 - least) / noise
        if excess < 30:
            weight = math.exp(-excess)
            weighted, total = weighted + weight * point, total + weight
    return weighted / total, math.log(total / len(points)) - least / noise


@compiled
def phase_error(z: complex, points: Complexes, noise: float) -> float:
    """The tangential measurement Im(z·conj m), averaged over the symbols m that z could be."""
    return (z * _posterior(z, points, noise)[0].conjugate()).imag


@compiled
def lock_score(z: complex, points: Complexes, noise: float, log_unlocked: float) -> float:
    """Evidence for lock in nats: how much likelier z is with the phase right than with any phase.

    For a sample of random phase the likelihood ratio averages 1, whatever the magnitude. So on
    noise of any level, a sum of scores reaches E with a chance of at most exp(-E).
    """
    ratio = math.exp(_posterior(z, points, noise)[1] - log_unlocked)
    return math.log(_OUTLIERS + (1 - _OUTLIERS) * ratio) - _SCORE_BIAS


@compiled
def phase_errors(samples: Complexes, points: Complexes, noise: float) -> Reals:
    return np.array([phase_error(z, points, noise) for z in samples])


@compiled
def lock_scores(samples: Complexes, points: Complexes, noise: float, log_unlocked: Reals) -> Reals:
    scores = np.empty(len(samples))
    for n in range(len(samples)):
        scores[n] = lock_score(samples[n], points, noise, log_unlocked[n])
    return scores


def _circular_moment(
    magnitudes: Reals, constellation: Constellation, noise: float, order: int
) -> tuple[Reals, Reals]:
    """The mean of exp(-|z - m|²/noise)·cos(order·arg z) over all m and arg z, as x·exp(y)."""
    radii = abs(constellation.points)
    exponent = -((magnitudes[:, None] - radii) ** 2) / noise
    largest = exponent.max(axis=1)
    terms = np.exp(exponent - largest[:, None]) * ive(
        order, 2 * magnitudes[:, None] * radii / noise
    )
    return np.mean(terms * np.cos(order * np.angle(constellation.points)), axis=1), largest


def log_unlocked(magnitudes: Reals, constellation: Constellation, noise: float) -> Reals:
    """The log likelihood of a sample when the phase could be anything, for ``lock_score``."""
    mean, exponent = _circular_moment(magnitudes, constellation, noise, 0)
    return np.log(mean) + exponent


def ring_weight(magnitudes: Reals, constellation: Constellation, noise: float) -> Reals:
    """E[cos(M·arg z)] given |z|, for M-fold symmetry: how far to trust a sample's M-th power."""
    moment, _ = _circular_moment(magnitudes, constellation, noise, constellation.symmetry)
    return moment / _circular_moment(magnitudes, constellation, noise, 0)[0]


def typical_samples(constellation: Constellation, noise: float) -> tuple[Complexes, Reals]:
    """Nodes and weights for averaging over received samples, by Gauss-Hermite quadrature."""
    nodes, weights = np.polynomial.hermite.hermgauss(12)
    angle = np.angle(constellation.points) % (2 * np.pi)
    points = constellation.points[angle < 2 * np.pi / constellation.symmetry - 1e-9]
    offsets = math.sqrt(noise) * (nodes[:, None] + 1j * nodes).ravel()
    shares = np.tile(np.outer(weights, weights).ravel(), len(points))
    return (points[:, None] + offsets).ravel(), shares / shares.sum()
