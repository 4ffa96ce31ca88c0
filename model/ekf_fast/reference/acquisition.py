"""Blind seeds, from the M-th power of the samples, once in each period of the timetable."""

import cmath
import math

from ...arrays import Complexes
from ...jit import compiled
from ..acquisition import AcquisitionState
from ..constants import LAG_RATIO_BITS, SEED_DELAY
from ..long_sums import LongSumState, add_signs, are_due, end_period, reaches
from ..signals import Offer
from ..timetable import Timetable
from .correlator import correlate
from .design import FloatDesign, interpolate
from .signals import BlindSeed, Sample, Wishes, wrapped


@compiled
def blind_seed(
    d: FloatDesign, s: AcquisitionState, powers: Complexes, sample: Sample, afresh: bool,
    wishes: Wishes,
) -> BlindSeed:  # fmt: skip
    """Keep the sample's M-th power in ``powers``. With ``afresh``, the next one begins a period."""
    t, symmetry, powers[s.position] = d.timetable, d.symmetry, raise_to_power(d, sample)
    s.position = 0 if afresh else s.position + 1
    if s.position == t.period:
        s.position = 0
        offer, frequency = find_frequency(d, s.long_sums, powers)
        phase = find_phase(t, powers, frequency, t.phase_start, t.period)
        # The M-th root.
        phase, frequency = phase / symmetry, frequency / symmetry
        return BlindSeed(True, offer, phase, frequency, frequency * (t.period + SEED_DELAY))
    if 0 < s.position == d.seeding.early_seed and wishes.wants_early:
        phase = find_phase(t, powers, 0.0, 0, s.position)
        return BlindSeed(False, Offer.EARLY.value, phase / symmetry, 0.0, 0.0)
    return BlindSeed(False, Offer.NOTHING.value, 0.0, 0.0, 0.0)


@compiled
def raise_to_power(d: FloatDesign, sample: Sample) -> complex:
    """With its ring's weight as the magnitude."""
    weight = 1.0 if sample.known else interpolate(d.weights, abs(sample.r))
    return cmath.rect(weight, d.symmetry * cmath.phase(sample.r))


@compiled
def find_frequency(d: FloatDesign, sums: LongSumState, powers: Complexes) -> tuple[int, float]:
    """The period's ``Offer``, and the M-th power's frequency. Each lag refines the one before."""
    window, frequency = powers[: d.timetable.frequency_window], 0.0
    first = correlate(window[1:], window)
    is_credible = reaches(first.real, first.imag, d.credible)
    takes_sums = are_due(sums) and not is_credible
    for index in range(d.timetable.lags):
        lag = 1 << (LAG_RATIO_BITS * index)
        correlation = correlate(window[lag:], window)
        long_re, long_im = add_signs(sums, index, correlation.real < 0, correlation.imag < 0)
        if takes_sums:
            correlation = complex(long_re, long_im)
        excess = cmath.phase(correlation * cmath.rect(1.0, -lag * frequency))
        frequency += excess / lag
    offer = end_period(sums, is_credible, takes_sums, d.seeding)
    return offer, wrapped(frequency, 2 * math.pi)


@compiled
def find_phase(t: Timetable, powers: Complexes, frequency: float, start: int, due: int) -> float:
    """That of the M-th power at sample ``due``: a window's offset from an NCO that is then at 0."""
    correlation = 0j
    for n in range(start, start + t.phase_window):
        nco = cmath.rect(1.0, frequency * (n - due))
        correlation += powers[n] * nco.conjugate()
    return cmath.phase(correlation)
