"""OQPSK through the whole receiver."""

import numpy as np
import pytest
from scipy.special import erfc

from kalsync.model import ReceiverParams
from kalsync.model.errors import InputError
from kalsync.model.pair import Pair
from kalsync.model.receiver.destaggerer import realign
from kalsync.sim import signals
from tests.model.receiver.links import burst_for, judge, random_symbols, run_float, run_golden

both_models = pytest.mark.parametrize(
    "run", [run_golden, pytest.param(run_float, marks=pytest.mark.long)]
)


def oqpsk(**settings):
    return ReceiverParams(modulation="oqpsk", **{"rolloff": 0.5} | settings)


@both_models
def test_the_loss_is_under_0_3_db_with_no_slip(run):
    params, rng = oqpsk(snr=8.2), np.random.default_rng(1)
    burst = burst_for(params, rng, 150_000, 8.2, offset=0.05, clock_error=1e-4)
    outcome = judge(params, run(params, burst.received), burst, 5000)
    wrong_bit = erfc(np.sqrt(10 ** ((8.2 - 0.3) / 10) / 2)) / 2
    assert outcome.errors < 1 - (1 - wrong_bit) ** 2


@both_models
@pytest.mark.parametrize(
    ("ratio", "rolloff", "offset", "clock_error"),
    [(2.5, 0.2, 0.25, -1e-3), (4, 0.35, -0.25, 5e-3), (9.1, 1, 0.13, -5e-3), (2, 0.5, 0, 0)],
)
def test_a_burst_out_of_noise_is_found_and_truly_reported(run, ratio, rolloff, offset, clock_error):
    params, rng = oqpsk(samples_per_symbol=ratio, rolloff=rolloff), np.random.default_rng(2)
    sent = random_symbols(params, rng, 9000)
    sent[:3000] = 0
    burst = burst_for(params, rng, sent, 16, offset=offset, clock_error=clock_error)
    result = run(params, burst.received)
    outcome = judge(params, result, burst, 7000)
    places = outcome.places

    assert not result.locked[result.timing < burst.timing[3000]].any()
    assert result.locked[places].all() and result.timing_locked[places].all()
    assert outcome.errors == 0 and outcome.mer > 15
    assert np.mean(abs(result.symbols[places])) == pytest.approx(1, abs=0.04)
    assert abs(outcome.timing_errors).max() < 0.06
    assert result.frequency[places].mean() == pytest.approx(offset, abs=2e-4)


@both_models
@pytest.mark.parametrize(("offset", "degrees", "bursts"), [(0.0, 3, 4), (0.2, 18, 1)])
def test_the_phase_is_the_carriers_at_each_symbols_timing(run, offset, degrees, bursts):
    """The restorer knows the mixer's delay to a part of a symbol. Half a symbol would be 36°.

    Each burst also has some 2° of its own, so the tighter bound is on the mean of four.
    """
    params, rng, fourth_powers = oqpsk(), np.random.default_rng(7), []
    for _ in range(bursts):
        burst = burst_for(params, rng, 5000, 16, offset=offset)
        result, places = run(params, burst.received), slice(3500, -30)
        phase = np.interp(result.timing[places], np.arange(len(burst.phase)), burst.phase)
        fourth_powers.append(np.exp(4j * (result.phase[places] - phase)).mean())
    assert np.abs(fourth_powers).min() > 0.95
    assert abs(np.angle(np.mean(fourth_powers), deg=True)) / 4 < degrees


def test_the_rails_are_never_exchanged():
    """``judge`` forgives any turn. Here only a half turn is, with the pairing that timing shows."""
    params, rng, pairings = oqpsk(), np.random.default_rng(3), set()
    for offset in np.linspace(-0.2, 0.2, 12):
        burst = burst_for(params, rng, 4000, 16, offset=offset)
        result = run_golden(params, burst.received)
        first = abs(result.timing - burst.timing[3500] - 1).argmin()
        is_late = result.timing[first] > burst.timing[3500] + 1
        sent = burst.sent[3500:3901]
        sent = sent.imag[:-1] - 1j * sent.real[1:] if is_late else sent[:-1]
        assert abs(np.vdot(sent, result.decisions[first : first + 400]).real) == pytest.approx(400)
        pairings.add(is_late)
    assert pairings == {False, True}


@pytest.mark.parametrize("quarters", range(4))
def test_realigning_takes_off_whole_quarter_turns(quarters):
    f = oqpsk().formats
    rotation, phase = f.angle.quantize(0.47), (0.47 + 0.06 + quarters / 4 + 0.5) % 1 - 0.5
    turned = (40.5 - 70.5j) / 1j**quarters - (0.5 + 0.5j)
    symbol = Pair(round(turned.real), round(turned.imag))
    symbol, bits, phase = realign(f, int(rotation), symbol, int(f.phase_out.quantize(phase)))
    assert (symbol, bits, phase) == ((40, -71), 0b10, f.phase_out.quantize(0.53 - 1))


def test_the_sync_word_settles_the_pairing():
    params, rng = oqpsk(sync_word="1ACFFC1D"), np.random.default_rng(4)
    word = [0x1ACFFC1D >> shift & 3 for shift in range(30, -2, -2)]
    for offset in np.linspace(-0.2, 0.2, 8):
        bits = rng.integers(0, 4, (10, 500))
        bits[:, :16] = word
        burst = burst_for(params, rng, params.constellation.points[bits.ravel()], 16, offset=offset)
        result = run_golden(params, burst.received)
        start = np.flatnonzero(result.frame)[-2]
        assert np.array_equal(result.bits[start : start + 484], bits[-2, 16:])


@pytest.mark.parametrize("event", ["idle", "fade", "pass"])
def test_it_holds_on_through(event):
    params, rng = oqpsk(), np.random.default_rng(5)
    sent, drift = random_symbols(params, rng, 12_000), 4e-6 * (event == "pass")
    if event != "pass":
        sent[5000 : 8000 if event == "idle" else 5300] = sent[0] * (event == "idle")
    burst = burst_for(params, rng, sent, 16, offset=0.1, clock_error=2e-4, doppler_rate=drift)
    result = run_golden(params, burst.received)
    assert judge(params, result, burst, 5700 if event == "fade" else 3000).errors == 0


def test_noise_is_no_lock():
    noise = signals.noise(np.random.default_rng(6), (400_000,), 0)
    assert not run_golden(oqpsk(), noise).locked.any()


def test_it_cannot_be_differential():
    with pytest.raises(InputError, match="oqpsk cannot be differential"):
        oqpsk(differential=True)
