import numpy as np
import pytest

from kalsync.model.payload import from_pairs, to_pairs
from kalsync.model.receiver.dc_blocker import DcBlockerModel
from kalsync.model.receiver.params import ReceiverParams


def blocked(params, samples, pieces=1, **marks):
    stage = params.stages[0]
    words = {"sample": to_pairs(samples, stage.sample)}
    for name in ("last", "restart"):
        words[name] = np.isin(np.arange(len(samples)), marks.get(name, [])).astype(np.int64)
    model = DcBlockerModel(stage)
    results = [
        model.process({name: array[rows] for name, array in words.items()})["sample"]
        for rows in np.array_split(np.arange(len(samples)), pieces)
    ]
    return from_pairs(np.concatenate(results), stage.sample)


@pytest.mark.parametrize(("modulation", "ratio"), [("bpsk", 2), ("qpsk", 5.5), ("qam256", 64)])
def test_an_offset_is_gone_within_1000_symbols(modulation, ratio):
    params = ReceiverParams(modulation=modulation, samples_per_symbol=ratio)
    left = abs(blocked(params, np.full(round(20_000 * ratio), 0.9 - 0.4j)))
    assert left[0] > 0.9
    assert left[round(1000 * ratio) :].max() < 0.03
    assert left[-1000:].max() < 0.002


@pytest.mark.parametrize("modulation", ["bpsk", "qpsk", "qam16", "qam256"])
def test_it_takes_a_part_of_the_signal_that_is_far_below_the_noise(modulation):
    params, rng = ReceiverParams(modulation=modulation), np.random.default_rng(1)
    signal = np.repeat(rng.choice(params.constellation.points, 600_000), 4)
    error = (blocked(params, signal) - signal)[len(signal) // 2 :]
    assert 10 * np.log10(np.mean(abs(error) ** 2)) < -params.constellation.working_snr - 21


def test_each_burst_starts_afresh_and_pieces_change_nothing():
    params, rng = ReceiverParams(modulation="qpsk"), np.random.default_rng(1)
    burst = 1j + rng.normal(size=3000)
    thrice = blocked(params, np.tile(burst, 3), pieces=7, last=[2999], restart=[6000])
    assert np.array_equal(thrice, np.tile(blocked(params, burst), 3))


def test_a_swing_past_full_scale_saturates():
    params = ReceiverParams(modulation="qpsk")
    swing = blocked(params, np.repeat([-3.9, 3.9], 5000))[5000]
    assert swing.real == params.formats.sample.highest * params.formats.sample.step
