import numpy as np
import pytest

from kalsync.model import ReceiverParams
from kalsync.sim.blocks import NO_SAMPLES
from kalsync.sim.kinds.receiver.level import loudest_level
from kalsync.sim.receive import Runner
from tests.sim.kinds.receiver.waves import symbols, wave


def sparse(rng):
    sent = symbols(rng, "qam64", 30_000)
    sent[:20_000] = sent[20_300:] = 0
    return wave(rng, snr=np.inf, sent=sent), 4


def crowded(rng):
    return wave(rng, ratio=8) + 10 * wave(rng, "qam256", 60, 8, offset=1.5, rolloff=0.15), 8


def narrow(rng):
    return wave(rng, snr=6, ratio=500, sent=symbols(rng, "qpsk", 400)), 500


@pytest.mark.parametrize("make", [sparse, crowded, narrow])
@pytest.mark.parametrize("scale", [1e-200, 3e4])
def test_one_gain_fills_the_format_and_clips_nothing(make, scale):
    samples, ratio = make(np.random.default_rng(1))
    params = ReceiverParams(modulation="qpsk", samples_per_symbol=ratio)
    feeder = Runner(params, "float", preview=[[samples * scale]]).feeder
    fed = np.concatenate([chunk.samples for chunk in feeder.burst([samples * scale], NO_SAMPLES)])
    assert feeder.saturated == 0
    assert abs(fed).max() > 1.3
    np.testing.assert_allclose(fed, samples * abs(fed).max() / abs(samples).max(), atol=1e-9)


def test_the_loudest_burst_sets_the_level_but_a_click_does_not():
    quiet, loud = np.ones(10_000, complex), np.full(10_000, 5 + 0j)
    quiet[5000:5040] = 1000
    assert loudest_level([[quiet], [loud], [quiet]], 4) == pytest.approx(5)


def test_silence_and_a_single_sample_have_a_level():
    assert loudest_level([[np.zeros(999, complex)]], 4) == 1
    assert loudest_level([[np.array([3j])]], 4096) == 3
