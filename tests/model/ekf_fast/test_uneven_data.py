"""QAM that favours some points is no change of level, to the software or to the core."""

import numpy as np
import pytest

from kalsync.model import EkfFastParams
from kalsync.model.constellation import CONSTELLATIONS
from kalsync.sim import metrics, recover, signals
from tests.sim.uneven import QAMS, TEXTS, ring, spelled

each_qam = pytest.mark.parametrize("modulation", QAMS)
each_level = pytest.mark.parametrize("normalize", [True, False], ids=["normalized", "as it is"])


def on_a_carrier(rng, sent, modulation, margin=5):
    turns = 0.01 * np.arange(sent.shape[-1]) + rng.random((len(sent), 1))
    noise = signals.noise(rng, sent.shape, CONSTELLATIONS[modulation].working_snr + margin)
    return sent * np.exp(2j * np.pi * turns) + noise


def errors(modulation, received, sent, known, **options):
    """The share of wrong symbols after the known ones."""
    params = EkfFastParams(modulation=modulation)
    decisions = recover(received, params, known=sent[:, :known], **options).decisions
    return np.mean((decisions != sent)[:, known:])


@each_qam
@each_level
@pytest.mark.parametrize("length", [128, 700])
@pytest.mark.parametrize("which", ["inner", "outer"])
def test_data_is_right_after_a_preamble_on_one_ring(modulation, which, length, normalize):
    rng = np.random.default_rng(1)
    sent = signals.symbols(rng, modulation, (6, 2000))
    sent[:, :length] = rng.choice(ring(modulation, which), (6, length))
    received = on_a_carrier(rng, sent, modulation)
    assert errors(modulation, received, sent, length, normalize=normalize) < 1e-3


@pytest.mark.long_except("*-qam16", "*-qam64")
@each_qam
@each_level
@pytest.mark.parametrize("length", [60, 2500])
def test_any_point_may_be_the_idle_fill(modulation, length, normalize):
    rng, points = np.random.default_rng(2), CONSTELLATIONS[modulation].points
    fills = points[(points.real >= points.imag) & (points.imag > 0)]
    sent = signals.symbols(rng, modulation, (len(fills), 2500 + length))
    sent[:, 1500 : 1500 + length] = fills[:, None]
    received = on_a_carrier(rng, sent, modulation, margin=3)
    assert errors(modulation, received, sent, 64, normalize=normalize) < 5e-4


@pytest.mark.long_except("*-qam16", "*-fixed-*-qam256")
@each_qam
@each_level
@pytest.mark.parametrize("engine", ["float", "fixed"])
@pytest.mark.parametrize("text", TEXTS)
def test_plain_text_is_right_behind_a_preamble(modulation, text, engine, normalize):
    sent = np.tile(spelled(text, modulation, 5000), (2, 1))
    received = on_a_carrier(np.random.default_rng(3), sent, modulation)
    assert errors(modulation, received, sent, 64, engine=engine, normalize=normalize) < 1e-3


@each_qam
@each_level
@pytest.mark.parametrize("text", TEXTS)
def test_plain_text_locks_blind_or_says_that_it_has_not(modulation, text, normalize):
    params, sent = EkfFastParams(modulation=modulation), spelled(text, modulation, 6000)
    received = on_a_carrier(np.random.default_rng(4), np.tile(sent, (3, 1)), modulation)
    late = np.s_[..., 2 * params.plan.timetable.period + 300 :]
    result = recover(received, params, normalize=normalize)
    if (modulation, text) == ("qam256", "prose"):
        # A letter to a symbol keeps to three columns, whose fourth power points the wrong way.
        # It may lock late, so only what it flags can show the quadrant.
        right = metrics.best_rotation(result.decisions * result.locked, sent, 4)
        assert np.sum(result.locked & (abs(right - sent) > 1e-3)) < 10
    else:
        assert metrics.symbol_error_rate(result.decisions[late], sent[late], 4) < 1e-3


def test_text_locks_after_noise_that_has_pulled_the_level_away():
    rng, params = np.random.default_rng(5), EkfFastParams(modulation="qam64")
    sent = spelled("padded", "qam64", 12_000)[None]
    received = on_a_carrier(rng, sent, "qam64")
    received[:, :2500] = signals.noise(rng, (1, 2500), 6)
    decisions = recover(received, params, normalize=False).decisions
    assert metrics.symbol_error_rate(decisions[:, 6000:], sent[:, 6000:], 4) < 1e-3


@pytest.mark.parametrize("level_db", [-6, -2, 2, 6])
@pytest.mark.parametrize(("known", "settled"), [(0, 3000), (64, 2000)])
def test_a_level_that_is_truly_wrong_is_still_found(level_db, known, settled):
    rng, params = np.random.default_rng(6), EkfFastParams(modulation="qam64")
    sent = signals.symbols(rng, "qam64", (10, settled + 500))
    received = on_a_carrier(rng, sent, "qam64") * 10 ** (level_db / 20)
    decisions = recover(received, params, known=sent[:, :known], normalize=False).decisions
    assert metrics.symbol_error_rate(decisions[:, settled:], sent[:, settled:], 4) < 1e-3


@pytest.mark.parametrize("which", ["inner", "outer"])
def test_idle_fill_may_outlast_the_chunks_in_which_the_level_is_judged(which):
    rng = np.random.default_rng(7)
    sent = signals.symbols(rng, "qam64", (1, 210_000))
    sent[:, 60_000:140_000] = ring("qam64", which)[0]
    assert errors("qam64", 50 * on_a_carrier(rng, sent, "qam64"), sent, 64) < 1e-4
