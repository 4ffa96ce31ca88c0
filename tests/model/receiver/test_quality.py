"""What the whole receiver loses once it has settled, over the range of its input."""

import dataclasses

import numpy as np
import pytest
from scipy import special

from kalsync.model import Q, ReceiverParams
from kalsync.sim import metrics
from tests.model.receiver.links import burst_for, judge, run_float, run_golden

# Each SNR gives a symbol error rate near 1%.
SNRS = {
    "bpsk": 4.3,
    "qpsk": 8.2,
    "psk8": 13.5,
    "qam16": 15.7,
    "qam32": 18.8,
    "qam64": 22,
    "qam128": 25,
    "qam256": 28.2,
}
MOST_LOSS = {"qam32": 0.4, "qam64": 0.4, "qam128": 0.5, "qam256": 0.5}
"""In dB. The others may lose 0.3."""
SETTLED = 15_000


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def receiver(modulation, **settings):
    return ReceiverParams(modulation=modulation, snr=SNRS[modulation], **settings)


def long_burst(params, rng, **impairments):
    """Long enough to measure the loss to about 0.05 dB."""
    length = 110_000 if params.constellation.is_psk else 40_000
    return burst_for(params, rng, length, params.snr, **impairments)


def most_errors(params):
    """The symbol error rate with perfect synchronisation, at an SNR less the loss allowed."""
    constellation, snr = params.constellation, params.snr - MOST_LOSS.get(params.modulation, 0.3)
    if not constellation.is_psk:
        return metrics.square_qam_error_rate(len(constellation.points), snr)
    # The chance of crossing to either neighbour. BPSK has only one.
    crossing = special.erfc(10 ** (snr / 20) * constellation.spacing / 2) / 2
    return crossing * min(constellation.bits, 2)


def assert_loses_little(params, burst, samples=None):
    """Unless ``samples`` are given, the signal and its noise together have the nominal power."""
    samples = burst.received / burst.received.std() if samples is None else samples
    outcome = judge(params, result := run_golden(params, samples), burst, SETTLED)
    # The MER counts errors of magnitude, which cost PSK nothing.
    if params.constellation.is_psk:
        assert outcome.errors < most_errors(params)
    else:
        assert params.snr - outcome.mer < MOST_LOSS.get(params.modulation, 0.3)
    assert result.locked[outcome.places].all()
    assert result.timing_locked[outcome.places].all()
    return outcome


@pytest.mark.long_except("qpsk-*", "qam64-*")
@pytest.mark.parametrize(
    ("modulation", "ratio", "rolloff", "offset", "clock_error"),
    [
        ("bpsk", 5, 0.5, -0.2, -4e-3),
        ("qpsk", 2.5, 0.35, 0.22, 3e-3),
        ("psk8", 3, 0.2, 0.15, 1e-3),
        ("qam16", 11.7, 0.25, -0.1, -2e-4),
        ("qam64", 2, 0.35, 0.1, 1e-4),
        ("qam256", 4, 0.15, 0.05, -5e-5),
    ],
)
def test_the_error_rate_is_near_that_of_perfect_synchronisation(
    modulation, ratio, rolloff, offset, clock_error, rng
):
    params = receiver(modulation, samples_per_symbol=ratio, rolloff=rolloff)
    burst = burst_for(params, rng, 120_000, params.snr, offset=offset, clock_error=clock_error)
    assert 0.005 < assert_loses_little(params, burst).errors < most_errors(params)


@pytest.mark.long_except("qpsk", "qam16")
@pytest.mark.parametrize("modulation", SNRS)
def test_the_golden_model_follows_the_float_model(modulation, rng):
    params = receiver(modulation, samples_per_symbol=3.7, rolloff=0.15)
    burst = long_burst(params, rng, offset=-0.13, clock_error=2e-4)
    fixed, exact = run_golden(params, burst.received), run_float(params, burst.received)
    a, b = assert_loses_little(params, burst, burst.received), judge(params, exact, burst, SETTLED)
    assert -0.03 < b.mer - a.mer < 0.15
    assert np.sqrt(np.mean((a.timing_errors - b.timing_errors) ** 2)) < 0.01
    assert np.sqrt(np.mean((fixed.frequency[a.places] - exact.frequency[b.places]) ** 2)) < 1e-4
    symbols, symmetry = exact.symbols[b.places], params.constellation.symmetry
    apart = metrics.best_rotation(fixed.symbols[a.places], symbols, symmetry) - symbols
    assert metrics.decibels(np.mean(abs(apart) ** 2)) < -params.snr - 12


def test_no_word_length_changes_the_float_model(rng):
    params = receiver("qam16")
    narrow = params.formats._replace(sample=Q(2, 4), leveled=Q(2, 5), offset=Q(0, 8))
    samples = burst_for(params, rng, 2000, params.snr, offset=0.1).received
    changed = run_float(dataclasses.replace(params, formats=narrow), samples)
    assert np.array_equal(changed.symbols, run_float(params, samples).symbols)


@pytest.mark.parametrize("run", [run_golden, run_float])
@pytest.mark.parametrize("ratio", [2, 2.5, 11.7, 40])
def test_it_reports_the_true_timing_and_carrier(ratio, run, rng):
    params = ReceiverParams(modulation="qam16", samples_per_symbol=ratio, center=0.05)
    burst = burst_for(params, rng, 10_000, 30, offset=0.17, clock_error=3e-4)
    result = run(params, burst.received)
    outcome = judge(params, result, burst, 6000)
    assert abs(outcome.timing_errors).max() < 0.01
    assert result.frequency[outcome.places].mean() == pytest.approx(0.17, abs=1e-4)
    # Only the steps of the phase can be checked, for it counts from the mixer's own start.
    steps = np.angle(np.exp(1j * np.diff(result.phase[outcome.places]))) / (2 * np.pi)
    assert abs(steps - 0.17).max() < 0.005


@pytest.mark.long_except("qpsk-2", "qam16-11.7")
@pytest.mark.parametrize(
    ("modulation", "ratio"),
    [("qpsk", 2), ("qpsk", 4.01), *(("qam16", ratio) for ratio in (2, 2.01, 2.5, 11.7, 40))],
)
def test_any_ratio_serves(modulation, ratio, rng):
    params = receiver(modulation, samples_per_symbol=ratio, center=-0.11)
    # At a ratio of 2, a fast clock leaves fewer than two samples for each symbol.
    burst = long_burst(params, rng, offset=0.05, clock_error=4e-4)
    assert_loses_little(params, burst)


@pytest.mark.long
def test_the_largest_ratio_serves(rng):
    params = ReceiverParams(modulation="qpsk", samples_per_symbol=4096, center=0.123)
    burst = burst_for(params, rng, 1200, np.inf, offset=0.03, clock_error=3e-4)
    outcome = judge(params, run_golden(params, burst.received), burst, 800)
    assert outcome.mer > 20
    assert abs(outcome.timing_errors).max() < 0.05


@pytest.mark.long_except("qpsk-0.1")
@pytest.mark.parametrize("rolloff", [0.1, 1])
@pytest.mark.parametrize("modulation", ["bpsk", "qpsk", "qam64"])
def test_the_ends_of_the_roll_off_serve(modulation, rolloff, rng):
    params = receiver(modulation, rolloff=rolloff)
    # BPSK has little to spare at 0.1, so this measures more finely.
    assert_loses_little(params, burst_for(params, rng, 250_000, params.snr, offset=0.1))


@pytest.mark.long_except("qpsk-*")
@pytest.mark.parametrize(
    ("modulation", "ratio", "center"),
    [("bpsk", 10, 0.125), ("qpsk", 5, 0.25), ("qam64", 9.3, -0.37)],
)
def test_a_real_signal_serves(modulation, ratio, center, rng):
    params = receiver(modulation, samples_per_symbol=ratio, center=center)
    burst = long_burst(params, rng, offset=0.05, is_real=True)
    assert_loses_little(params, burst)


@pytest.mark.long_except("qpsk-*")
@pytest.mark.parametrize("level", [-30, 6])
@pytest.mark.parametrize("modulation", ["qpsk", "qam16", "qam64"])
def test_it_takes_36_db_of_level(modulation, level, rng):
    params = receiver(modulation)
    # QPSK has little to spare at the lowest level, so this measures more finely.
    burst = burst_for(params, rng, 600_000, params.snr, offset=0.05)
    result = run_golden(params, burst.received * 10 ** (level / 20))
    # Clipping flatters the MER, so this goes by the errors.
    assert judge(params, result, burst, SETTLED).errors < most_errors(params)


@pytest.mark.long_except("qpsk-*")
@pytest.mark.parametrize(
    ("modulation", "rolloff", "rate"), [("qpsk", 0.35, -4e-6), ("qam64", 0.15, 2e-6)]
)
def test_the_filter_stays_centred_through_a_doppler_pass(modulation, rolloff, rate):
    params = receiver(modulation, rolloff=rolloff, doppler_rate=abs(rate))
    first, length = -0.2 * np.sign(rate), round(0.4 / abs(rate))
    steady, burst = (
        burst_for(
            params, np.random.default_rng(1), length, params.snr, offset=first, doppler_rate=r
        )
        for r in (0, rate)
    )
    result = run_golden(params, burst.received)
    outcome = judge(params, result, burst, SETTLED)
    assert result.locked[outcome.places].all()
    unmoved = judge(params, run_golden(params, steady.received), steady, SETTLED)
    assert outcome.mer > max(unmoved.mer - 0.1, params.snr - 0.4)
    offsets = first + rate * result.timing / params.samples_per_symbol
    assert abs(result.frequency - offsets)[SETTLED:-30].max() < 2e-3


@pytest.mark.parametrize(
    "levels", [(0.5, 0.5), (1.3, 1.3), (1.3, 0.4)], ids=["low", "high", "drop"]
)
def test_a_weak_signal_keeps_its_clock_at_any_level(levels, rng):
    params = ReceiverParams(modulation="bpsk", snr=6, samples_per_symbol=3.7, rolloff=0.25)
    for _ in range(3):
        burst = burst_for(params, rng, 40_000, params.snr, offset=-0.13, clock_error=2e-4)
        samples = burst.received * np.where(np.arange(len(burst.received)) < 40_000, *levels)
        outcome = judge(params, run_golden(params, samples), burst, SETTLED)
        assert outcome.timing_errors.std() < 0.04
        assert abs(outcome.timing_errors).max() < 0.15


@pytest.mark.long_except("qpsk")
@pytest.mark.parametrize("modulation", ["qpsk", "qam64", "qam256"])
def test_dc_as_strong_as_the_signal_is_removed(modulation, rng):
    params = receiver(modulation)
    burst = long_burst(params, rng, offset=0.05)
    samples = (burst.received + 0.8 - 0.6j) / 2
    assert_loses_little(params, burst, samples)
    unblocked = dataclasses.replace(params, dc_blocker=False)
    assert judge(params, run_golden(unblocked, samples), burst, SETTLED).errors > 0.1


@pytest.mark.long_except("qpsk-0.35-1")
@pytest.mark.parametrize("side", [-1, 1])
@pytest.mark.parametrize(
    ("modulation", "rolloff"), [("qpsk", 0.35), ("qpsk", 1), ("qam16", 0.2), ("qam64", 0.35)]
)
def test_a_neighbour_20_db_stronger_costs_under_half_a_db(modulation, rolloff, side, rng):
    """Their bands touch."""
    params = receiver(modulation, samples_per_symbol=8, rolloff=rolloff)
    burst = burst_for(params, rng, 40_000, params.snr, offset=0.02)
    neighbour = burst_for(params, rng, 41_000, np.inf, offset=0.02 + side * (1 + rolloff),
                          clock_error=0.003).received[: len(burst.received)]  # fmt: skip
    alone, beside = (
        judge(params, run_golden(params, samples / 10), burst, SETTLED).mer
        for samples in (burst.received, burst.received + 10 * neighbour)
    )
    assert alone > params.snr - 0.4
    assert alone - beside < 0.5


@pytest.mark.parametrize(("modulation", "snr"), [("bpsk", 1), ("qpsk", 4), ("qam16", 13)])
def test_with_no_settings_a_weak_signal_loses_little(modulation, snr, rng):
    params = ReceiverParams(modulation=modulation, measure_mer=True)
    burst = burst_for(params, rng, 80_000, snr, offset=0.02, clock_error=1e-4)
    result = run_golden(params, burst.received / burst.received.std())
    assert judge(params, result, burst, 30_000).mer > snr - 0.3
    assert np.median(result.snr[30_000:]) == pytest.approx(snr, abs=0.5)
    assert result.locked[30_000:].all()


@pytest.mark.parametrize("run", [run_golden, run_float])
@pytest.mark.parametrize(
    ("modulation", "snr", "linewidth"),
    [("qpsk", 13, 2e-4), ("oqpsk", 15, 5e-5), ("qam16", 20, 5e-5)],
)
def test_smoothing_gains_under_phase_noise_and_keeps_each_symbol_in_its_place(
    modulation, snr, linewidth, run, rng
):
    plain, smoothed = (ReceiverParams(modulation=modulation, smooth=x) for x in (False, True))
    burst = burst_for(plain, rng, 20_000, snr, offset=0.2, linewidth=linewidth)
    before, after = run(plain, burst.received), run(smoothed, burst.received)
    assert len(after.timing) == len(before.timing)
    assert abs(after.timing - before.timing)[6000:].max() < 0.2
    assert abs(np.mean(np.exp(1j * (after.phase - before.phase))[6000:]) - 1) < 0.03
    assert judge(smoothed, after, burst, 6000).mer > judge(plain, before, burst, 6000).mer + 0.2
