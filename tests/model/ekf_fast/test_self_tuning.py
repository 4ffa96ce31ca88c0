"""With no settings, ``ekf-fast`` finds its own gains, and says what it has found."""

import dataclasses

import numpy as np
import pytest

from kalsync.model import EkfFastModel, EkfFastParams
from kalsync.model.constellation import CONSTELLATIONS
from kalsync.model.ekf_fast.constants import CONTROLS_OUT, FIRST_RUNG_OUT
from kalsync.sim import metrics, recover, signals
from tests.model.ekf_fast.losses import loses_at_most

each_engine = pytest.mark.parametrize("engine", ["fixed", "float"])


@pytest.mark.long_except("*-fixed", "qam16-*")
@each_engine
@pytest.mark.parametrize("margin", [-3, 0])
@pytest.mark.parametrize("modulation", CONSTELLATIONS)
def test_a_steady_carrier_loses_under_0_15_db(modulation, margin, engine):
    snr = CONSTELLATIONS[modulation].working_snr + margin
    assert loses_at_most(0.15, EkfFastParams(modulation=modulation), snr, engine=engine)


@pytest.mark.long_except("*-fixed", "qam16-*")
@each_engine
@pytest.mark.parametrize(
    ("modulation", "snr", "loss_db", "channel"),
    [
        ("bpsk", 6, 0.4, {"doppler_rate": 3e-5, "length": 6000}),
        ("qpsk", 10, 0.4, {"doppler_rate": -4e-6, "length": 20_000}),
        ("qam16", 17.5, 0.9, {"doppler_rate": 4e-6, "length": 20_000}),
        ("qam16", 17.5, 0.3, {"doppler_rate": 3e-7}),
        ("qam16", 17.5, 1.3, {"linewidth": 5e-5}),
        ("qam64", 24, 0.4, {"linewidth": 1e-6}),
        ("qam64", 24, 1.2, {"linewidth": 1e-5}),
        ("qam128", 27, 1.3, {"linewidth": 5e-6}),
    ],
    ids=str,
)
def test_drift_and_phase_noise_cost_little(modulation, snr, loss_db, channel, engine):
    params = EkfFastParams(modulation=modulation)
    assert loses_at_most(loss_db, params, snr, engine=engine, **channel)


@pytest.mark.parametrize(
    ("modulation", "snr", "linewidth", "drift"),
    [("qpsk", 12, 1e-4, 0), ("qam16", 20, 2e-5, 0), ("qam64", 26, 3e-6, 0), ("qpsk", 12, 0, 4e-6)],
)
def test_it_widens_within_500_symbols_and_narrows_again(modulation, snr, linewidth, drift):
    rng, time = np.random.default_rng(2), np.arange(40_000)
    received, _, _ = signals.carrier_bursts(rng, modulation, snr, [0.01] * 20, len(time))
    is_troubled = (time >= 15_000) & (time < 20_000)
    steps = rng.normal(size=received.shape) * np.sqrt(2 * np.pi * linewidth) * is_troubled
    steps += 2 * np.pi * drift * np.cumsum(is_troubled)
    params = EkfFastParams(modulation=modulation)
    result = recover(received * np.exp(1j * np.cumsum(steps, axis=1)), params, normalize=False)
    before, soon, after = np.median(result.bandwidth[:, [14_999, 15_500, -1]], axis=0)
    assert max(before, after) < 0.005
    assert soon > 0.015
    assert result.locked[:, 15_000:].mean() > 0.995


@pytest.mark.parametrize("setting", [{"linewidth": 1e-6}, {"doppler_rate": 1e-7}])
def test_either_setting_fixes_the_gains_and_leaves_the_ports_as_they_were(setting):
    params = EkfFastParams(modulation="qam16", tag_bits=3)
    fixed = dataclasses.replace(params, **setting)
    assert (params.is_self_tuning, fixed.is_self_tuning) == (True, False)
    assert list(params.output.fields) == [*fixed.output.fields, "gear"]
    assert list(params.controls.fields) == [*fixed.controls.fields, "self_tuning"]


@pytest.mark.parametrize(
    "words", [{"phase_gain": 900}, {"frequency_gain": 200}, {"self_tuning": 0}], ids=str
)
def test_any_one_control_gives_the_gains_back_to_the_user(words):
    params, rng = EkfFastParams(modulation="qam16"), np.random.default_rng(3)
    samples = params.encode(signals.carrier_bursts(rng, "qam16", 20, 0.01, 4000).received[0])
    model = EkfFastModel(params)
    model.set_controls(words)
    found = model.process(samples)
    assert (found["gear"][2000:] == CONTROLS_OUT).all()
    assert not params.decode(found).bandwidth[2000:].any()

    # Once the two have taken the same seed, it is the core with fixed gains.
    fixed = EkfFastModel(dataclasses.replace(params, fixed_gains=True))
    fixed.set_controls({name: word for name, word in words.items() if name != "self_tuning"})
    np.testing.assert_array_equal(found["phase"][500:], fixed.process(samples)["phase"][500:])

    model.set_controls(params.control_words())
    assert FIRST_RUNG_OUT <= model.process(samples)["gear"][0] < CONTROLS_OUT


def test_the_words_of_a_build_with_the_default_doppler_rate_fix_the_gains_too():
    built = EkfFastParams(modulation="qam64")
    words = built.control_words(like=dataclasses.replace(built, doppler_rate=4e-8))
    assert words == built.control_words() | {"self_tuning": 0}


@pytest.mark.parametrize(("modulation", "snr"), [("qpsk", 13), ("qam16", 20), ("qam64", 26)])
def test_the_jitter_is_that_of_the_bandwidth_that_it_reports(modulation, snr):
    rng, late = np.random.default_rng(4), np.s_[:, 10_000:]
    received, _, phase = signals.carrier_bursts(rng, modulation, snr, [0.01] * 4, 200_000)
    params = EkfFastParams(modulation=modulation, snr=snr, rounding="nearest")
    result = recover(received, params, normalize=False)
    variance = metrics.phase_errors(result.phase, phase, 4)[late].var()
    assert variance == pytest.approx(result.bandwidth[late].mean() * 10 ** (-snr / 10), rel=0.3)


@pytest.mark.parametrize("modulation", ["bpsk", "qpsk", "psk8", "qam16", "qam64", "qam256"])
@pytest.mark.parametrize("margin", [-5, -2, 3, 8])
def test_it_reports_the_true_snr_where_the_mer_flatters(modulation, margin):
    snr, rng = CONSTELLATIONS[modulation].working_snr + margin, np.random.default_rng(5)
    received, _, _ = signals.carrier_bursts(rng, modulation, snr, 0.01, 60_000)
    result = recover(received, EkfFastParams(modulation=modulation))
    assert np.median(result.snr[:, 30_000:]) == pytest.approx(snr, abs=0.5)


@pytest.mark.parametrize(("snr", "limit"), [(30, 300), (24, 310)])
@pytest.mark.parametrize("offset", [0, 2e-4])
@each_engine
def test_near_zero_offset_it_does_not_wait_for_a_period(snr, limit, offset, engine):
    rng, params = np.random.default_rng(6), EkfFastParams(modulation="qam64", snr=snr)
    received, _, phase = signals.carrier_bursts(rng, "qam64", snr, [offset] * 60, 700)
    found = recover(received, params, engine=engine, normalize=False).phase
    assert np.median(metrics.acquisition_times(found, phase)) <= limit


def test_no_early_seed_displaces_a_start_frequency():
    params, rng = EkfFastParams(modulation="qam64", start_frequency=0.2), np.random.default_rng(7)
    received, _, _ = signals.carrier_bursts(rng, "qam64", 30, [0.2] * 20, 200)
    assert abs(recover(received, params).frequency - 0.2).max() < 0.02


@pytest.mark.parametrize("modulation", ["bpsk", "qpsk", "psk8"])
@each_engine
def test_clean_psk_out_of_noise_is_right_within_16_symbols_and_is_not_turned(modulation, engine):
    c, rng = CONSTELLATIONS[modulation], np.random.default_rng(8)
    offsets = rng.uniform(-0.3, 0.3, 50) / c.symmetry
    received, sent, _ = signals.carrier_bursts(rng, modulation, c.working_snr + 18, offsets, 900)
    received[:, :700] = signals.noise(rng, (50, 700), 0)
    decided = recover(received, EkfFastParams(modulation=modulation), engine=engine).decisions
    turns = (decided / sent)[:, 716:]
    assert np.isclose(turns, turns[:, -1:]).all(axis=1).sum() >= 35
