"""A good run has no warning, and a bad one has the warning that mends it."""

from pathlib import Path

import numpy as np
import pytest

from kalsync.model import ReceiverParams
from kalsync.sim import CaptureOptions, open_capture, process_capture
from kalsync.sim.signals import noise
from tests.sim.kinds.receiver.waves import RATES, symbols, wave, with_sync_word

RECORDINGS = Path(__file__).parents[5] / "shared" / "recordings"


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.fixture
def warnings(tmp_path):
    def warnings(source, modulation="qpsk", rates=RATES, normalize=True, **settings):
        if isinstance(source, np.ndarray):
            np.save(tmp_path / "a.npy", source)
            source = tmp_path / "a.npy"
        params = ReceiverParams(modulation=modulation, **settings)
        with open_capture(source, CaptureOptions(**rates)) as capture:
            return process_capture(capture, params, normalize=normalize)["warnings"]

    return warnings


def gaps(rng, modulation):
    sent = symbols(rng, modulation, 24_000)
    sent[:4000] = sent[10_000:15_000] = sent[21_000:] = 0
    return sent


def idle(rng):
    sent = symbols(rng, "bpsk", 12_000)
    sent[:3000] = sent[6000:10_000] = 1
    return sent


GOOD = {
    "weak": ("qpsk", lambda rng: wave(rng, snr=9.5, offset=0.22, clock_error=3e-3)),
    "staggered": ("oqpsk", lambda rng: wave(rng, "oqpsk", offset=0.05)),
    "dense": ("qam256", lambda rng: wave(rng, "qam256", 31, offset=0.1)),
    "bursts": ("qam64", lambda rng: wave(rng, snr=28, sent=gaps(rng, "qam64"))),
    "silences": ("qpsk", lambda rng: wave(rng, snr=np.inf, sent=gaps(rng, "qpsk"))),
    "idle": ("bpsk", lambda rng: wave(rng, sent=idle(rng), offset=0.01)),
    "dc": ("qpsk", lambda rng: wave(rng) + 2),
    "neighbour": ("qpsk", lambda rng: wave(rng) + 10 * wave(rng, snr=60, offset=1.8)),
    "pass": ("qpsk", lambda rng: wave(rng, offset=0.1, doppler_rate=-2e-5)),
    "rows": ("psk8", lambda rng: wave(rng, snr=18, sent=symbols(rng, "psk8", (4, 2000)))),
}


@pytest.mark.parametrize("name", GOOD)
def test_a_good_run_has_no_warning(name, warnings, rng):
    modulation, make = GOOD[name]
    assert warnings(make(rng), modulation) == []


@pytest.mark.skipif(not RECORDINGS.is_dir(), reason="the real recordings are not here")
@pytest.mark.parametrize(
    ("name", "modulation", "rates"),
    [
        ("picsat_9k6.wav", "bpsk", {"symbol_rate": 9600, "center": 12_000}),
        ("picsat_1k2.wav", "bpsk", {"symbol_rate": 1200, "center": "auto"}),
        ("pwsat2.wav", "bpsk", {"symbol_rate": 1200, "center": 1500}),
        ("gr01.wav", "bpsk", {"symbol_rate": 1200, "center": 1500}),
        ("meteor_lrpt.cu8", "qpsk", {"sample_rate": 300e3, "symbol_rate": 72e3, "rolloff": 0.6}),
        ("aero_oqpsk.wav", "oqpsk", {"symbol_rate": 5250, "center": 5700, "rolloff": 1}),
    ],
)
def test_a_real_recording_has_no_warning(name, modulation, rates, warnings):
    assert warnings(RECORDINGS / name, modulation, rates) == []


def clipped(samples):
    return samples.view(float).clip(-0.4, 0.4).view(complex)


def tone(count, frequency):
    return np.exp(2j * np.pi * frequency * np.arange(count))


BAD = {
    "not 1000. Give --symbol-rate": ("qpsk", lambda rng: wave(rng, ratio=5)),
    "Give --symbol-rate 500": ("bpsk", lambda rng: wave(rng, "bpsk", ratio=8)),
    "takes 2 or more": ("qpsk", lambda rng: wave(rng, ratio=1.8, snr=25)),
    "found no symbol clock": ("qpsk", lambda rng: noise(rng, (30_000,), 0)),
    "never locked to a carrier": ("qam64", lambda rng: wave(rng, "qam64", 13)),
    "Give --modulation psk8": ("qpsk", lambda rng: wave(rng, "psk8", 25)),
    "Give --modulation qpsk": ("qam16", lambda rng: wave(rng, snr=25)),
    "--modulation oqpsk": ("qpsk", lambda rng: wave(rng, "oqpsk")),
    "does not look like OQPSK": ("oqpsk", wave),
    "measures 1250 Hz": ("oqpsk", lambda rng: wave(rng, "oqpsk", ratio=3.2)),
    "is centred near": ("qpsk", lambda rng: wave(rng, offset=1.5)),
    "Give --center 50": ("bpsk", lambda rng: wave(rng, "bpsk", offset=0.503)),
    "is clipped": ("qam16", lambda rng: clipped(wave(rng, "qam16", 25))),
    "A tone at 120": ("qam16", lambda rng: wave(rng, "qam16", 25) + 0.2 * tone(32_000, 0.03)),
    "of the signal is too weak": ("qpsk", lambda rng: np.r_[wave(rng), wave(rng) / 200]),
    "did not follow": ("qpsk", lambda rng: np.r_[wave(rng), wave(rng, "psk8", 12)[:12_000]]),
    "needs several hundred": ("qpsk", lambda rng: wave(rng)[:200]),
}


@pytest.mark.parametrize("words", BAD)
def test_a_bad_run_names_its_cause(words, warnings, rng):
    modulation, make = BAD[words]
    (text,) = warnings(make(rng), modulation)
    assert words in text


@pytest.mark.parametrize(
    ("option", "fault"), [("--samples-per-symbol ", {"ratio": 7.3}), ("center=", {"center": 0.3})]
)
def test_with_no_sample_rate_the_advice_is_a_setting_and_it_works(option, fault, warnings, rng):
    samples = wave(rng, **fault)
    (text,) = warnings(samples, rates={})
    name, value = option.strip("-= ").replace("-", "_"), text.split(option)[1].split()[0]
    assert warnings(samples, rates={}, **{name: float(value.rstrip(".,"))}) == []


def test_a_real_signal_must_clear_its_mirror_image(warnings, rng):
    for center, count in ((0.05, 1), (0.1, 0)):
        samples = wave(rng, ratio=8, center=center, is_real=True).real
        found = warnings(samples, rates={}, samples_per_symbol=8, center=center)
        assert ["mirror image" in text for text in found] == [True] * count


@pytest.mark.parametrize(("level_db", "words"), [(-24, ""), (-48, "too weak"), (20, "saturate")])
def test_a_level_that_is_left_alone_must_suit_the_agc(level_db, words, warnings, rng):
    found = warnings(wave(rng, snr=20) * 10 ** (level_db / 20), normalize=False)
    assert [words in text for text in found] == [True] * bool(words)


def test_a_sync_word_must_appear_more_often_than_by_chance(warnings, rng):
    samples = wave(rng, sent=with_sync_word(symbols(rng, "qpsk"), "1ACFFC1D", [3000]))
    assert warnings(samples, sync_word="1ACFFC1D") == []
    assert "never appears" in warnings(samples, sync_word="1ACF03E2")[0]
    assert "by chance" in warnings(samples, sync_word="B38")[0]
