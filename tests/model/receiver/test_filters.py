"""The mixer, resampler and matched filter together, against a perfect matched filter."""

import numpy as np
import pytest

from kalsync.model.constellation import CONSTELLATIONS
from kalsync.model.receiver.params import ReceiverParams
from kalsync.sim.frontend.matched_filter import OVERSAMPLING, matched_filter
from kalsync.sim.signals import noise
from kalsync.sim.waveforms import shaped_bursts
from tests.model.receiver.channel import on_time_samples

ROLLOFFS = [0.1, 0.15, 0.25, 0.35, 0.6, 1]
MOST_LOSS = {"qam128": 0.2, "qam256": 0.3}
"""Decibels. The others may lose 0.15, which is half of what a whole receiver may."""


class Link:
    def __init__(self, modulation, ratio, rolloff, delay=0.75, symbols=4000):
        self.params = p = ReceiverParams(
            modulation=modulation, samples_per_symbol=ratio, rolloff=rolloff, center=0.1234
        )
        self.rng, self.delay = np.random.default_rng(1), delay
        self.sent = self.rng.choice(p.constellation.points, symbols)
        self.signal = self.wave(self.sent)
        self.noise_power = 10 ** (-p.constellation.working_snr / 10)

    def wave(self, sent, offset=0.0):
        p = self.params
        return shaped_bursts(
            self.rng, sent, p.samples_per_symbol,
            rolloff=p.rolloff, center=p.center, offset=offset, delay=self.delay,
        ).received  # fmt: skip

    def error_power(self, symbols):
        kept = slice(50, len(self.sent) - 50)
        symbols, sent = symbols[kept], self.sent[kept]
        return np.mean(abs(symbols * np.vdot(sent, sent) / np.vdot(sent, symbols) - sent) ** 2)

    def error_of(self, received):
        return self.error_power(on_time_samples(self.params, received, self.delay))

    def loss(self):
        p, ratio = self.params, self.params.samples_per_symbol
        snr = p.constellation.working_snr - 10 * np.log10(ratio)
        received = (self.signal + noise(self.rng, self.signal.shape, snr)) / 2
        perfect = np.concatenate([*matched_filter([received], ratio, p.center, p.rolloff)])
        on_time = perfect[round(self.delay * OVERSAMPLING) :: OVERSAMPLING]
        return 10 * np.log10(self.error_of(received) / self.error_power(on_time))

    def loss_by_neighbour(self):
        """Its band touches the signal's, and it takes the ADC's range."""
        theirs = self.rng.choice(self.params.constellation.points, len(self.sent))
        neighbour = self.wave(theirs, 1 + self.params.rolloff)
        alone, beside = self.error_of(self.signal), self.error_of(self.signal / 10 + neighbour)
        return 10 * np.log10((self.noise_power + beside) / (self.noise_power + alone))


def tap_count(modulation, rolloff, **settings):
    params = ReceiverParams(modulation=modulation, rolloff=rolloff, **settings)
    return len(params.synchronizer.matched_filter.filters.taps)


@pytest.mark.long_except("qpsk-0.35", "qam256-0.15", "qam64-1")
@pytest.mark.parametrize("rolloff", ROLLOFFS)
@pytest.mark.parametrize("modulation", CONSTELLATIONS)
def test_the_loss_is_small_at_any_ratio(modulation, rolloff):
    for ratio, delay in [(2, 0.5), (2, 0.75), (2.05, 0.75), (3.3, 0.75), (8.1, 0.75)]:
        loss = Link(modulation, ratio, rolloff, delay).loss()
        assert -0.05 < loss < MOST_LOSS.get(modulation, 0.15), (ratio, delay)


@pytest.mark.long_except("psk8-0.1", "qam256-0.35", "qam64-1")
@pytest.mark.parametrize("rolloff", ROLLOFFS)
@pytest.mark.parametrize("modulation", CONSTELLATIONS)
def test_a_neighbour_20_db_stronger_costs_under_half_a_decibel(modulation, rolloff):
    # At a ratio under the first, the ADC itself folds the neighbour onto the signal.
    ratios = [2 * (1 + rolloff), 2.1 * (1 + rolloff), 4.1, 5, 11.7]
    # The datasheet gives this one exception, where the neighbour's image touches the signal too.
    for ratio in ratios[(modulation, rolloff) == ("qam256", 0.1) :]:
        for delay in (0.5, 0.75):
            link = Link(modulation, ratio, rolloff, delay)
            assert link.loss_by_neighbour() < 0.5, (ratio, delay)


@pytest.mark.long_except("qpsk-301.7")
@pytest.mark.parametrize("ratio", [301.7, 2048.5, 4096])
@pytest.mark.parametrize("modulation", ["qpsk", "qam256"])
def test_a_high_ratio_is_as_good(modulation, ratio):
    link = Link(modulation, ratio, 0.35, symbols=300)
    assert link.error_of(link.signal) < link.noise_power / 50
    assert link.loss_by_neighbour() < 0.5


@pytest.mark.parametrize("modulation", CONSTELLATIONS)
def test_the_length_suits_the_rolloff(modulation):
    for rolloff in np.linspace(0.1, 1, 19).tolist():
        assert 9 <= tap_count(modulation, rolloff) <= max(17, 6.5 / rolloff), rolloff


def test_the_usual_builds_are_short_and_no_snr_makes_one_endless():
    assert (tap_count("qpsk", 0.35), tap_count("qam64", 0.35)) == (9, 13)
    assert tap_count("qpsk", 0.35, snr=0) == 9
    assert tap_count("qpsk", 0.35, snr=50) == tap_count("qpsk", 0.35, snr=35) <= 25
