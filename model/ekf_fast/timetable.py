"""When each part of the blind acquisition happens, within its period."""

from typing import NamedTuple

from ..cordic import cordic_stages
from .constants import LAG_RATIO_BITS, SEED_DELAY


class Latencies(NamedTuple):
    """The samples that pass while hardware works. The RTL adds up its own, and checks them."""

    power: int
    """From a sample to its M-th power."""
    product: int
    """From two powers to their product, at a correlator's adder."""
    angle: int
    """From a correlation to its angle."""
    refinement: int
    """From a lag's angle to the frequency. The lags follow each other at this interval."""
    seed: int
    """From the angle of the phase's correlation to the seed."""


def latencies_for(angle_bits: int) -> Latencies:
    """With ``angle_bits`` in ``power_angle``."""
    # A register chooses the correlation, and another folds it into the CORDIC's half-plane.
    return Latencies(power=2, product=3, angle=2 + cordic_stages(angle_bits), refinement=2, seed=2)


class Timetable(NamedTuple):
    """One period of acquisition, in samples from its start. It ends in a seed, and repeats."""

    lags: int
    """How many lags are correlated: 1, 4, 16 and so on."""
    frequency_window: int
    """The samples from 0 up to this give the frequency."""
    first_sum: int
    """On this sample the first lag's long sum is stored. The others follow at ``sum_interval``."""
    sum_interval: int
    phase_start: int
    phase_window: int
    """So many samples from ``phase_start`` on give the phase."""
    period: int
    early_seed: int
    """After so many samples, the first ``phase_window`` of them can give a seed. Or 0, for none."""

    @property
    def longest_lag_bits(self) -> int:
        return LAG_RATIO_BITS * (self.lags - 1)


def lay_out(
    lags: int, frequency_window: int, phase_window: int, symmetry: int, latency: Latencies
) -> Timetable:
    """The shortest period that holds both windows, and the hardware's work after each."""
    # The NCO runs beside the M-th powers, so their latency does not count here.
    phase_start = frequency_window + latency.product + latency.angle + lags * latency.refinement
    to_seed = latency.power + latency.product + latency.angle + latency.seed
    seed_step = phase_start + phase_window + to_seed
    period = seed_step + 1
    # The frequency is known only to 1/M. From a preamble's end to the blind seed, each of these
    # aliases must gain whole turns on the carrier, or the anchor would carry a wrong phase.
    period += -(period + SEED_DELAY) % symmetry
    early_seed = phase_window + to_seed + 1
    return Timetable(
        lags=lags,
        frequency_window=frequency_window,
        first_sum=frequency_window + latency.power + latency.product + 1,
        sum_interval=latency.refinement,
        phase_start=phase_start,
        phase_window=phase_window,
        period=period,
        early_seed=early_seed if early_seed < frequency_window else 0,
    )
