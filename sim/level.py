"""Brings input of any scale to the cores' nominal level, a mean power of 1."""

import math

import numpy as np

from ..model.arrays import Complexes, Reals
from ..model.jit import compiled

_EVIDENCE = 12.0
"""Nats by which two levels must explain a stretch better than one, before it is split."""
_SHORTEST = 16
_HEADROOM = 3.0
"""A fading signal's rare peaks stay within this many times its level."""


def steady_levels(samples: Complexes, noise_power: float) -> Reals:
    """The signal's rms at each sample, constant between the edges of bursts, gaps and overloads.

    A level that followed the samples more closely would ripple with the data, and dense QAM would
    pay for that. ``noise_power`` is the noise's share, for a signal of power 1.
    """
    peak = _peak(samples)
    powers = _stretch_means(np.abs(samples / peak) ** 2)
    return peak * np.sqrt(np.where(powers > 0, powers / (1 + noise_power), 1))


def fading_level(samples: Complexes) -> float:
    """One level for all samples, so that the fades are kept. It is 0 for silence."""
    peak = _peak(samples)
    sizes = abs(samples / peak)
    return peak * max(math.sqrt(np.mean(sizes**2)), float(np.quantile(sizes, 0.999)) / _HEADROOM)


def _peak(samples: Complexes) -> float:
    """To divide by before squaring, so that no scale overflows or vanishes."""
    return float(abs(samples).max()) or 1.0


@compiled
def _stretch_means(powers: Reals) -> Reals:
    """Binary segmentation, with each stretch's powers taken as exponentially distributed."""
    means = np.empty_like(powers)
    stretches = [(0, len(powers))]
    while stretches:
        start, stop = stretches.pop()
        sums = np.cumsum(powers[start:stop])
        edge = _best_edge(sums, _SHORTEST, len(sums) - _SHORTEST, _SHORTEST // 2)
        if edge:
            around = max(edge - _SHORTEST // 2, 1), min(edge + _SHORTEST // 2, len(sums) - 1)
            edge = _best_edge(sums, around[0], around[1], 1)
            stretches.extend([(start, start + edge), (start + edge, stop)])
        else:
            means[start:stop] = sums[-1] / len(sums)
    return means


@compiled
def _best_edge(sums: Reals, first: int, last: int, stride: int) -> int:
    """The split with the most evidence, or 0 if none has enough."""
    count, total = len(sums), sums[-1]
    if total == 0:
        return 0
    best, most = 0, _EVIDENCE
    for edge in range(first, last + 1, stride):
        share, time = sums[edge - 1] / total, edge / count
        left, right = max(share / time, 1e-12), max((1 - share) / (1 - time), 1e-12)
        evidence = -edge * math.log(left) - (count - edge) * math.log(right)
        if evidence > most:
            best, most = edge, evidence
    return best
