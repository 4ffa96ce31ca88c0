import numpy as np
import pytest

from kalsync.sim import signals
from kalsync.sim.level import fading_level, steady_levels


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.mark.parametrize("scale", [1e-200, 1, 1e200])
def test_dense_qam_of_any_scale_gets_one_level(rng, scale):
    levels = steady_levels(signals.symbols(rng, "qam256", (20_000,)) * scale, 0)
    assert len(set(levels)) == 1
    assert levels[0] / scale == pytest.approx(1, abs=0.01)


def test_the_noise_is_not_counted_as_signal(rng):
    noisy = signals.symbols(rng, "qpsk", (20_000,)) + signals.noise(rng, (20_000,), 3)
    np.testing.assert_allclose(steady_levels(noisy, 10**-0.3), 1, atol=0.02)


def test_each_burst_gets_its_own_level_from_its_first_symbols_on(rng):
    sizes = np.repeat([0, 1, 0, 30, 0, 0.2, 5, 0.2], [700, 900, 300, 500, 2000, 800, 60, 800])
    samples = sizes * signals.symbols(rng, "qam16", sizes.shape)
    levels = steady_levels(samples + signals.noise(rng, sizes.shape, 40), 0)
    is_wrong = abs(levels - sizes) > 0.15 * sizes
    assert np.sum(is_wrong & (sizes > 0)) <= 8  # a symbol for each edge


def test_silence_is_safe_to_divide_by(rng):
    samples = np.concatenate([np.zeros(500), signals.symbols(rng, "qpsk", (500,))])
    assert (steady_levels(samples, 0) > 0).all()
    assert (steady_levels(samples[:500], 0) > 0).all()
    assert fading_level(samples[:500]) == 0


def test_a_fading_level_is_the_rms_unless_peaks_would_saturate(rng):
    fading = signals.noise(rng, (50_000,), -20)
    assert fading_level(fading) == pytest.approx(10, rel=0.02)
    short_burst = np.concatenate([np.zeros(9900), np.full(100, 6j)])
    assert fading_level(short_burst) == pytest.approx(2)
