"""The core ``receiver``, as the command serves it."""

import json
from pathlib import Path

import numpy as np
import pytest
import soundfile

from kalsync.cli.core_options import CoreOptions
from kalsync.model import ReceiverParams
from kalsync.model.results import Reception
from kalsync.sim import golden_model, load_params, load_result, recover
from tests.sim.kinds.receiver.waves import burst, symbols, wave, with_sync_word

CORE = "--core receiver --modulation qpsk"
RECOVER = f"recover a.npy {CORE}"
FRAMES = [2000, 3000, 4000]


@pytest.fixture
def sent():
    """The burst in ``a.npy``: 4.5 samples a symbol, centred at a tenth of the sample rate."""
    rng = np.random.default_rng(1)
    framed = with_sync_word(symbols(rng, "qpsk", 5000), "12345678", FRAMES)
    made = burst(rng, snr=20, ratio=4.5, sent=framed, center=0.1, offset=0.05, rolloff=0.5)
    np.save("a.npy", made.received)
    return made


RATES = "--sample-rate 9000 --symbol-rate 2000 --center 900 --rolloff 0.5"


def test_the_rates_set_the_core_and_frames_come_out_the_right_way_round(run, sent):
    figures = json.loads(run(f"{RECOVER} {RATES} --sync-word 12345678 --out r.npz --json"))
    result, params = load_result("r.npz")
    assert params == ReceiverParams(
        modulation="qpsk", samples_per_symbol=4.5, center=0.1, rolloff=0.5, sync_word="12345678"
    )
    assert (type(result), np.load("r.npz")["format_version"]) == (Reception, 1)
    assert (figures["frames"], figures["center_hz"], figures["warnings"]) == (3, 900, [])
    assert figures["samples_per_symbol"] == pytest.approx(4.5, abs=1e-3)
    np.testing.assert_allclose(result.timing[result.frame], sent.timing[FRAMES], atol=0.3)
    np.testing.assert_array_equal(
        result.decisions[result.frame.argmax() :][:2900], sent.sent[2000:4900]
    )


def test_timing_counts_samples_of_the_file(run, sent):
    run(f"{RECOVER} {RATES} --sync-word 12345678 --start 1001 --out r.npz")
    result = load_result("r.npz")[0]
    np.testing.assert_allclose(result.timing[result.frame], sent.timing[FRAMES], atol=0.3)


def test_without_a_gain_the_core_meets_the_very_samples(run, sent):
    run(f"{RECOVER} {RATES} --no-normalize --block-size 777 --out r.npz")
    result, params = load_result("r.npz")
    direct = params.decode(golden_model(params).process(params.encode(sent.received, last=True)))
    np.testing.assert_equal(result.arrays(), direct.arrays())


def test_settings_a_pipe_and_python_give_what_the_rates_do(run, sent):
    expected = run(f"{RECOVER} {RATES} --out -")
    Path("c.toml").write_text("version = 2\nsamples_per_symbol = 4.5\ncenter = 0.1\nrolloff = 0.5")
    assert run(f"{RECOVER} --config c.toml --out -") == expected
    piped = f"recover - --format cf64 {CORE} {RATES} --block-size 1000 --out -"
    assert run(piped, stdin=sent.received.tobytes()) == expected
    result = recover(sent.received, load_params("c.toml", core="receiver", modulation="qpsk"))
    assert result.symbols.astype("<c8").tobytes() == expected


def test_a_build_with_a_range_is_tuned_by_its_controls(run, sent):
    Path("c.toml").write_text("min_samples_per_symbol = 3\nmax_samples_per_symbol = 6")
    run(f"{RECOVER} --config c.toml --set rolloff=0.5 {RATES} --sync-word 12345678 --out r.npz")
    result, params = load_result("r.npz")
    assert params.samples_per_symbol == 4
    np.testing.assert_allclose(result.timing[result.frame], sent.timing[FRAMES], atol=0.3)


def test_sigmf_is_at_the_symbol_rate_and_marks_the_frames(run, sent):
    for name in ("r.npz", "r.sigmf-meta"):
        run(f"{RECOVER} {RATES} --sync-word 12345678 --out {name}")
    meta, result = json.loads(Path("r.sigmf-meta").read_text()), load_result("r.npz")[0]
    marks = {"locked": np.zeros(len(result.frame), bool), "frame": np.zeros_like(result.frame)}
    for note in meta["annotations"]:
        marks[note["core:label"]][note["core:sample_start"] :][: note["core:sample_count"]] = True
    np.testing.assert_equal(marks, {"locked": result.locked, "frame": result.frame})
    assert meta["global"]["core:sample_rate"] == 2000


@pytest.mark.parametrize("center", ["2100", "auto"])
def test_a_real_recording_states_its_own_sample_rate(run, center):
    audio = wave(np.random.default_rng(1), ratio=8, center=0.25, is_real=True).real
    soundfile.write("a.wav", audio / 100, 8000)
    command = f"recover a.wav {CORE} --samples-per-symbol 8"
    figures = json.loads(run(f"{command} --center {center} --json"))
    assert figures["center_hz"] + 1000 * figures["frequency"] == pytest.approx(2000, abs=2)
    assert (figures["mer_db"], figures["warnings"]) == (pytest.approx(15, abs=0.5), [])
    assert "give its --center" in run(command, 2)


def test_rows_keep_their_own_lengths(run):
    rng = np.random.default_rng(1)
    np.save("a.npy", wave(rng, sent=symbols(rng, "qpsk", (2, 3000)), clock_error=[0.003, -0.003]))
    run(f"{RECOVER} --out r.npz")
    arrays = np.load("r.npz")
    assert arrays["lengths"].tolist() == np.count_nonzero(arrays["decisions"], axis=1).tolist()
    assert arrays["lengths"][0] > arrays["lengths"][1]


@pytest.mark.long_except("*--sync-word*")
@pytest.mark.parametrize("options", [f"{RATES} --sync-word 12345678", "", "--length 1"])
def test_any_run_can_be_plotted(run, sent, options):
    run(f"{RECOVER} {options} --plot p.svg")
    picture = Path("p.svg").read_text()
    assert all(title in picture for title in ("Input", "Eye", "timing lock", "offset"))
    assert ("not to be trusted" in picture) == (RATES not in options)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--sample-rate 1.2 --symbol-rate 1", "receiver takes 2 to 4096"),
        ("--sample-rate 1e6 --symbol-rate 1", "receiver takes 2 to 4096"),
        ("--sample-rate 4 --symbol-rate 0", "--symbol-rate must be a number"),
        ("--samples-per-symbol 1.9", "from 2 to 4096"),
        ("--rolloff 0.01", "from 0.1 to 1"),
        ("--clocks-per-sample 0", "from 1 to 1024"),
        ("--sample-rate 8 --center 5", "from -4 to 4 Hz"),
        ("--symbol-rate 1", "give --sample-rate"),
        ("--center 100", "give --sample-rate"),
        (f"{RATES} --samples-per-symbol 4", "is given as 4, but"),
        (f"{RATES} --set center=0.2", "is given as 0.2, but"),
        (f"{RATES} --set max_samples_per_symbol=4.2", "allow 2 to 4.2"),
        ("--sync-word xyz", "hexadecimal"),
        ("--training a.npy", "takes no known symbols"),
    ],
)
def test_what_cannot_be_is_refused(run, sent, options, words):
    assert words in run(f"{RECOVER} {options} --out r.npz", 2)
    assert not Path("r.npz").exists()


@pytest.mark.parametrize(
    "option", ["--samples-per-symbol 4", "--clocks-per-sample 2", "--sync-word 1ACFFC1D"]
)
@pytest.mark.parametrize("verb", ["recover a.npy", "tune", "export --out v"])
def test_its_options_are_not_for_other_cores(run, verb, option):
    assert "it is for receiver" in run(f"{verb} --core ekf-fast --modulation qpsk {option}", 2)


def test_another_core_takes_a_rolloff_only_for_a_recording(run):
    assert "it is for receiver" in run("synth --core ekf --part up5k --rolloff 0.5", 2)


@pytest.mark.parametrize("word", ["12345678", "0x12345678", "1e345678", "0B110101"])
def test_a_sync_word_stays_the_text_that_was_typed(word):
    for options in ({"sync_word": word}, {"set_": [f"sync_word={word}"]}):
        assert CoreOptions(core="receiver", **options).hardware_params().sync_word == word


def test_tune_shows_what_the_options_lead_to(run):
    wide, narrow = (json.loads(run(f"tune {CORE} --rolloff {r} --json")) for r in (0.8, 0.15))
    assert wide["matched_filter_taps"] < narrow["matched_filter_taps"]
