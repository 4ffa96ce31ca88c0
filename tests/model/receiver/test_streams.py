"""The whole receiver as a stream: pieces, bursts, causality, controls, and what it refuses."""

import dataclasses
from itertools import pairwise

import numpy as np
import pytest

from kalsync.model import InputError, ReceiverModel, ReceiverParams
from kalsync.model.payload import join_words, require_equal, slice_words
from kalsync.model.reference import ReceiverReference
from kalsync.model.results import concatenate
from kalsync.sim import signals
from tests.model.receiver.links import burst_for, judge, random_symbols, run_float, run_golden

BUILDS = {
    "qpsk": {"modulation": "qpsk", "samples_per_symbol": 3.3, "sync_word": "1ACFFC1D"},
    "qam16": {"modulation": "qam16", "samples_per_symbol": 2, "differential": True},
    "oqpsk": {"modulation": "oqpsk", "samples_per_symbol": 4.5, "rolloff": 0.6},
    "bpsk": {"modulation": "bpsk", "samples_per_symbol": 40, "center": 0.2, "measure_mer": True},
}


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.fixture(params=BUILDS)
def params(request):
    return ReceiverParams(**BUILDS[request.param], tag_bits=4)


def samples_for(params, rng, symbols=1500):
    return burst_for(params, rng, symbols, 25, offset=0.07, clock_error=4e-4).received


def words_for(params, rng, symbols=1500, last=False):
    words = params.encode(samples_for(params, rng, symbols), last=last)
    return words | {"tag": rng.integers(16, size=len(words["last"]))}


def stamped_places(params, result):
    """``timing`` is that of I, but in OQPSK the core goes by Q."""
    return result.timing + params.is_staggered * params.samples_per_symbol / 2


def spans_of(rng, length):
    """Pieces of any length, with empty ones and single samples among them."""
    return list(pairwise([0, 0, 1, 2, *np.sort(rng.integers(3, length, 60)), length - 1, length]))


def test_golden_pieces_equal_the_whole(params, rng):
    words, model = words_for(params, rng, last=True), ReceiverModel(params)
    pieces = [model.process(slice_words(words, *s)) for s in spans_of(rng, len(words["last"]))]
    whole = ReceiverModel(params).process(words)
    require_equal("the pieces", join_words(pieces), whole)
    decoded = concatenate(list(map(params.decoder(), pieces)))
    require_equal("the decoded pieces", decoded.arrays(), params.decode(whole).arrays())
    assert decoded.locked[-100]


def test_float_pieces_equal_the_whole(params, rng):
    samples, model = samples_for(params, rng), ReceiverReference(params)
    pieces = [
        model.process(samples[start:stop], np.zeros(0), stop == len(samples))
        for start, stop in spans_of(rng, len(samples))
    ]
    whole = run_float(params, samples)
    for name, array in concatenate(pieces).arrays().items():
        assert np.allclose(array, whole.arrays()[name], rtol=0, atol=1e-12), name
    assert whole.arrays().keys() == run_golden(params, samples).arrays().keys()
    assert whole.locked[-100]


@pytest.mark.parametrize("run", [run_golden, run_float])
def test_no_symbol_depends_on_samples_beyond_the_stated_delay(params, run, rng):
    samples = samples_for(params, rng)
    cut = len(samples) * 3 // 4
    changed = np.append(samples[:cut], signals.noise(rng, (len(samples) - cut,), 0))
    before, after = run(params, samples), run(params, changed)
    first = np.argmax(before.symbols[:1400] != after.symbols[:1400])
    # The clock runs a little fast or slow, and a tick comes up to a sample late.
    assert cut - params.decision_delay - 2 <= before.timing[first] <= cut
    for name, array in before.arrays().items():
        assert np.array_equal(array[:first], after.arrays()[name][:first]), name


def test_after_last_each_burst_equals_a_fresh_run(params, rng):
    bursts = [words_for(params, rng, symbols, last=True) for symbols in (1500, 1, 7, 900)]
    bursts.insert(2, params.encode([1.0], last=True))
    fresh = [ReceiverModel(params).process(burst) for burst in bursts]
    require_equal(
        "the bursts", ReceiverModel(params).process(join_words(bursts)), join_words(fresh)
    )
    for words in fresh:
        assert np.flatnonzero(words["last"]).tolist() == [len(words["last"]) - 1]


def test_a_restart_gives_every_symbol_so_far_and_then_a_fresh_run(params, rng):
    first, second = words_for(params, rng, last=True), words_for(params, rng, 900, last=True)
    fresh = [ReceiverModel(params).process(burst) for burst in (first, second)]
    first["last"][-1], fresh[0]["last"][-1], second["restart"][0] = 0, 0, 1
    both = ReceiverModel(params).process(join_words([first, second]))
    require_equal("the bursts", both, join_words(fresh))


def test_reset_forgets_a_burst(params, rng):
    model, words = ReceiverModel(params), words_for(params, rng)
    first = model.process(words)
    model.reset()
    require_equal("the second run", model.process(words), first)


@pytest.mark.parametrize("run", [run_golden, run_float])
def test_last_gives_the_symbols_that_were_still_in_the_filters(params, run, rng):
    sent = np.append(random_symbols(params, rng, 2000), [0, 0, 0])
    burst = burst_for(params, rng, sent, 30)
    result = run(params, burst.received)
    assert judge(params, result, burst, 1500, 2000).errors == 0
    beyond = stamped_places(params, result)[-1] - (len(burst.received) - 1)
    assert -0.01 < beyond / params.samples_per_symbol < 1.01


def test_a_symbol_has_the_tag_of_the_first_sample_from_its_centre_on(params, rng):
    words = words_for(params, rng)
    out = ReceiverModel(params).process(words)
    timing = stamped_places(params, params.decode(out))
    is_clear = abs(timing - np.rint(timing)) > 0.02 * params.samples_per_symbol / 2
    assert is_clear.sum() > 100
    assert np.array_equal(out["tag"][is_clear], words["tag"][np.ceil(timing[is_clear]).astype(int)])


def test_an_empty_burst_has_no_symbols(params):
    assert len(run_float(params, []).bits) == len(run_golden(params, []).bits) == 0


def test_clocks_per_sample_change_no_result(params, rng):
    words, slow = words_for(params, rng), dataclasses.replace(params, clocks_per_sample=8)
    expected = ReceiverModel(params).process(words)
    require_equal("the slow build", ReceiverModel(slow).process(words), expected)


@pytest.mark.long_except("qpsk-*")
@pytest.mark.parametrize(("modulation", "restarts"), [("qpsk", False), ("qam16", True)])
def test_one_build_is_retuned_over_its_range(modulation, restarts, rng):
    built = ReceiverParams(
        modulation=modulation,
        samples_per_symbol=8,
        min_samples_per_symbol=2.2,
        max_samples_per_symbol=50,
    )
    model, snr = ReceiverModel(built), built.constellation.working_snr
    for ratio, center in [(8, 0), (2.2, 0.1), (50, -0.4), (4.01, 0.3), (4.01, 0.5), (16, -0.2)]:
        tuned = ReceiverParams(modulation=modulation, samples_per_symbol=ratio, center=center)
        burst = burst_for(tuned, rng, 12_000, snr, offset=rng.uniform(-0.1, 0.1))
        samples = burst.received / burst.received.std()
        words = built.encode(samples)
        words["restart"][0] = restarts
        model.set_controls(built.control_words(tuned))
        result = built.decode(model.process(words))
        # The results begin with the last of the signal before, so the data says where we are.
        lags = np.arange(-60, 60)
        fits = [
            abs(np.vdot(burst.sent[9000:10_000], result.symbols[9000 + k :][:1000])) for k in lags
        ]
        lag = lags[np.argmax(fits)]
        timing = np.interp(np.arange(len(result.bits)) - lag, np.arange(12_000), burst.timing)
        outcome = judge(tuned, dataclasses.replace(result, timing=timing), burst, 8000, -100)
        own_build = judge(tuned, run_golden(tuned, samples), burst, 8000, -100)
        assert outcome.mer > max(own_build.mer - 0.05, snr - 0.5), ratio
        assert result.locked[outcome.places].all(), ratio


@pytest.mark.parametrize("ratio", [3.9, 16.5])
def test_a_rate_beyond_the_built_range_is_refused(ratio):
    built = ReceiverParams(modulation="qpsk", samples_per_symbol=4, max_samples_per_symbol=16)
    with pytest.raises(InputError, match=f"from 4 to 16 samples a symbol, not {ratio}"):
        built.control_words(ReceiverParams(modulation="qpsk", samples_per_symbol=ratio))


@pytest.mark.parametrize(
    ("name", "value", "limits"),
    [
        ("samples_per_symbol", 1.99, "2 to 4096"),
        ("samples_per_symbol", 4097, "2 to 4096"),
        ("samples_per_symbol", float("nan"), "2 to 4096"),
        ("min_samples_per_symbol", 1.5, "2 to 4"),
        ("min_samples_per_symbol", 5, "2 to 4"),
        ("max_samples_per_symbol", 3, "4 to 4096"),
        ("max_samples_per_symbol", 5000, "4 to 4096"),
        ("rolloff", 0.09, "0.1 to 1"),
        ("rolloff", 1.01, "0.1 to 1"),
        ("center", 0.51, "-0.5 to 0.5"),
        ("clocks_per_sample", 0, "1 to 1024"),
    ],
)
def test_what_cannot_be_built_is_refused_with_its_limits(name, value, limits):
    with pytest.raises(InputError, match=f"^{name} .*from {limits}\\b"):
        ReceiverParams(modulation="qpsk", **{name: value})


def test_known_symbols_are_refused():
    params = ReceiverParams(modulation="bpsk")
    with pytest.raises(InputError, match="takes no known symbols"):
        params.encode(np.ones(8), [1])
    with pytest.raises(InputError, match="takes no known symbols"):
        ReceiverReference(params).process(np.ones(8), np.ones(1), last=True)
