import numpy as np
import pytest
from scipy import signal

from kalsync.model import InputError
from kalsync.sim import signals
from kalsync.sim.blocks import joined
from kalsync.sim.frontend import FrontEnd
from kalsync.sim.metrics import decibels
from tests.sim.samples import on_air, shaped


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def receive(samples, ratio, dense=False, **options):
    front_end = FrontEnd(sample_rate=ratio, symbol_rate=1, **options)
    return joined(front_end.symbols([samples], dense=dense))


def mer(found, sent):
    """Against what was sent. An ideal receiver would reach Es/N0."""
    return -decibels(np.mean(abs(found - sent) ** 2))


@pytest.mark.parametrize("clock_error", [-0.005, 0, 0.005])
@pytest.mark.parametrize(
    ("modulation", "snr", "ratio", "rolloff"),
    [("bpsk", 6, 5, 0.35), ("qpsk", 10, 2, 0.5), ("qam16", 18, 4.3, 0.2), ("qam64", 25, 3, 0.35)],
)
def test_a_clock_error_costs_no_symbol_and_under_half_a_db(
    rng, modulation, snr, ratio, rolloff, clock_error
):
    sent = signals.symbols(rng, modulation, (6000,))
    samples = on_air(rng, shaped(sent, ratio * (1 + clock_error), rolloff), ratio, snr, 0.1)
    found = receive(samples, ratio, modulation == "qam64", center=0.1 * ratio, rolloff=rolloff)
    assert len(found) == len(sent)
    assert mer(found, sent) > snr - 0.5


def test_no_symbol_is_lost_between_chunks_or_depends_on_the_blocks(rng):
    sent = signals.symbols(rng, "qpsk", (140_000,))
    samples = on_air(rng, shaped(sent, 2.01, 0.5), 2, 25)
    found = receive(samples, 2, rolloff=0.5)
    assert abs(found - sent).max() < 0.3
    blocks = np.array_split(samples, 283)
    again = FrontEnd(sample_rate=2, symbol_rate=1, rolloff=0.5).symbols(blocks)
    np.testing.assert_array_equal(joined(again), found)


@pytest.mark.parametrize("gap", [50, 3000])
def test_each_burst_is_timed_afresh_whatever_its_level(rng, gap):
    bursts, sizes = signals.symbols(rng, "qpsk", (4, 1000)), [1, 10, 1, 3]
    waveform = np.concatenate([
        np.pad(size * shaped(np.pad(sent, 5), 4.02), (4 * gap + shift, 0))
        for shift, (sent, size) in enumerate(zip(bursts, sizes, strict=True))
    ])  # fmt: skip
    found = receive(on_air(rng, waveform, 4, 20), 4)
    for sent, size in zip(bursts, sizes, strict=True):
        start = abs(signal.correlate(found / (abs(found) + 0.1), sent, "valid")).argmax()
        assert mer(found[start : start + len(sent)] / size, sent) > 19


def test_square_pulses_as_small_satellites_send(rng):
    sent = signals.symbols(rng, "bpsk", (4000,))
    waveform = sent[((np.arange(40_000) + 5) / 10.05).astype(int)]
    found = receive(on_air(rng, waveform, 10, 10), 10)
    # The filter is not matched to them: it drops their sidelobes, and smears them a little.
    assert mer(found[:3900], sent[:3900]) > 10 - 1.5


def test_a_real_signal_beside_a_stronger_neighbour(rng):
    sent, other = signals.symbols(rng, "qpsk", (2, 2000))
    samples = on_air(rng, shaped(sent, 10), 10, 40, 0.15)
    samples += on_air(rng, 10 * shaped(other, 10), 10, 40, 0.35)
    assert mer(receive(2 * samples.real + 0j, 10, center=1.5)[10:-10], sent[10:-10]) > 30


@pytest.mark.parametrize("length", [3, 40, 5000])
def test_silence_gives_silence(length):
    found = receive(np.zeros(length, complex), 4)
    assert len(found) == pytest.approx(length / 4, abs=1 + length * 0.002)
    assert not found.any()


@pytest.mark.parametrize(
    ("options", "cause"),
    [({"symbol_rate": 7}, "1.14 samples a symbol"), ({"symbol_rate": 0}, "symbol rate"),
     ({"center": 5}, "center"), ({"rolloff": 35}, "rolloff")],
)  # fmt: skip
def test_impossible_settings(options, cause):
    with pytest.raises(InputError, match=cause):
        FrontEnd(**{"sample_rate": 8, "symbol_rate": 1} | options)
