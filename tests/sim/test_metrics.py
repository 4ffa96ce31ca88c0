import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from kalsync.model.constellation import CONSTELLATIONS
from kalsync.sim import metrics, signals

QPSK = CONSTELLATIONS["qpsk"]


@pytest.fixture
def sent():
    return signals.symbols(np.random.default_rng(1), "qpsk", (2, 100))


def test_decibels_stay_finite_for_silence():
    assert metrics.decibels(100) == 20
    assert metrics.decibels(0) == -300


def test_phase_errors_ignore_the_rotations_of_the_symmetry():
    estimate = np.array([0.1, np.pi / 2 - 0.2, -np.pi + 0.3])
    assert_allclose(metrics.phase_errors(estimate, np.zeros(3), 4), [0.1, -0.2, 0.3])
    assert_allclose(metrics.phase_errors(estimate, np.zeros(3), 1), estimate)


def test_acquisition_ends_when_a_whole_window_is_under_a_degree():
    errors = np.zeros((4, 1000))
    errors[1, :100] = 0.5  # One such error alone is too much for a window.
    errors[2], errors[3] = np.radians(0.99), np.radians(1.01)
    assert_array_equal(metrics.acquisition_times(errors, 0 * errors), [256, 356, 256, np.inf])


def test_a_burst_shorter_than_the_window_never_acquires():
    assert_array_equal(metrics.acquisition_times(np.zeros((1, 99)), np.zeros((1, 99))), [np.inf])


def test_each_burst_may_have_its_own_rotation_but_a_slip_counts(sent):
    decisions = sent * np.array([[1j], [-1]])
    assert metrics.symbol_error_rate(decisions, sent) == 1
    assert metrics.symbol_error_rate(decisions, sent, 4) == 0
    decisions[0, 80:] *= 1j
    assert metrics.symbol_error_rate(decisions, sent, 4) == 20 / 200
    assert metrics.bit_error_rate(decisions, sent, QPSK, 4) == 20 / 400


@pytest.mark.parametrize(
    ("where", "turn", "wrong_bits"),
    [(slice(50, None), 1j, 1), (slice(50, None), -1j, 1), (slice(50, None), -1, 2), (50, 1j, 2)],
)
def test_with_a_differential_code_only_changes_of_rotation_count(sent, where, turn, wrong_bits):
    decisions = -sent
    decisions[0, where] *= turn
    assert metrics.differential_bit_error_rate(decisions, sent) == wrong_bits / (2 * 99 * 2)


def test_mer_is_measured_against_the_nearest_points(sent):
    assert metrics.mer(sent + 0.1j, QPSK) == pytest.approx(20)


def test_tap_error_sums_over_taps_and_averages_over_time():
    assert metrics.tap_error(np.full((7, 4), 0.05j), np.zeros((7, 4))) == pytest.approx(-20)


@pytest.mark.parametrize(("name", "snr"), [("qpsk", 6), ("qam16", 13), ("qam64", 19)])
def test_theory_agrees_with_counted_errors(name, snr):
    rng, constellation = np.random.default_rng(2), CONSTELLATIONS[name]
    sent, order = signals.symbols(rng, name, (200_000,)), len(constellation.points)
    received = sent + signals.noise(rng, sent.shape, snr)
    decisions = constellation.points[constellation.nearest(received)]
    # At least 9000 errors are counted, which is a standard error of 1%.
    assert metrics.symbol_error_rate(decisions, sent) == pytest.approx(
        metrics.square_qam_error_rate(order, np.array(snr)), rel=0.035
    )
    assert metrics.bit_error_rate(received, sent, constellation) == pytest.approx(
        metrics.square_qam_bit_error_rate(order, np.array(snr)), rel=0.035
    )
