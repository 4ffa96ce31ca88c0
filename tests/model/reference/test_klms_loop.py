import numpy as np
import pytest
from numpy.testing import assert_allclose

from kalsync.model import KlmsParams
from kalsync.model.reference import KlmsReference
from kalsync.model.reference.klms_loop import LoopGains, klms_with_loop
from kalsync.sim import metrics, signals

PARAMS, LENGTH = KlmsParams(modulation="qpsk", snr=20), 8000


@pytest.fixture(scope="module")
def burst():
    rng = np.random.default_rng(1)
    return [each[0] for each in signals.fading_bursts(rng, "qpsk", 20, PARAMS.doppler, (1, LENGTH))]


def test_with_no_loop_gain_it_is_klms(burst):
    samples, sent, _ = burst
    taps, _ = klms_with_loop(PARAMS, LoopGains(0, 0), samples, sent)
    assert_allclose(taps, KlmsReference(PARAMS).process(samples, sent, True).taps, atol=1e-9)


@pytest.mark.parametrize("offset", [-0.01, 0.02])
def test_the_loop_takes_away_the_cost_of_an_offset(burst, offset):
    samples, sent, channel = burst
    turn, settled = np.exp(2j * np.pi * offset * np.arange(LENGTH)), slice(4000, None)
    plain, _ = klms_with_loop(PARAMS, LoopGains(0, 0), samples, sent)
    taps, frequency = klms_with_loop(PARAMS, LoopGains(0.02, 3e-3), samples * turn, sent)

    with_none = metrics.tap_error(plain[settled], channel[settled])
    assert metrics.tap_error((taps / turn[:, None])[settled], channel[settled]) < with_none + 0.5
    assert frequency[settled].mean() == pytest.approx(offset, abs=5e-4)
