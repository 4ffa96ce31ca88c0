import numpy as np
import pytest

from kalsync.sim import signals
from kalsync.sim.frontend.matched_filter import root_raised_cosine
from kalsync.sim.waveforms import shape_pulses, shaped_bursts

from .samples import shaped


def ideally_received(burst, ratio, rolloff=0.35, center=0.0, late=0.0):
    """By a matched filter that is told the timing and the phase. The ends are left out."""
    time = np.arange(len(burst.received))
    mixed = burst.received * np.exp(-1j * (burst.phase + 2 * np.pi * center * time))
    places = burst.timing[30:-30] + late * ratio
    near = np.rint(places).astype(int)[:, None] + np.arange(-int(25 * ratio), int(25 * ratio))
    pulses = root_raised_cosine((near - places[:, None]) / ratio, rolloff)
    return np.sum(mixed[near] * pulses, axis=1) / ratio


def error_db(got, wanted):
    return 10 * np.log10(np.mean(abs(got - wanted) ** 2))


@pytest.mark.parametrize("rolloff", [0.1, 0.35, 1])
def test_the_pulses_are_the_textbooks(rolloff):
    sent = signals.symbols(np.random.default_rng(0), "qam16", (200,))
    wanted = shaped(sent, 3.7, rolloff)
    assert error_db(shape_pulses(sent, np.arange(len(wanted)) / 3.7, rolloff), wanted) < -45


def test_each_row_has_its_symbols_at_the_timing_and_phase_that_are_given():
    rng = np.random.default_rng(1)
    bursts = shaped_bursts(
        rng, signals.symbols(rng, "qam64", (2, 400)), 5.3, center=0.2, offset=[0.1, -0.2],
        doppler_rate=1e-4, linewidth=1e-4, clock_error=[2e-3, -2e-3], delay=[0.25, 7],
    )  # fmt: skip
    assert bursts.timing[:, 0] == pytest.approx([0.25 * 5.3, 7 * 5.3])
    assert np.diff(bursts.timing)[:, 0] == pytest.approx([5.3 / 1.002, 5.3 / 0.998])
    assert bursts.timing.max() < bursts.received.shape[1]
    for row in zip(*bursts, strict=True):
        burst = bursts._make(row)
        assert error_db(ideally_received(burst, 5.3, center=0.2), burst.sent[30:-30]) < -45


@pytest.mark.parametrize("is_real", [False, True])
def test_the_snr_is_that_after_the_matched_filter(is_real):
    rng = np.random.default_rng(2)
    sent = signals.symbols(rng, "qpsk", (3000,))
    burst = shaped_bursts(rng, sent, 4, 15, center=0.25, is_real=is_real)
    assert burst.received.imag.any() != is_real
    got = ideally_received(burst, 4, center=0.25) * np.sqrt(1 + is_real)
    assert error_db(got, sent[30:-30]) == pytest.approx(-15, abs=0.3)


def test_staggering_makes_q_half_a_symbol_late():
    rng = np.random.default_rng(3)
    sent = signals.symbols(rng, "oqpsk", (300,))
    burst = shaped_bursts(rng, sent, 4, is_staggered=True)
    got = ideally_received(burst, 4).real + 1j * ideally_received(burst, 4, late=0.5).imag
    assert error_db(got, sent[30:-30]) < -45
