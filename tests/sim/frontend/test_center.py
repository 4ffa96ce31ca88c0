import numpy as np
import pytest

from kalsync.sim import signals
from kalsync.sim.frontend.center import find_center
from tests.sim.samples import on_air, shaped

# Well within the 1/8 of the symbol rate over which the cores acquire QAM.
TOLERANCE = 0.04 * 1000


def recording(center, snr=10):
    rng = np.random.default_rng(1)
    burst = np.pad(shaped(signals.symbols(rng, "qpsk", (3000,)), 16), 20_000)
    return on_air(rng, burst, 16, snr, center / 16_000)


@pytest.mark.parametrize("center", [-7700, -2345, 0, 5000])
def test_a_burst_is_found_beside_dc_and_a_stronger_carrier(center):
    samples = recording(center)
    samples += 3 + 3 * np.exp(0.9j * np.arange(len(samples)))
    found = find_center([samples], 16_000, 1000, is_real=False)
    assert found == pytest.approx(center, abs=TOLERANCE)


def test_a_real_signal_is_found_at_its_positive_frequency():
    found = find_center([recording(-3000).real + 0j], 16_000, 1000, is_real=True)
    assert found == pytest.approx(3000, abs=TOLERANCE)
