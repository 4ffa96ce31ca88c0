"""``smooth``: what it gains under phase noise, and how it ends a burst."""

from itertools import pairwise

import numpy as np
import pytest

from kalsync.model import EkfFastModel, EkfFastParams
from kalsync.model.payload import join_words, require_equal, slice_words
from kalsync.sim import recover, signals
from tests.model.ekf_fast.losses import loses_at_most


@pytest.mark.long_except("*-fixed", "qpsk-*")
@pytest.mark.parametrize("engine", ["fixed", "float"])
@pytest.mark.parametrize(
    ("modulation", "snr", "loss_db", "channel"),
    [
        ("qpsk", 10, 0.9, {"linewidth": 4e-4}),
        ("qam16", 17.5, 0.6, {"linewidth": 5e-5}),
        ("qam16", 17.5, 1.0, {"linewidth": 1.4e-4}),
        ("qam64", 24, 0.8, {"linewidth": 2e-5}),
        ("qam64", 24, 1.0, {"linewidth": 4e-5}),
        ("qam64", 22, 0.1, {"offset": -0.11}),
        ("bpsk", 0, 0.1, {"offset": 0.24}),
    ],
    ids=str,
)
def test_it_takes_back_most_of_the_loops_lag(modulation, snr, loss_db, channel, engine):
    params = EkfFastParams(modulation=modulation, smooth=True)
    assert loses_at_most(loss_db, params, snr, engine=engine, **channel)


@pytest.mark.parametrize("engine", ["fixed", "float"])
@pytest.mark.parametrize("length", [1, 9, 10, 11, 600])
def test_each_sample_has_its_result_to_the_very_last(length, engine):
    rng, params = np.random.default_rng(1), EkfFastParams(modulation="qam16", smooth=True)
    received, sent, _ = signals.carrier_bursts(rng, "qam16", 30, [0.01, -0.01], length)
    result = recover(received, params, known=sent[:, :32], engine=engine, normalize=False)
    np.testing.assert_allclose(result.symbols, received * np.exp(-1j * result.phase), atol=0.04)
    np.testing.assert_array_equal(result.decisions[:, 32:], sent[:, 32:])


def bursts_with_tags(params, rng):
    words = params.encode(signals.carrier_bursts(rng, "qpsk", 20, 0.02, 900).received[0])
    words["tag"] = np.arange(900)
    words["last"][[299, 300, 305, 899]], words["restart"][[0, 301, 600, 604]] = 1, 1
    return words


def test_a_result_has_its_samples_marks_however_the_input_is_cut():
    params, rng = (
        EkfFastParams(modulation="qpsk", smooth=True, tag_bits=10),
        np.random.default_rng(2),
    )
    words, model = bursts_with_tags(params, rng), EkfFastModel(params)
    whole = EkfFastModel(params).process(words)
    np.testing.assert_equal([whole["tag"], whole["last"]], [words["tag"], words["last"]])
    cuts = [0, 0, 3, 300, 301, 302, 600, 601, 895, 900]
    pieces = [model.process(slice_words(words, *cut)) for cut in pairwise(cuts)]
    require_equal("the pieces", join_words(pieces), whole)
    assert sum(len(piece["last"]) for piece in pieces[:-1]) == 895 - params.decision_delay


def test_last_and_restart_each_keep_two_bursts_apart():
    params = EkfFastParams(
        modulation="qpsk", smooth=True, tag_bits=10, level_control=False, measure_mer=False
    )
    words = bursts_with_tags(params, np.random.default_rng(3))
    whole = EkfFastModel(params).process(words)
    for start, stop in ((0, 300), (306, 600), (604, 900)):
        burst = {name: array[start:stop].copy() for name, array in words.items()}
        burst["last"][-1] = 1
        alone = EkfFastModel(params).process(burst)
        del alone["last"]
        require_equal("the stream", slice_words(whole, start, stop), alone)
