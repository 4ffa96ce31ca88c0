import numpy as np
import pytest

from kalsync.model.payload import from_pairs, to_pairs
from kalsync.model.receiver.mixer import MixerModel
from kalsync.model.receiver.params import ReceiverParams


def mixed(params, samples, angles):
    words = {"sample": to_pairs(samples, params.sample), "angle": angles, "tag": angles % 8}
    results = MixerModel(params).process(words)
    assert np.array_equal(results["tag"], words["tag"])
    return from_pairs(results["sample"], params.mixed)


@pytest.mark.parametrize(("modulation", "most_error_db"), [("qpsk", -52), ("qam64", -74)])
def test_it_turns_each_sample_back_by_the_middle_of_its_angle(modulation, most_error_db):
    params, rng = ReceiverParams(modulation=modulation).synchronizer.mixer, np.random.default_rng(1)
    f = params.formats.mixer_angle
    angles = np.arange(f.lowest, f.highest + 1)
    samples = 2 * np.exp(2j * np.pi * rng.random(len(angles)))
    ratios = mixed(params, samples, angles) / samples * np.exp(2j * np.pi * (angles + 0.5) * f.step)
    assert 10 * np.log10(np.mean(abs(ratios - 1) ** 2)) < most_error_db


def test_a_corner_that_is_turned_onto_an_axis_saturates():
    params = ReceiverParams(modulation="qpsk").synchronizer.mixer
    eighth = params.formats.mixer_angle.quantize([1 / 8, -3 / 8])
    limits = np.array([params.mixed.highest, params.mixed.lowest]) * params.mixed.step
    assert np.array_equal(mixed(params, np.full(2, 3.9 + 3.9j), eighth).real, limits)
