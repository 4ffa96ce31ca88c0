import numpy as np
import pytest
from numpy.testing import assert_allclose

from kalsync.model.reference.meters import DopplerMeter, PowerMeter
from kalsync.sim import signals


def test_steady_taps_read_their_summed_power_from_the_first_symbol():
    taps = np.tile([3, 4j], (50, 1))
    assert_allclose(PowerMeter(0.003).read(taps), 10 * np.log10(25))


def test_the_power_meter_forgets_in_twenty_doppler_periods():
    doppler, periods = 0.01, 20
    taps = np.repeat([1, 0j], [50_000, round(periods / doppler)])[:, None]
    assert PowerMeter(doppler).read(taps)[-1] == pytest.approx(-10 / np.log(10), abs=0.01)


@pytest.mark.parametrize("doppler", [0.0005, 0.003, 0.02])
def test_the_doppler_meter_is_blind_to_an_offset_and_to_white_noise(doppler):
    rng, length = np.random.default_rng(1), round(40 / doppler)
    fading = signals.rayleigh_fading(rng, 4, length, doppler) * np.exp(0.3j * np.arange(length))
    taps = (fading + signals.noise(rng, fading.shape, 5)).T
    assert DopplerMeter(doppler, 4).read(taps)[-1] == pytest.approx(doppler, rel=0.1)


def test_taps_that_stand_still_have_no_doppler():
    assert DopplerMeter(0.003, 1).read(np.full((9000, 1), 1j))[-1] < 1e-6
