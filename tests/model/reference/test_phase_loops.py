import numpy as np
import pytest
from numpy.testing import assert_allclose

from kalsync.model.constellation import CONSTELLATIONS
from kalsync.model.reference import phase_loops
from kalsync.model.reference.phase_loops import Variances
from kalsync.sim import metrics, signals
from tests.model.reference import textbook

POINTS, PAPER = CONSTELLATIONS["qpsk"].points, Variances()
TRANSITION = np.array([[1.0, 1], [0, 1]])


def rotated(phase, snr=200):
    rng, shape = np.random.default_rng(1), (1, len(phase))
    sent = signals.symbols(rng, "qpsk", shape)
    return sent * np.exp(1j * phase) + signals.noise(rng, shape, snr), sent


def test_precomputed_gains_give_the_ekf_with_its_jacobian_by_finite_differences():
    samples, sent = rotated(0.8 + 0.05 * np.arange(50), 10)
    state, covariance, expected = np.zeros(2), np.diag(PAPER.initial), []
    for sample, symbol in zip(samples[0], sent[0], strict=True):
        state, covariance = textbook.update(
            state, covariance, lambda x, u=symbol: u * np.exp(1j * x[0]), sample,
            PAPER.noise_power / 2,
        )  # fmt: skip
        expected.append(state[0])
        state = TRANSITION @ state
        covariance = TRANSITION @ covariance @ TRANSITION.T + np.diag(PAPER.process)

    found = phase_loops.follow(phase_loops.ekf(PAPER, 50), POINTS, samples, sent)

    assert_allclose(found.filtered[0], expected, atol=1e-7)


def test_the_scalar_ekf_settles_on_the_gain_of_a_random_walk():
    q, r = PAPER.process[0], PAPER.noise_power / 2
    variance = (q + np.sqrt(q**2 + 4 * q * r)) / 2
    assert_allclose(
        phase_loops.scalar_ekf(PAPER, 200).gains[-1], [variance / (variance + r), 2**-10]
    )


@pytest.mark.parametrize("is_linear", [False, True])
def test_a_pll_lets_in_the_noise_of_its_bandwidth(is_linear):
    bandwidth, snr = 0.02, 20
    samples, sent = rotated(np.zeros(200_000), snr)
    loop = phase_loops.pll(bandwidth, is_linear=is_linear)
    found = phase_loops.follow(loop, POINTS, samples, sent)
    assert found.predicted.var() == pytest.approx(bandwidth * 10 ** (-snr / 10), rel=0.06)


@pytest.mark.parametrize(
    "loop",
    [
        phase_loops.ekf(PAPER, 100),
        phase_loops.pll(0.1),
        phase_loops.linear_kalman(PAPER, 100, 1),
        phase_loops.linear_kalman(PAPER, 100, 4),
    ],
    ids=["ekf", "pll", "kf", "kf every fourth"],
)
def test_each_loop_follows_an_offset_on_its_decisions_with_no_lag(loop):
    phase = 2 + 0.04 * np.arange(400)
    samples, sent = rotated(phase)
    found = phase_loops.follow(loop, POINTS, samples, sent[:, :40])
    assert abs(metrics.phase_errors(found.predicted[0], phase, 1)[-50:]).max() < 1e-6


def test_maximum_likelihood_is_the_angle_of_the_windows_correlation():
    samples, sent = rotated(0.1 * np.arange(60), 20)
    found = phase_loops.maximum_likelihood(5, POINTS, samples, sent[:, :10])
    sums = np.convolve(samples[0] * sent[0].conj(), np.ones(5))[:60]
    assert_allclose(found.filtered[0], np.angle(sums), atol=1e-12)
    assert_allclose(found.predicted[0, 1:], found.filtered[0, :-1])
