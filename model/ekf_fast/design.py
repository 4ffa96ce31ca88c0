"""The tables and constants of ``ekf-fast``, which its golden model and its RTL share."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..arrays import Ints, Reals
from ..cordic import CORDIC_GAIN, Cordic, design_cordic
from ..errors import InputError
from ..fixed import Format, fitted
from ..payload import to_pairs
from ..phasor import phasor_table
from .likelihood import lock_scores, log_unlocked, phase_errors, ring_weight
from .params import EkfFastFormats, EkfFastParams
from .plan import Plan, Timetable, plan_ekf_fast


class AcquisitionDesign(NamedTuple):
    formats: EkfFastFormats
    timetable: Timetable
    symmetry_bits: int
    weights: Ints
    """Signed, by ``weight_ring``."""
    votes: Ints
    """(re, im) of a product of two samples, by their two weights and the angle between them."""
    cordic: Cordic
    """Finds the angle of a sum of votes."""


class LoopDesign(NamedTuple):
    formats: EkfFastFormats
    symmetry_bits: int
    errors: Ints
    """The phase detector, by ring and bearing, scaled to fill its format."""
    scores: Ints
    """The lock detector, by ring and bearing."""
    phase_gains: Ints
    """By gear: turns for an error of full scale."""
    phase_gain_format: Format
    frequency_gains: Ints
    """By gear: cycles per symbol for an error of full scale."""
    frequency_gain_format: Format


class EkfFastDesign(NamedTuple):
    formats: EkfFastFormats
    bits: int
    cordic: Cordic
    acquisition: AcquisitionDesign
    loop: LoopDesign
    phasors: Ints
    """By rotation. They also take a magnitude to the constellation's scale."""


@lru_cache(maxsize=32)
def design_ekf_fast(params: EkfFastParams) -> EkfFastDesign:
    f, constellation, plan = params.formats, params.constellation, plan_ekf_fast(params)
    symmetry_bits = constellation.symmetry.bit_length() - 1
    return EkfFastDesign(
        formats=f,
        bits=constellation.bits,
        cordic=design_cordic(f.sample, f.magnitude.fraction, f.angle),
        acquisition=_design_acquisition(params, plan, symmetry_bits),
        loop=_design_loop(params, plan, symmetry_bits),
        phasors=phasor_table(f.rotation, f.phasor, constellation.scale / CORDIC_GAIN),
    )


def _cell_middles(address: Format) -> Reals:
    return (np.arange(1 << address.width) + 0.5) * address.step


def _design_acquisition(params: EkfFastParams, plan: Plan, symmetry_bits: int) -> AcquisitionDesign:
    f = params.formats
    magnitudes = _cell_middles(f.weight_ring) / CORDIC_GAIN
    weights = ring_weight(magnitudes, params.constellation, plan.weight_noise)
    weights = np.rint(weights / abs(weights).max() * f.weight.highest).astype(np.int64)

    levels = np.arange(f.weight.highest + 1) / f.weight.highest
    # A cell holds whole steps of power_angle from its lower edge, so its middle is half a step low.
    angles = _cell_middles(f.vote_angle) - f.power_angle.step / 2
    products = levels[:, None, None] * levels[:, None] * np.exp(2j * np.pi * angles)
    votes = to_pairs(products * f.vote.value(f.vote.highest), f.vote)

    cordic = design_cordic(f.correlation, f.correlation.fraction, f.power_angle)
    return AcquisitionDesign(f, plan.timetable, symmetry_bits, weights, votes, cordic)


def _design_loop(params: EkfFastParams, plan: Plan, symmetry_bits: int) -> LoopDesign:
    f, constellation = params.formats, params.constellation
    magnitudes = _cell_middles(f.ring) / CORDIC_GAIN
    bearings = 2 * np.pi * _cell_middles(f.bearing) / constellation.symmetry
    cells = magnitudes[:, None] * np.exp(1j * bearings)

    # Far outside the constellation a sample is an overload, not a measurement.
    reach = abs(constellation.points).max() + max(constellation.spacing, 3 * plan.score_noise**0.5)
    plausible = (magnitudes < reach)[:, None]
    errors = phase_errors(cells.ravel(), constellation.points, plan.error_noise)
    full_scale = min(abs(errors).max(), constellation.spacing)
    errors = f.error.quantize(errors.reshape(cells.shape) * plausible / full_scale)
    errors = np.maximum(errors, -f.error.highest)  # a lopsided detector would bias the phase

    unlocked = np.repeat(log_unlocked(magnitudes, constellation, plan.score_noise), len(bearings))
    scores = lock_scores(cells.ravel(), constellation.points, plan.score_noise, unlocked)
    scores = np.where(plausible, f.score.quantize(scores.reshape(cells.shape)), -1)

    def gain_words(radians: Reals) -> tuple[Ints, Format]:
        turns = radians * full_scale / (2 * np.pi)
        word_format = fitted(f.gain, turns.max())
        words = word_format.quantize(turns)
        if words.min() == 0:
            raise InputError(
                f"format gain = {f.gain} is too short for this design: the tracking gain rounds "
                f"to zero. Widen it, or raise doppler_rate"
            )
        return words, word_format

    return LoopDesign(
        f, symmetry_bits, errors, scores,
        *gain_words(plan.phase_gains), *gain_words(plan.frequency_gains),
    )  # fmt: skip
