import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg

from kalsync.model.reference.phase_ekf import STATES, measure, track_phase
from kalsync.sim import metrics, signals
from tests.model.reference import textbook

SNR, NOISE_POWER = 20, 0.01


def oscillator(seed, frequency_step, phase_step, length):
    rng = np.random.default_rng(seed)
    frequency_walk, phase_walk = rng.normal(size=(2, length)).cumsum(axis=1)
    phase = frequency_step * frequency_walk.cumsum() + phase_step * phase_walk
    return phase, np.exp(1j * phase) + signals.noise(rng, (length,), SNR)


def pll(carrier, phase_gain, frequency_gain):
    phase, frequency, phases = 0.0, 0.0, []
    for sample in carrier:
        phases.append(phase)
        error = (sample * np.exp(-1j * phase)).imag
        frequency += frequency_gain * error
        phase += phase_gain * error + frequency
    return np.array(phases)


def test_the_jacobian_is_that_of_finite_differences():
    state, jacobian = np.random.default_rng(1).normal(size=STATES), np.zeros(STATES, complex)
    measure(state, jacobian)
    expected = textbook.differences(lambda x: measure(x, jacobian.copy()), state)
    assert_allclose(jacobian, expected, atol=1e-8)


@pytest.mark.parametrize(("order", "frequency_step"), [(1, 0.0), (2, 1e-3)])
def test_with_known_noise_it_reduces_to_a_pll(order, frequency_step):
    phase_step, settled = 0.02, 600
    _, carrier = oscillator(2, frequency_step, phase_step, 2 * settled)
    transition, jacobian = np.triu(np.ones((order, order))), np.eye(order, 1)
    process = np.diag([phase_step**2, frequency_step**2][:order])
    steady = linalg.solve_discrete_are(transition.T, jacobian, process, NOISE_POWER / 2)
    gains = np.append(steady[0] / (steady[0, 0] + NOISE_POWER / 2), 0)[:2]

    found = track_phase(carrier, NOISE_POWER, frequency_step, phase_step, doubt=0)

    misses = metrics.phase_errors(found.phase, pll(carrier, *gains), 1)
    assert abs(misses[settled:]).max() < 1e-8


@pytest.mark.parametrize("factor", [0.1, 10])
def test_it_wins_back_most_of_what_a_wrong_guess_at_the_noise_costs(factor):
    steps = np.array([1e-3, 0.02])
    phase, carrier = oscillator(3, *steps, 8000)

    def error(guess, doubt):
        found = track_phase(carrier, NOISE_POWER, *guess, doubt=doubt)
        return metrics.phase_errors(found.phase, phase, 1)[4000:].var()

    best = error(steps, 0)
    assert error(factor * steps, 1) - best < (error(factor * steps, 0) - best) / 2


def test_a_wide_prior_on_the_offset_lets_a_first_order_model_follow_one():
    carrier = np.exp(0.2j * np.arange(300))
    found = track_phase(carrier, NOISE_POWER, 0, 1e-3, doubt=0, offset_spread=0.3)
    assert abs(np.exp(1j * found.phase[-1]) - carrier[-1]) < 1e-3
