import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

from kalsync.model.reference import AdaptiveEkfParams, AdaptiveEkfReference
from kalsync.model.reference.adaptive_ekf import FIRST_TAP, RESONANCE, advance, measure, resonator
from kalsync.sim import metrics, signals
from tests.model.reference import textbook

SIZE, DAMPING = FIRST_TAP + 4 * 2, 0.2


@pytest.fixture
def state():
    values = np.random.default_rng(1).normal(size=SIZE)
    values[RESONANCE] = 0.3
    return values


def test_the_measurement_jacobian_is_that_of_finite_differences(state):
    symbols, jacobian = np.array([0.6 + 0.8j, -1 + 0.3j]), np.zeros(SIZE, complex)
    measure(state, symbols, jacobian)
    expected = textbook.differences(lambda x: measure(x, symbols, jacobian.copy()), state)
    assert_allclose(jacobian, expected, atol=1e-8)


def test_the_transition_jacobian_is_that_of_finite_differences(state):
    def advanced(x):
        advance(x, DAMPING, np.eye(SIZE))
        return x

    transition = np.eye(SIZE)
    advance(state.copy(), DAMPING, transition)
    assert_allclose(transition, textbook.differences(advanced, state), atol=1e-8)


@pytest.mark.parametrize("resonance", [0.002, 0.05, 0.8])
def test_the_resonator_has_a_power_of_one_at_every_bandwidth(resonance):
    a1, a2, drive = resonator(resonance, DAMPING)
    response = signal.lfilter([1.0], [1, -a1, a2], signal.unit_impulse(50_000))
    assert drive * np.sum(response**2) == pytest.approx(1, rel=1e-6)


def test_it_follows_four_psk_at_an_offset_of_an_eighth_of_pi_on_its_own_decisions():
    rng, offset, length = np.random.default_rng(2), 1 / 16, 20_000
    (received,), (sent,), _ = signals.fading_bursts(rng, "qpsk", 25, 0.005, (1, length), [1])
    samples = received * np.exp(2j * np.pi * offset * np.arange(length))

    receiver = AdaptiveEkfReference(AdaptiveEkfParams(modulation="qpsk", snr=25))
    found = receiver.process(samples, sent[:16], True)

    per_bit = 10**2.5 / 2
    theory = (1 - np.sqrt(per_bit / (1 + per_bit))) / 2
    # The differential code doubles the errors, and few fades make the count rough.
    assert metrics.differential_bit_error_rate(found.decisions, sent) < 3 * theory
    assert found.frequency[-1] == pytest.approx(offset, abs=1e-3)


def test_eta_measures_the_power_of_fading_by_its_own_model():
    rng, shape = np.random.default_rng(3), (30_000,)
    a1, a2, drive = resonator(0.03, DAMPING)
    fading = signal.lfilter([np.sqrt(drive)], [1, -a1, a2], signals.noise(rng, shape, 0))
    samples = 0.5 * fading + signals.noise(rng, shape, 25)

    receiver = AdaptiveEkfReference(AdaptiveEkfParams(modulation="bpsk", snr=25))
    found = receiver.estimate(samples, np.ones(shape, complex))

    assert found.gain[10_000:].mean() == pytest.approx(0.5, rel=0.1)


def test_the_doppler_estimate_recovers_after_a_standstill():
    rng, still, doppler = np.random.default_rng(4), 20_000, 0.005
    moving = signals.rayleigh_fading(rng, 1, 20_000, doppler)[0]
    fading = np.concatenate([np.full(still, moving[0]), moving])
    samples = fading + signals.noise(rng, fading.shape, 20)

    receiver = AdaptiveEkfReference(AdaptiveEkfParams(modulation="bpsk"))
    found = receiver.estimate(samples, np.ones_like(samples)).doppler

    assert found[still - 1] < doppler / 20
    assert found[-5000:].mean() == pytest.approx(doppler, rel=0.2)
