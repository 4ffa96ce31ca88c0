"""The Kalman steps that the full filters share. The state is real, and the measurement complex."""

import math

import numpy as np

from ..arrays import Complexes, Reals
from ..jit import compiled


@compiled
def correct(
    state: Reals, covariance: Reals, jacobian: Complexes, innovation: complex, noise_variance: float
) -> None:
    """The measurement update, in place. ``noise_variance`` is that of I, and of Q.

    Their noises are independent, so taking one after the other equals inverting the 2×2 matrix.
    """
    size = len(state)
    spread = np.empty(size)
    for axis in (1 + 0j, -1j):
        spread[:] = 0
        for j in range(size):
            weight = (axis * jacobian[j]).real
            for i in range(size):
                spread[i] += weight * covariance[j, i]
        response = 0j
        for i in range(size):
            response += jacobian[i] * spread[i]

        divisor = (axis * response).real + noise_variance
        step, root = (axis * innovation).real / divisor, 1 / math.sqrt(divisor)
        innovation -= response * step
        # A vector times itself, so that rounding cannot make the covariance asymmetric.
        for i in range(size):
            state[i] += spread[i] * step
            spread[i] *= root
        for j in range(size):
            weight = spread[j]
            for i in range(size):
                covariance[j, i] -= weight * spread[i]


@compiled
def propagate(covariance: Reals, transition: Reals, process_noise: Reals) -> None:
    """P ← F·P·Fᵀ + diag(Q), in place. It skips the zeros, which are most of every F here."""
    size = len(covariance)
    left = np.zeros((size, size))
    for j in range(size):
        for k in range(size):
            weight = transition[j, k]
            if weight != 0:
                for i in range(size):
                    left[j, i] += weight * covariance[k, i]
    for j in range(size):
        covariance[j, j:] = 0
        for k in range(size):
            weight = transition[j, k]
            if weight != 0:
                for i in range(j, size):
                    covariance[j, i] += weight * left[i, k]
        for i in range(j):
            covariance[j, i] = covariance[i, j]
        covariance[j, j] += process_noise[j]
