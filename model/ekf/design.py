"""The tables and constants of ``ekf``, which its golden model and its RTL share."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..arrays import Ints
from ..fixed import CEILING, UQ
from ..payload import to_pairs
from ..phasor import phasor_table
from .params import INITIAL_VARIANCES, MEASUREMENTS, EkfFormats, EkfParams

PER_RADIAN_FORMAT = UQ(-2, 17)
PER_RADIAN = int(PER_RADIAN_FORMAT.quantize(1 / (2 * math.pi)))
"""Turns in a radian."""


class EkfDesign(NamedTuple):
    """Words throughout. Covariances are in units of the measurement noise's variance."""

    formats: EkfFormats
    measurement: int
    bits: int
    phasors: Ints
    """(cos, sin) times the constellation's scale, by rotation."""
    grid: Ints
    """Each point where a perfect ``symbol`` would lie, by its bits."""
    points: Ints
    """Each point over the constellation's scale, which a phasor or a symbol then cancels."""
    powers: Ints
    """Each point's |m|², as ``information``."""
    initial_p00: int
    initial_p11: int
    process_noise: tuple[int, int]
    """γ², indexed by the lock flag."""
    frequency_limit: int
    escape_clamp: bool
    lock_radius_squared: int
    intervals: tuple[int, int]
    windows: tuple[int, int]
    hits_needed: tuple[int, int]


@lru_cache(maxsize=32)
def design_ekf(params: EkfParams) -> EkfDesign:
    f, constellation = params.formats, params.constellation
    points, scale = constellation.points, constellation.scale

    def covariance(radians_squared: float, share_of_range: int) -> int:
        # Near the top of the format the gains are already at their limit, so the cap changes
        # little, and leaves room to grow. CEILING keeps the word above zero.
        word = f.covariance.quantize(radians_squared / (params.noise_power / 2), CEILING)
        return min(int(word), f.covariance.highest // share_of_range)

    lock_radius = params.lock_radius * constellation.spacing * scale
    return EkfDesign(
        formats=f,
        measurement=MEASUREMENTS.index(params.measurement),
        bits=constellation.bits,
        phasors=phasor_table(f.rotation, f.phasor, scale),
        grid=to_pairs(points * scale, f.symbol),
        points=to_pairs(points / scale, f.point),
        powers=f.information.quantize(np.abs(points) ** 2),
        initial_p00=covariance(INITIAL_VARIANCES[0], 4),
        initial_p11=covariance(INITIAL_VARIANCES[1], 8),
        process_noise=(
            covariance(params.gamma_acquire**2, 16),
            covariance(params.gamma_track**2, 16),
        ),
        frequency_limit=int(f.frequency.quantize(params.frequency_limit)),
        escape_clamp=params.escape_clamp,
        lock_radius_squared=math.ceil((lock_radius / f.residual.step) ** 2),
        intervals=params.intervals,
        windows=params.windows,
        hits_needed=params.hits_needed,
    )
