"""``ekf-fast`` at the SNRs where codes work, and its flag there."""

import numpy as np
import pytest

from kalsync.model import EkfFastParams
from kalsync.model.constellation import CONSTELLATIONS
from kalsync.sim import metrics, recover, signals
from tests.model.ekf_fast.losses import loses_at_most

each_engine = pytest.mark.parametrize("engine", ["fixed", "float"])


def dvb_s2_pilots(sent):
    """A header of 90 in each frame, and 36 pilots after each 1440 symbols."""
    place = np.arange(sent.shape[-1]) % 33_282
    return sent * ((place < 90) | ((place - 90) % 1476 >= 1440))


@pytest.mark.long_except("*-fixed", "bpsk-0-*")
@each_engine
@pytest.mark.parametrize(
    ("modulation", "snr"),
    [("bpsk", 0), ("bpsk", 2), *(("qpsk", snr) for snr in (4, 5, 6, 7)), ("psk8", 11),
     ("qam16", 11), ("qam16", 13), ("qam64", 18), ("qam64", 20)],
)  # fmt: skip
def test_with_no_settings_it_locks_at_any_offset(modulation, snr, engine):
    rng, c = np.random.default_rng(1), CONSTELLATIONS[modulation]
    offsets = np.linspace(-0.45, 0.45, 7) / c.symmetry
    received, _, phase = signals.carrier_bursts(rng, modulation, snr, offsets, 35_000)
    result = recover(received, EkfFastParams(modulation=modulation), engine=engine)
    assert result.locked[:, 25_000:].all()
    errors = metrics.phase_errors(result.phase, phase, c.symmetry)
    assert abs(errors[result.locked]).max() < 0.8 * np.pi / c.symmetry


@pytest.mark.long_except("*-fixed")
@each_engine
@pytest.mark.parametrize(
    ("modulation", "snr", "is_given", "offset"),
    [("bpsk", 0, False, 0.2), ("qpsk", 4, False, -0.1), ("bpsk", -3, True, 0.002),
     ("bpsk", -3, True, -0.2), ("qpsk", 1.5, True, 2e-4), ("qpsk", 1.5, True, -4e-4)],
)  # fmt: skip
def test_it_loses_under_0_15_db_and_does_not_slip(modulation, snr, is_given, offset, engine):
    params = EkfFastParams(modulation=modulation, snr=snr if is_given else None)
    assert loses_at_most(0.15, params, snr, offset=offset, engine=engine)


@pytest.mark.long_except("*-fixed")
@each_engine
@pytest.mark.parametrize(("snr", "offset"), [(-2.3, 1e-4), (0, 2e-4), (1.5, 5e-4), (4, 0.05)])
def test_dvb_s2s_pilots_hold_qpsk_in_the_right_quadrant(snr, offset, engine):
    rng, late = np.random.default_rng(2), np.s_[:, 60_000:]
    params, offsets = EkfFastParams(modulation="qpsk", snr=snr), [offset, -offset] * 2
    received, sent, phase = signals.carrier_bursts(rng, "qpsk", snr, offsets, 160_000)
    result = recover(received, params, known=dvb_s2_pilots(sent), engine=engine)
    c, noisier = params.constellation, sent + (received / np.exp(1j * phase) - sent) * 10**0.0125
    allowed = metrics.symbol_error_rate(c.points[c.nearest(noisier[late])], sent[late])
    assert metrics.symbol_error_rate(result.decisions[late], sent[late]) <= allowed
    assert result.locked[late].all()


@pytest.mark.parametrize(("modulation", "weakest"), [("bpsk", 0), ("qpsk", 4), ("qam16", 11)])
def test_the_lock_holds_through_a_slow_fade_and_ends_after_the_signal(modulation, weakest):
    rng, c = np.random.default_rng(3), CONSTELLATIONS[modulation]
    received, _, _ = signals.carrier_bursts(rng, modulation, 60, [0.02] * 6, 64_000)
    received[:, 60_000:] = 0
    snrs = np.interp(np.arange(64_000), [0, 40_000], [c.working_snr + 3, weakest])
    noise_power = np.where(np.arange(64_000) < 60_000, 10 ** (-snrs / 10), 1)
    received += signals.noise(rng, received.shape, 0) * np.sqrt(noise_power)
    locked = recover(received, EkfFastParams(modulation=modulation), normalize=False).locked
    assert locked[:, 1000:60_000].all()
    assert not locked[:, 62_000:].any()


@pytest.mark.parametrize(
    ("modulation", "snr"), [*((name, None) for name in CONSTELLATIONS), ("qpsk", 1.5), ("bpsk", -3)]
)
def test_a_million_samples_of_noise_never_raise_the_flag(modulation, snr):
    noise = signals.noise(np.random.default_rng(4), (1_000_000,), 0)
    assert not recover(noise, EkfFastParams(modulation=modulation, snr=snr)).locked.any()


@pytest.mark.parametrize("modulation", ["bpsk", "qpsk", "qam16", "qam64"])
def test_a_strong_burst_after_long_noise_locks_as_soon_as_with_fixed_gains(modulation):
    rng, c = np.random.default_rng(5), CONSTELLATIONS[modulation]
    offsets, starts = rng.uniform(-0.4, 0.4, 100) / c.symmetry, rng.integers(3000, 6000, 100)
    received, _, _ = signals.carrier_bursts(rng, modulation, c.working_snr + 1, offsets, 8000)
    is_idle = np.arange(8000) < starts[:, None]
    received[is_idle] = signals.noise(rng, (is_idle.sum(),), 0)
    tuned, fixed = (
        recover(received, params, normalize=False).locked.argmax(axis=1) - starts
        for params in (EkfFastParams(modulation=modulation, fixed_gains=x) for x in (False, True))
    )
    assert tuned.min() > 0
    assert tuned.mean() < 1.07 * fixed.mean()
