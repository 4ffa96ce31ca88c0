"""An EKF as a textbook has it, with Jacobians by finite differences: the oracle of these tests."""

import numpy as np

STEP = 1e-6


def differences(function, state):
    """The Jacobian by central differences, with a last axis of states."""
    steps = STEP * np.eye(len(state))
    slopes = [(function(state + step) - function(state - step)) / (2 * STEP) for step in steps]
    return np.moveaxis(slopes, 0, -1)


def pair(value):
    return np.array([np.real(value), np.imag(value)])


def update(state, covariance, predict, sample, noise_variance):
    """The state and the covariance after a complex ``sample``, which ``predict`` models."""
    jacobian = pair(differences(predict, state))
    spread = jacobian @ covariance @ jacobian.T + noise_variance * np.eye(2)
    gain = covariance @ jacobian.T @ np.linalg.inv(spread)
    return state + gain @ pair(sample - predict(state)), covariance - gain @ spread @ gain.T
