"""What ``ekf-fast`` predicts and reports, against simulation."""

import dataclasses

import numpy as np
import pytest

from kalsync.model import EkfFastModel, EkfFastParams, InputError
from kalsync.sim import metrics, recover, signals

SETTLED = 10_000


def phase_errors(params, length, **channel):
    rng = np.random.default_rng(1)
    received, _, phase = signals.carrier_bursts(
        rng, params.modulation, params.snr, [-0.01] * 2, length, **channel
    )
    found = recover(received, params, normalize=False).phase
    return metrics.phase_errors(found, phase, params.constellation.symmetry)[:, SETTLED:]


@pytest.mark.parametrize(
    ("modulation", "snr", "linewidth"),
    [
        ("bpsk", 6, 0),
        ("qpsk", 12, 1e-4),
        ("psk8", 18, 2e-5),
        ("qam16", 20, 1e-5),
        ("qam64", 24, 0),
        ("qam64", 28, 2e-6),
        ("qam256", 32, 1e-7),
    ],
)
def test_the_jitter_is_as_predicted(modulation, snr, linewidth):
    params = EkfFastParams(modulation=modulation, snr=snr, linewidth=linewidth, fixed_gains=True)
    errors = phase_errors(params, 150_000, linewidth=linewidth)
    # Over 1500 independent looks give 2%. The rest is the tables' coarseness.
    assert errors.std() == pytest.approx(params.tuning.jitter, rel=0.1)


def test_the_lag_behind_a_doppler_ramp_is_as_predicted():
    params = EkfFastParams(modulation="qam16", snr=22, doppler_rate=1e-6)
    # Both ways, which cancels the bias of rounding down.
    down, up = (phase_errors(params, 60_000, doppler_rate=rate).mean() for rate in (-1e-6, 1e-6))
    assert (down - up) / 2 == pytest.approx(params.tuning.doppler_lag, rel=0.1)


def test_the_bandwidth_grows_with_linewidth_and_doppler_rate():
    def bandwidth(**settings):
        return EkfFastParams(modulation="qam16", snr=20, **settings).tuning.noise_bandwidth

    assert bandwidth(doppler_rate=1e-8) < bandwidth(doppler_rate=1e-7) < bandwidth(linewidth=1e-5)


@pytest.mark.parametrize(
    ("modulation", "snr"), [("bpsk", 0), ("qpsk", 6), ("psk8", 13), ("qam16", 12), ("qam64", 18)]
)
def test_lock_holds_below_the_working_snr(modulation, snr):
    params = EkfFastParams(modulation=modulation, snr=snr, doppler_rate=1e-8)
    rng = np.random.default_rng(4)
    received, _, _ = signals.carrier_bursts(rng, modulation, snr, [0.01] * 4, 60_000)
    assert recover(received, params, normalize=False).locked[:, 30_000:].all()


def test_gains_set_at_run_time_give_the_other_designs_jitter():
    built = EkfFastParams(modulation="qam16", snr=22, doppler_rate=2e-6)
    narrow = dataclasses.replace(built, doppler_rate=5e-8)
    rng, model = np.random.default_rng(2), EkfFastModel(built)
    (received,), _, (phase,) = signals.carrier_bursts(rng, "qam16", 22, 0.01, 300_000)
    model.set_controls(built.control_words(like=narrow))
    found = built.decode(model.process(built.encode(received))).phase
    jitter = metrics.phase_errors(found, phase, 4)[SETTLED:].std()
    assert jitter == pytest.approx(narrow.tuning.jitter, rel=0.1)
    assert jitter < 0.6 * built.tuning.jitter


@pytest.mark.parametrize(
    ("modulation", "snr"), [("bpsk", 12), ("psk8", 20), ("qam32", 25), ("qam256", 34)]
)
def test_the_cores_mer_is_that_of_its_symbols(modulation, snr):
    params, rng = EkfFastParams(modulation=modulation, snr=snr), np.random.default_rng(3)
    (received,), _, _ = signals.carrier_bursts(rng, modulation, snr, 0.01, 40_000)
    result = recover(received, params)
    measured = metrics.mer(result.symbols[SETTLED:], params.constellation)
    assert result.mer[SETTLED:].mean() == pytest.approx(measured, abs=0.15)
    assert measured == pytest.approx(snr, abs=0.4)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"snr": float("nan")}, "snr must be a number from -5 to 60 dB"),
        ({"linewidth": 0.5}, "linewidth must be"),
        ({"lock_threshold": 100}, "lock_threshold, with evidence = UQ"),
        ({"modulation": "qam512"}, "must be one of bpsk"),
    ],
)
def test_impossible_settings_are_named(settings, message):
    with pytest.raises(InputError, match=message):
        EkfFastParams(**{"modulation": "qpsk"} | settings)
