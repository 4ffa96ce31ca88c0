import numpy as np
import pytest
import pywt
from numpy.testing import assert_allclose

from kalsync.sim import metrics, signals
from kalsync.sim.experiments import wavelet_modem


@pytest.fixture
def sent():
    return signals.symbols(np.random.default_rng(1), "qpsk", (100, 256))


def test_the_modem_is_orthonormal(sent):
    samples = wavelet_modem.modulate(sent)
    assert_allclose(wavelet_modem.demodulate(samples), sent, atol=1e-9)
    assert_allclose(np.mean(abs(samples) ** 2, axis=1), 1)


def test_the_subcarriers_are_the_64_leaves_of_a_db4_packet_tree(sent):
    tree = pywt.WaveletPacket(wavelet_modem.modulate(sent)[0], "db4", "periodization", maxlevel=6)
    leaves = np.array([node.data for node in tree.get_level(6)])
    assert_allclose(leaves.T.ravel(), sent[0], atol=1e-9)


def test_the_equaliser_opens_the_eye_of_the_four_path_channel(sent):
    rng, samples = np.random.default_rng(2), wavelet_modem.modulate(sent)

    def median_error(snr):
        found = wavelet_modem.demodulate(wavelet_modem.through_rayleigh(rng, samples, snr))
        return metrics.decibels(np.median(np.mean(abs(found - sent) ** 2, axis=1)))

    assert median_error(30) < -20
    assert -10 < median_error(10) < -3, "equalising a fade must cost some noise"
