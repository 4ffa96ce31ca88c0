"""Gal and Câmpeanu's measurements, against their equations (8), (14) and (15)."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from kalsync.model import EkfParams
from kalsync.model.ekf.params import INITIAL_VARIANCES
from kalsync.model.reference import EkfReference
from kalsync.sim import signals
from tests.model.reference import textbook

TRANSITION = np.array([[1.0, 1], [0, 1]])
BEFORE_ANY_LOCK = 15

PROJECTIONS = {
    "complete": lambda value, predicted: value,
    "inphase": lambda value, predicted: value.real,
    "quadrature": lambda value, predicted: value.imag,
    "tangential": lambda value, predicted: (value * abs(predicted) / predicted).imag,
}


def textbook_phases(params, project, samples):
    state, covariance, phases = np.zeros(2), np.diag(INITIAL_VARIANCES), []
    points = params.constellation.points
    for sample in samples:
        phases.append(state[0])
        symbol = points[np.argmin(abs(sample - points * np.exp(1j * state[0])))]
        predicted = symbol * np.exp(1j * state[0])
        state, covariance = textbook.update(
            state, covariance, lambda x, m=symbol, h=predicted: project(m * np.exp(1j * x[0]), h),
            project(sample, predicted), params.noise_power / 2,
        )  # fmt: skip
        state, covariance = TRANSITION @ state, TRANSITION @ covariance @ TRANSITION.T
        covariance[1, 1] += params.gamma_acquire**2
    return np.array(phases)


@pytest.mark.parametrize("name", PROJECTIONS)
def test_each_measurement_has_the_jacobian_of_finite_differences(name):
    rng, is_complete = np.random.default_rng(3), name == "complete"
    params = EkfParams(modulation="qam16", snr=25, measurement="inphase" if is_complete else name)
    turn = np.exp(1j * (0.1 + 0.03 * np.arange(BEFORE_ANY_LOCK)))
    samples = signals.symbols(rng, "qam16", turn.shape) * turn + signals.noise(rng, turn.shape, 35)

    found = EkfReference(params, complete=is_complete).process(samples, samples[:0], True)

    assert_allclose(found.phase, textbook_phases(params, PROJECTIONS[name], samples), atol=1e-6)
