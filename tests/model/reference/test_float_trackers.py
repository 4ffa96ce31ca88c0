"""What ``adaptive-ekf`` and ``joint-ekf`` both promise."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from kalsync.model import InputError
from kalsync.model.reference import (
    AdaptiveEkfParams,
    AdaptiveEkfReference,
    JointEkfParams,
    JointEkfReference,
)
from kalsync.model.results import concatenate
from kalsync.model.settings import from_settings, parse_settings, to_toml
from kalsync.sim import metrics, signals

REFERENCES = {AdaptiveEkfParams: AdaptiveEkfReference, JointEkfParams: JointEkfReference}


@pytest.fixture(params=REFERENCES, ids=lambda kind: kind.core)
def kind(request):
    return request.param


def start(kind, modulation="qpsk", **settings):
    return REFERENCES[kind](kind(modulation=modulation, **settings))


def fading_burst(seed, doppler, offset, length):
    rng = np.random.default_rng(seed)
    (received,), (sent,), (channel,) = signals.fading_bursts(rng, "qpsk", 20, doppler, (1, length))
    turn = np.exp(2j * np.pi * offset * np.arange(length))
    return received * turn, sent, channel * turn[:, None]


@pytest.mark.parametrize(("doppler", "offset"), [(0.001, -0.04), (0.008, 0.02)])
def test_it_finds_the_doppler_the_offset_and_the_power(kind, doppler, offset):
    samples, sent, channel = fading_burst(1, doppler, offset, 30_000)
    found, settled = start(kind, taps=2).process(0.7 * samples, sent, True), slice(10_000, None)

    assert found.doppler[settled].mean() == pytest.approx(doppler, rel=0.2)
    assert found.frequency[settled].mean() == pytest.approx(offset, abs=doppler / 10)
    assert found.power[settled].mean() == pytest.approx(20 * np.log10(0.7), abs=0.7)
    assert metrics.tap_error(found.taps[settled] / 0.7, channel[settled]) < -15


def test_it_detects_qam_through_an_echo_after_a_short_training(kind):
    rng, length = np.random.default_rng(2), 2000
    sent = signals.symbols(rng, "qam16", (length + 1,))
    # The burst is cut from a stream, so its first sample holds the echo of an unknown symbol.
    clean = np.convolve(sent, [0.6 - 0.7j, 0.3j], "valid") * np.exp(0.15j * np.arange(length))
    samples = clean + signals.noise(rng, clean.shape, 30)

    found = start(kind, "qam16", taps=2, snr=30, doppler=1e-4).process(samples, sent[1:31], True)

    assert_array_equal(found.decisions, sent[1:])


def test_pieces_give_the_results_of_the_whole(kind):
    samples, sent, _ = fading_burst(3, 0.004, 0.01, 6000)
    whole, receiver = start(kind, taps=2).process(samples, sent[:40], True), start(kind, taps=2)
    edges = [1, 1, 25, 5000]
    pairs = zip(np.split(samples, edges), np.split(sent[:40], edges), strict=True)
    pieces = concatenate([receiver.process(*pair, False) for pair in pairs])
    for name, array in whole.arrays().items():
        assert_allclose(getattr(pieces, name), array, atol=1e-9, err_msg=name)


def test_the_taps_for_a_sample_do_not_depend_on_it(kind):
    samples, sent, _ = fading_burst(4, 0.004, 0.01, 100)
    first, second = (
        start(kind, taps=2).process(each, sent, True).taps
        for each in (samples, samples + (np.arange(100) == 50))
    )
    assert_array_equal(first[:51], second[:51])
    assert not np.allclose(first[51], second[51])


def test_it_comes_back_after_silence_and_noise(kind):
    samples, sent, channel = fading_burst(5, 0.003, 0.01, 40_000)
    samples[2000:12_000] = 0
    samples[12_000:22_000] = signals.noise(np.random.default_rng(6), (10_000,), 20)
    found = start(kind, taps=2).process(samples, sent, True)

    assert all(np.isfinite(array).all() for array in found.arrays().values())
    assert metrics.tap_error(found.taps[-5000:], channel[-5000:]) < -18


def test_its_parameters_survive_a_settings_file(kind):
    params = kind(modulation="qam16", taps=5, doppler=0.01, offset_spread=0.1)
    settings = parse_settings(to_toml(params))
    assert settings.pop("core") == kind.core
    assert from_settings(kind, settings) == params


@pytest.mark.parametrize(
    ("params_type", "name", "value"),
    [
        (JointEkfParams, "taps", 33),
        (JointEkfParams, "doppler", 0),
        (JointEkfParams, "offset_spread", -0.1),
        (JointEkfParams, "tap_noise", float("nan")),
        (JointEkfParams, "initial_variance", 0),
        (AdaptiveEkfParams, "damping", 1),
        (AdaptiveEkfParams, "gain_drift", "fast"),
    ],
)
def test_a_bad_setting_is_named(params_type, name, value):
    with pytest.raises(InputError, match=f"{name} must be"):
        params_type(modulation="qpsk", **{name: value})
