"""What the training shows, of trackers and of carrier cores."""

import numpy as np
import pytest

from kalsync.sim import signals
from tests.sim.diagnosis.runs import RATES, RATIO, echoed, on_carrier, oversampled, uneven

TRACKERS = ["klms", "klms-fast", "mlse", "adaptive-ekf", "joint-ekf"]


@pytest.fixture
def sent(rng):
    return signals.symbols(rng, "qpsk", (1500,))


@pytest.mark.parametrize("core", TRACKERS)
def test_a_tracker_tells_a_signal_from_noise(rng, run, sent, core):
    options = {"core": core, "known": sent[:300], "taps": 2}
    good, noise = run(echoed(rng, sent), **options), run(signals.noise(rng, (1500,), 0), **options)
    assert (good["warnings"], good["training_error_rate"]) == ([], 0)
    assert good["mer_db"] == pytest.approx(19, abs=1.3)
    assert "looks like noise" in noise["warnings"][0]
    assert noise["training_error_rate"] == pytest.approx(0.75, abs=0.1)
    assert noise["mer_db"] < 4


@pytest.mark.parametrize("core", TRACKERS)
def test_a_tracker_on_a_mirrored_spectrum(rng, warning, sent, core):
    assert "give --swap-iq" in warning(echoed(rng, sent).conj(), core=core, known=sent[:64], taps=2)


@pytest.mark.parametrize("core", ["klms", "mlse", "joint-ekf"])
@pytest.mark.parametrize("start", [0, 463, 499, 501, 505])
def test_a_wrong_start_is_given_its_place(rng, advice, sent, core, start):
    samples = echoed(rng, np.append(np.zeros(500), sent))
    assert advice("--start", samples, core=core, known=sent[:64], taps=2, start=start) == 500


@pytest.mark.parametrize("core", ["klms", "klms-fast", "mlse"])
@pytest.mark.parametrize("offset", [0.009, -0.015, 0.2])
def test_a_trackers_carrier_offset_is_measured(rng, advice, sent, core, offset):
    samples = on_carrier(rng, echoed(rng, sent), 60, offset)
    assert advice("is", samples, core=core, known=sent[:64]) == pytest.approx(offset, rel=0.05)


def test_echoes_longer_than_the_taps(rng, advice, sent):
    samples = echoed(rng, sent, 25, [0.7, 0.2, 0.3j, 0.6])
    assert advice("--taps", samples, core="klms", known=sent[:64]) == 4


def test_equal_fading_taps_need_mlse(rng, run, warning):
    received, sent, _ = signals.fading_bursts(rng, "qpsk", 20, 0.0033, (150, 170))
    assert "--core mlse" in warning(received, core="klms", known=sent[:, :14])
    assert run(received, core="mlse", known=sent[:, :14])["warnings"] == []


@pytest.mark.parametrize("length", [16, 64, 500])
def test_a_carrier_core_checks_its_training_too(rng, warning, sent, length):
    samples, known = on_carrier(rng, sent, 20), sent[:length]
    assert "give --swap-iq" in warning(samples.conj(), known=known)
    assert "give --start 3." in warning(np.roll(samples, 3), known=known)
    assert "Check --training" in warning(samples, known=sent[::-1][:length])


@pytest.mark.parametrize("modulation", ["qpsk", "qam16"])
@pytest.mark.parametrize("fill", [3000, "padded"])
def test_idle_fill_is_not_blamed_for_the_trainings_fault(rng, warning, modulation, fill):
    sent = uneven(rng, modulation, fill)
    samples = on_carrier(rng, sent, 25)
    assert "give --swap-iq" in warning(samples.conj(), modulation, known=sent[:32])
    assert "give --start 3." in warning(np.roll(samples, 3), modulation, known=sent[:32])


def test_a_start_is_counted_in_samples_of_the_file(rng, advice, sent):
    samples = oversampled(rng, np.roll(sent, 40), 20)
    assert advice("--start", samples, known=sent[:64], **RATES) == 40 * RATIO


@pytest.mark.parametrize(("offset", "is_false"), [(1e-4, False), (1 / 1476, True)])
def test_a_lock_on_pilots_that_is_whole_turns_off_draws_a_warning(rng, run, offset, is_false):
    sent = signals.symbols(rng, "qpsk", (150_000,))
    pilots = sent * (np.arange(len(sent)) % 1476 < 36)
    warnings = run(on_carrier(rng, sent, -2.3, offset), snr=-2.3, known=pilots)["warnings"]
    assert ["whole turns off" in warning for warning in warnings] == [True] * is_false
