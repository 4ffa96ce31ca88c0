"""Lindbom's closed forms, against scipy's Riccati solver."""

import numpy as np
import pytest
from scipy.linalg import solve_discrete_are

from kalsync.model import InputError, KlmsFastParams, KlmsParams, MlseParams
from kalsync.model.tracker.gains import MODELS, closed_form_gains, start_up_gains


@pytest.mark.parametrize("gamma", [1e-10, 1e-7, 1e-4, 1e-2, 1])
@pytest.mark.parametrize("doppler", [1e-4, 83 / 25_000, 0.03])
@pytest.mark.parametrize("model", MODELS)
def test_the_closed_form_is_the_steady_kalman_gain(model, doppler, gamma):
    gains = closed_form_gains(model, doppler, gamma)
    transition, observed, driven = gains.transition(), np.array([[1.0], [0]]), np.diag([0, gamma])
    covariance = solve_discrete_are(transition.T, observed, driven, np.eye(1))
    expected = transition @ covariance[:, 0] / (1 + covariance[0, 0])
    np.testing.assert_allclose([gains.tap_gain, gains.slope_gain], expected, rtol=1e-5)


def test_the_model_has_the_papers_poles():
    poles = np.linalg.eigvals(closed_form_gains("ar2", 0.021 / (2 * np.pi), 1e-5).transition())
    np.testing.assert_allclose(abs(poles), 0.998)
    np.testing.assert_allclose(abs(np.angle(poles)), 0.015)


def test_start_up_gains_begin_high_and_tend_to_the_steady_ones():
    params = MlseParams(modulation="qpsk", snr=20)
    gains = start_up_gains(params.channel, params.design_gamma, 1000)[:, 0]
    assert gains[0, 0] > 3 * gains[-1, 0]
    np.testing.assert_allclose(gains[-1], params.gains[0][2:], rtol=0.1)


def test_a_late_update_takes_a_smaller_gamma():
    late, prompt = (kind(modulation="qpsk", snr=25) for kind in (KlmsFastParams, KlmsParams))
    assert late.design_gamma < prompt.design_gamma


@pytest.mark.parametrize(("kind", "taps"), [(KlmsParams, 8), (KlmsFastParams, 1)])
def test_a_gamma_that_is_unstable_is_refused(kind, taps):
    with pytest.raises(InputError, match="unstable"):
        kind(modulation="qpsk", taps=taps, gamma=0.5)
