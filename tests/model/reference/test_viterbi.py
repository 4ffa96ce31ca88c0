from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from kalsync.model import KlmsParams
from kalsync.model.constellation import CONSTELLATIONS
from kalsync.model.reference import KlmsReference, viterbi
from kalsync.sim import metrics, signals

QPSK, PARAMS = CONSTELLATIONS["qpsk"], KlmsParams(modulation="qpsk", snr=20)


def bursts(shape, snr=20, powers=(0.5, 0.5)):
    return signals.fading_bursts(
        np.random.default_rng(1), "qpsk", snr, PARAMS.doppler, shape, powers
    )


def data_aided_taps(tracker, received, sent, taps=2):
    return viterbi.detect(QPSK, received, sent, taps, tracker, 1).taps


def regressors(sent):
    return np.stack([sent, np.append(0, sent[:-1])], axis=1)


@pytest.mark.parametrize("taps", [1, 2, 3])
def test_with_the_channel_known_it_finds_the_likeliest_sequence(taps):
    received, sent, channel = bursts((12, 6), 3, [1 / taps] * taps)
    found = viterbi.detect_known(QPSK, received, sent[:, :1], channel).decisions

    tails = np.array(list(product(QPSK.points, repeat=5)))
    for row in range(len(sent)):
        candidates = np.insert(tails, 0, sent[row, 0], axis=1)
        misses = abs(signals.through_channel(candidates, channel[row]) - received[row]) ** 2
        assert_array_equal(found[row], candidates[misses.sum(axis=1).argmin()])
    assert (found != sent).any(), "the noise must make the search matter"


def test_lms_takes_a_step_along_the_conjugate_symbols():
    received, sent, _ = bursts((1, 50))
    (taps,), symbols = data_aided_taps(viterbi.lms(0.2), received, sent), regressors(sent[0])
    errors = received[0] - np.sum(taps * symbols, axis=1)
    assert_allclose(
        np.diff(taps, axis=0), (0.2 * symbols.conj() * errors[:, None])[:-1], atol=1e-12
    )


def test_rls_is_weighted_least_squares():
    received, sent, _ = bursts((1, 100))
    (taps,), weights = (
        data_aided_taps(viterbi.rls(0.7), received, sent),
        0.7 ** (-np.arange(99) / 2),
    )
    rows = regressors(sent[0])[:-1] * weights[:, None]
    assert_allclose(taps[-1], np.linalg.lstsq(rows, received[0, :-1] * weights)[0], atol=1e-9)


def test_its_klms_is_the_cores_once_the_start_is_forgotten():
    received, sent, _ = bursts((1, 600))
    (taps,) = data_aided_taps(viterbi.klms(PARAMS), received, sent)
    expected = KlmsReference(PARAMS).process(received[0], sent[0], True).taps
    assert_allclose(taps[500:], expected[500:], atol=1e-9)


def test_on_one_tap_the_kalman_predictor_settles_on_the_closed_form_gains():
    params = KlmsParams(modulation="qpsk", snr=20, taps=1)
    received, sent, _ = bursts((1, 600), powers=[1])
    full, simplified = (
        data_aided_taps(tracker(params), received, sent, 1)[0]
        for tracker in (viterbi.kalman, viterbi.klms)
    )
    assert_allclose(full[500:], simplified[500:], atol=1e-9)
    assert not np.allclose(full[:20], simplified[:20], atol=1e-3)


@pytest.mark.parametrize("delay", [1, 4])
def test_on_right_decisions_it_forecasts_across_the_delay_through_the_model(delay):
    rng, length = np.random.default_rng(2), 900
    sent = signals.symbols(rng, "qpsk", (1, length))
    channel = np.exp(0.01j * np.arange(length))[None, :, None] * [0.9, 0.3j]
    received = signals.through_channel(sent, channel)
    found = viterbi.detect(QPSK, received, sent[:, :14], 2, viterbi.klms(PARAMS), delay)

    ahead = KlmsParams(modulation="qpsk", snr=20, horizon=delay)
    forecast = KlmsReference(ahead).process(received[0], sent[0], True).forecast
    assert metrics.symbol_error_rate(found.decisions, sent) == 0
    assert_allclose(found.taps[0, 700:], forecast[700 - delay : -delay], atol=1e-9)
