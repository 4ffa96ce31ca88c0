import numpy as np
import pytest

from kalsync.model.fixed import FLOOR
from kalsync.model.payload import from_pairs, to_pairs
from kalsync.model.receiver.filters import KERNEL_SYMBOLS, kernel
from kalsync.model.receiver.rates import Rates, octave_of
from kalsync.model.receiver.resampler import ResamplerModel, ResamplerParams

RATES = Rates(8.0, 2.0, 4096.0)


def resampled(params, ratio, samples):
    f, time, model = params.formats, np.arange(len(samples)) / ratio, ResamplerModel(params)
    model.set_controls({"symbol_rate": int(params.rates.symbol_rate.quantize(1 / ratio))})
    words = {
        "sample": to_pairs(samples, f.mixed),
        "position": f.position.quantize(time % 2, FLOOR),
        "tick": np.diff(np.floor(2 * time), prepend=0).astype(np.int64),
    }
    return from_pairs(model.process(words)["sample"], f.resampled)


@pytest.mark.parametrize("ratio", [2, 2.01, 3.3, 4, 8, 100.5])
def test_a_result_is_the_kernels_sum_over_the_two_symbols_before_its_tick(ratio):
    params, rng = ResamplerParams(rates=RATES), np.random.default_rng(1)
    samples = rng.uniform(-2, 2, (round(20 * ratio), 2)) @ [1, 1j]
    results, time = resampled(params, ratio, samples), np.arange(len(samples)) / ratio
    assert len(results) == int(2 * time[-1])
    for tick, result in enumerate(results, start=1):
        into = time - (tick / 2 - KERNEL_SYMBOLS)
        within = (into >= 0) & (into < KERNEL_SYMBOLS)
        total = kernel(params.shape, into[within]) @ samples[within]
        assert result == pytest.approx(total / 2 ** octave_of(ratio), abs=0.005)


def test_rounding_builds_up_no_offset_over_thousands_of_samples():
    params, rng = ResamplerParams(rates=RATES), np.random.default_rng(1)
    step = params.formats.mixed.step
    results = resampled(params, 2048, rng.integers(-9, 10, 20_000) * step + 0j)
    assert abs(results).max() <= step


def test_full_scale_does_not_overflow_at_the_highest_ratio():
    params = ResamplerParams(rates=RATES)
    area = kernel(params.shape, np.linspace(0, KERNEL_SYMBOLS, 4096)).mean() * KERNEL_SYMBOLS
    results = resampled(params, 4096, np.full(11_000, -4 + 3.99j))
    assert results[-1] == pytest.approx(area * (-4 + 3.99j), rel=0.002)
