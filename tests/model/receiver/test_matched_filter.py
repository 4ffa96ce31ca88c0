import numpy as np
import pytest

from kalsync.model.receiver.matched_filter import MatchedFilterModel, MatchedFilterParams


@pytest.mark.parametrize("rolloff", [0.1, 0.35, 1])
def test_it_convolves_with_symmetric_taps_then_floors_and_saturates(rolloff):
    params, rng = MatchedFilterParams(rolloff=rolloff), np.random.default_rng(1)
    f, taps, model = params.formats, params.design.taps, MatchedFilterModel(params)
    samples = rng.integers(f.resampled.lowest, f.resampled.highest + 1, (300, 2))
    results = np.concatenate(
        [model.process({"sample": piece})["sample"] for piece in np.array_split(samples, 7)]
    )
    exact = np.stack([np.convolve(rail, taps)[:300] for rail in samples.T], axis=1)
    floored = np.floor(exact * f.resampled.step * f.tap.step / f.filtered.step)
    assert np.array_equal(taps, taps[::-1])
    assert floored.max() > f.filtered.highest
    assert np.array_equal(results, floored.clip(f.filtered.lowest, f.filtered.highest))
