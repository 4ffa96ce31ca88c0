"""How the whole receiver finds a signal, and holds it through trouble."""

import numpy as np
import pytest

from kalsync.model import ReceiverParams
from kalsync.model.constellation import CONSTELLATIONS
from kalsync.sim import signals
from tests.model.receiver.links import burst_for, judge, random_symbols, run_float, run_golden


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def clean_snr(params):
    """One at which a receiver in lock makes next to no errors."""
    return params.constellation.working_snr + 6


def is_clean(params, result, burst, start, stop=-30):
    outcome = judge(params, result, burst, start, stop)
    return outcome.errors < 1e-3 and result.locked[outcome.places].all()


@pytest.mark.long_except("qpsk-0.35-*")
@pytest.mark.parametrize(
    ("modulation", "rolloff", "run"),
    [
        *((modulation, 0.35, run_golden) for modulation in CONSTELLATIONS),
        *((modulation, 0.15, run_golden) for modulation in ("psk8", "qam256")),
        ("qpsk", 0.35, run_float),
    ],
)
def test_it_finds_any_offset_up_to_a_quarter_and_no_alias(modulation, rolloff, run, rng):
    params = ReceiverParams(modulation=modulation, rolloff=rolloff)
    # The multiples of 1/16 are those at which aliases meet.
    for offset in np.linspace(-0.25, 0.25, 9):
        burst = burst_for(params, rng, 12_000, clean_snr(params), offset=offset)
        result = run(params, burst.received)
        assert is_clean(params, result, burst, 10_000), offset
        assert abs(result.frequency[10_000:-30] - offset).max() < 0.005, offset


@pytest.mark.long_except("qpsk-*-4")
@pytest.mark.parametrize("ratio", [2, 4])
@pytest.mark.parametrize(
    ("modulation", "clock_error"),
    [("bpsk", 5e-3), ("qpsk", 5e-3), ("psk8", 5e-3), ("qam64", 5e-4), ("qam256", 5e-4)],
)
def test_it_finds_the_symbol_clock_from_any_place(modulation, clock_error, ratio, rng):
    params = ReceiverParams(modulation=modulation, samples_per_symbol=ratio)
    for n, delay in enumerate(np.arange(10) / 10):
        told = {"clock_error": clock_error * (-1) ** n, "offset": rng.uniform(-0.1, 0.1)}
        burst = burst_for(params, rng, 10_000, clean_snr(params), delay=delay, **told)
        assert is_clean(params, run_golden(params, burst.received), burst, 8000), (delay, told)


@pytest.mark.long
@pytest.mark.parametrize("rolloff", [0.1, 0.2, 1])
@pytest.mark.parametrize(("modulation", "clock_error"), [("qpsk", 5e-3), ("qam256", 5e-4)])
def test_it_finds_the_symbol_clock_at_any_roll_off(modulation, clock_error, rolloff, rng):
    params = ReceiverParams(modulation=modulation, rolloff=rolloff)
    for error in [clock_error, -clock_error] * 3:
        burst = burst_for(params, rng, 20_000, clean_snr(params), offset=0.1, clock_error=error)
        assert is_clean(params, run_golden(params, burst.received), burst, 18_000), error


@pytest.mark.long_except("qpsk-16-0-*")
@pytest.mark.parametrize(
    ("modulation", "snr", "level", "symbols"),
    [("qpsk", 16, 0, 600), ("qpsk", 16, -24, 1000), ("qam64", 30, -6, 3000)],
)
def test_a_burst_out_of_noise_is_soon_clean(modulation, snr, level, symbols, rng):
    params, clean = ReceiverParams(modulation=modulation), 0
    for _ in range(20):
        sent = np.append(np.zeros(3000), random_symbols(params, rng, symbols + 3000))
        told = {"offset": rng.uniform(-0.1, 0.1), "clock_error": rng.uniform(-2e-4, 2e-4)}
        burst = burst_for(params, rng, sent, snr, **told)
        result = run_golden(params, burst.received * 10 ** (level / 20))
        clean += judge(params, result, burst, 3000 + symbols).errors < 1e-3
        assert not result.locked[result.timing < burst.timing[2990]].any()
    assert clean >= 18


@pytest.mark.long_except("qpsk")
@pytest.mark.parametrize("modulation", ["qpsk", "qam64"])
def test_it_follows_bursts_of_other_levels_offsets_and_clocks(modulation, rng):
    params, bursts, pieces = ReceiverParams(modulation=modulation), [], []
    for level in (0, -20, -3, -24, -22, 3):
        sent = np.append(np.zeros(rng.integers(300, 3000)), random_symbols(params, rng, 8000))
        told = {"offset": rng.uniform(-0.2, 0.2), "clock_error": rng.uniform(-4e-4, 4e-4)}
        burst = burst_for(params, rng, sent, clean_snr(params) + 4, **told)
        bursts.append(burst._replace(timing=burst.timing + sum(map(len, pieces))))
        pieces.append(burst.received * 10 ** (level / 20))
    result = run_golden(params, np.concatenate(pieces))
    assert [is_clean(params, result, burst, -2000) for burst in bursts] == [True] * 6


def slips_over(params, result, burst, start, stop):
    """Symbols gained or lost between two of those sent."""
    first, second = (abs(result.timing - burst.timing[k]).argmin() for k in (start, stop))
    return second - first - (stop - start)


@pytest.mark.long_except("bpsk-equal", "qam64-inner")
@pytest.mark.parametrize("fill", ["equal", "alternating", "inner", "outer"])
@pytest.mark.parametrize("modulation", ["bpsk", "qpsk", "qam64"])
def test_idle_data_makes_no_slip(modulation, fill, rng):
    params = ReceiverParams(modulation=modulation)
    points = params.constellation.points
    radii = abs(points)
    for _ in range(3):
        sent, point = random_symbols(params, rng, 9000), rng.choice(points)
        sent[5000:6000] = {
            "equal": point,
            "alternating": point * (-1) ** np.arange(1000),
            "inner": rng.choice(points[radii < radii.min() + 1e-9], 1000),
            "outer": rng.choice(points[radii > radii.max() - 1e-9], 1000),
        }[fill]
        told = {"offset": rng.uniform(0.01, 0.1), "clock_error": rng.uniform(-4e-4, 4e-4)}
        burst = burst_for(params, rng, sent, clean_snr(params), **told)
        assert is_clean(params, run_golden(params, burst.received), burst, 4500), told


@pytest.mark.long_except("qpsk-*")
@pytest.mark.parametrize("depth", [10, np.inf])
@pytest.mark.parametrize("modulation", ["bpsk", "qpsk", "qam64"])
def test_the_clock_coasts_through_a_fade(modulation, depth, rng):
    params = ReceiverParams(modulation=modulation)
    for _ in range(5):
        sent = random_symbols(params, rng, 14_000)
        sent[8000:9000] *= 10 ** (-depth / 20)
        told = {"offset": rng.uniform(-0.1, 0.1), "clock_error": rng.uniform(-4e-4, 4e-4)}
        burst = burst_for(params, rng, sent, clean_snr(params), **told)
        result = run_golden(params, burst.received)
        assert slips_over(params, result, burst, 7500, 13_000) == 0, told
        assert is_clean(params, result, burst, 12_000), told


@pytest.mark.long_except("qpsk-0.35", "qam16-0.35")
@pytest.mark.parametrize("rolloff", [0.1, 0.35, 1])
@pytest.mark.parametrize("modulation", ["bpsk", "qpsk", "qam16", "qam256"])
def test_nothing_locks_on_silence_noise_or_a_tone(modulation, rolloff, rng):
    params, n = ReceiverParams(modulation=modulation, rolloff=rolloff), np.arange(40_000)
    noise = signals.noise(rng, n.shape, 0)
    inputs = {"silence": 0 * noise, "noise": noise, "weak noise": noise / 30}
    for offset in (0.013, -0.2, 0.31, 0.5, -0.62):
        inputs[f"tone at {offset}"] = np.exp(2j * np.pi * offset / 4 * n) + noise / 10
    for name, samples in inputs.items():
        result = run_golden(params, samples)
        assert not result.locked.any(), name
        assert not result.timing_locked.any(), name


@pytest.mark.parametrize("more_snr", [0, 15, 30, np.inf])
@pytest.mark.parametrize("modulation", ["bpsk", "qpsk", "oqpsk", "qam16"])
def test_both_flags_fall_when_the_signal_ends(modulation, more_snr, rng):
    """With little noise, what the DC blocker took for DC is left as a tone."""
    params = ReceiverParams(modulation=modulation)
    for _ in range(10):
        sent = np.append(random_symbols(params, rng, 4000), np.zeros(4000))
        burst = burst_for(params, rng, sent, clean_snr(params) + more_snr)
        result = run_golden(params, burst.received)
        assert (result.locked & result.timing_locked)[3000:3950].all()
        assert not (result.locked | result.timing_locked)[5000:].any()
