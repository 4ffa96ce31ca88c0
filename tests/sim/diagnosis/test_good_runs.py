"""A run that is right draws no warning, and its MER is that of its signal."""

import numpy as np
import pytest

from kalsync.model.constellation import CONSTELLATIONS
from kalsync.sim import signals
from kalsync.sim.diagnosis.excerpts import Excerpts
from tests.sim.diagnosis.runs import RATES, echoed, on_carrier, oversampled, stream, working_snr


@pytest.mark.parametrize("modulation", CONSTELLATIONS)
def test_every_modulation_from_its_working_snr_to_no_noise(rng, run, modulation):
    sent, snr = signals.symbols(rng, modulation, (6000,)), working_snr(modulation)
    assert run(oversampled(rng, sent, snr), modulation, **RATES)["warnings"] == []
    assert run(on_carrier(rng, sent, snr), modulation, known=sent[:8])["warnings"] == []
    assert run(sent, modulation, known=sent * (np.arange(6000) % 20 == 0))["warnings"] == []


@pytest.mark.parametrize(("modulation", "snr"), [("bpsk", -2), ("qpsk", 4), ("qam16", 11)])
def test_a_weak_signal_that_was_announced(rng, run, modulation, snr):
    sent = signals.symbols(rng, modulation, (20_000,))
    options = {"snr": snr, "doppler_rate": 1e-9, "known": sent[:64]}
    assert run(on_carrier(rng, sent, snr), modulation, **options)["warnings"] == []


@pytest.mark.parametrize("modulation", ["bpsk", "qpsk", "psk8"])
@pytest.mark.parametrize("fill", ["constant", "alternating", "text"])
def test_uneven_data_on_a_carrier_at_0_hz(rng, run, modulation, fill):
    points, snr = CONSTELLATIONS[modulation], working_snr(modulation) + 1
    bits = np.unpackbits(np.frombuffer((b"plain text, and its padding" + bytes(20)) * 40, np.uint8))
    text = bits[: 4000 * points.bits].reshape(4000, -1) @ 2 ** np.arange(points.bits)
    sent = signals.symbols(rng, modulation, (5000,))
    sent[500:4500] = {
        "constant": sent[0],
        "alternating": sent[0] * (-1) ** np.arange(4000),
        "text": points.points[text],
    }[fill]
    assert run(on_carrier(rng, sent, snr, 0), modulation)["warnings"] == []
    assert run(oversampled(rng, sent, snr, 0), modulation, **RATES)["warnings"] == []


@pytest.mark.parametrize("rolloff", [0.1, 1])
@pytest.mark.parametrize("period", [8, 16, 32])
def test_the_lines_of_a_pattern_are_not_the_symbol_rate(rng, run, rolloff, period):
    sent = signals.symbols(rng, "bpsk", (8000,))
    sent[1000:7000] = np.resize(sent[:period], 6000)
    samples = oversampled(rng, sent, working_snr("bpsk") + 2, rolloff=rolloff)
    assert run(samples, "bpsk", rolloff=rolloff, **RATES)["warnings"] == []


def test_a_stronger_neighbour_is_neither_an_alias_nor_the_symbol_rate(rng, run):
    ours, theirs = signals.symbols(rng, "qpsk", (2, 5000))
    samples = oversampled(rng, ours, 11) + 10 * oversampled(rng, theirs, 60, offset=1.4)
    assert run(samples, **RATES)["warnings"] == []


@pytest.mark.parametrize("gap_db", [0, 20], ids=["as loud as the bursts", "quiet"])
@pytest.mark.parametrize(("modulation", "snr"), [("bpsk", 15), ("qpsk", 20), ("qam16", 24)])
def test_the_mer_leaves_out_the_noise_after_each_burst(rng, run, modulation, snr, gap_db):
    rows = on_carrier(rng, signals.symbols(rng, modulation, (5, 3000)), snr)
    rows[:, 2000:] = signals.noise(rng, (5, 1000), gap_db)
    for samples in (rows, rows.ravel()):
        figures = run(samples, modulation)
        assert figures["mer_db"] == pytest.approx(snr, abs=1.5)
        assert figures["warnings"] == []


@pytest.mark.parametrize(("modulation", "snr", "length"), [("qpsk", 20, 300), ("qam64", 30, 1000)])
def test_bursts_that_lock_late_and_crashes_of_noise_are_not_missed(
    rng, run, modulation, snr, length
):
    rows, _ = stream(rng, modulation, snr, length, 900)
    rows[:, -600:-300] = signals.noise(rng, (12, 300), 0)
    assert run(rows.ravel(), modulation)["warnings"] == []


@pytest.mark.parametrize("core", ["klms", "mlse"])
def test_a_trackers_mer_leaves_it_out_too(rng, run, core):
    sent = np.append(signals.symbols(rng, "qpsk", (1000,)), np.zeros(3000))
    figures = run(echoed(rng, sent), core=core, known=sent[:64])
    assert figures["mer_db"] == pytest.approx(19, abs=1)
    assert figures["warnings"] == []


@pytest.mark.parametrize(("core", "known"), [("klms", 4000), ("mlse", 64)])
def test_a_fading_channel(rng, run, core, known):
    received, sent, _ = signals.fading_bursts(rng, "qpsk", 20, 0.0033, (1, 4000))
    assert run(received, core=core, known=sent[:, :known])["warnings"] == []


def test_excerpts_span_the_run_and_are_the_best_of_their_neighbours():
    excerpts = Excerpts(4)
    for place in range(64):
        excerpts.offer(place in (3, 21, 40, 63), lambda place=place: place)
    assert excerpts.items == [3, 21, 40, 63]


@pytest.mark.parametrize(("modulation", "snr"), [("bpsk", 0), ("qpsk", 4), ("qam16", 13)])
def test_a_weak_signal_that_was_not_announced_is_named_with_its_snr(rng, run, modulation, snr):
    figures = run(on_carrier(rng, signals.symbols(rng, modulation, (50_000,)), snr), modulation)
    assert figures["snr_db"] == pytest.approx(snr, abs=0.3)
    assert figures["bandwidth"] < 0.005
    (warning,) = figures["warnings"]
    assert "give --snr to say so" in warning
