"""The golden model of what ``ekf-fast`` measures on blocks of symbols: level and error power.

The gain is kept as its logarithm, so that the level's loop acts the same at any level. It too is
a Kalman filter in gears: it averages ever longer, until the errors surprise it.
"""

from typing import NamedTuple

from ..arrays import Ints
from ..fixed import FLOOR, NEAREST, SATURATE, add, narrow
from ..jit import compiled
from .design import LEVEL_LEAK_BITS, EkfFastDesign, LevelDesign
from .plan import MER_BLOCK_BITS

SETTLED = 16
"""Blocks since a surprise, from which on the level's gear stays. Reset starts there."""
LOCKED_SHIFT = 2
"""Decisions tell the level far better than magnitudes do, so under lock it need not be slow."""


class LevelState(NamedTuple):
    log_level: int = 0
    leaky: int = 0
    blocks: int = SETTLED


@compiled
def gain_of(d: LevelDesign, log_level: int) -> int:
    """2**log_level, with straight lines between the octaves."""
    fraction = d.formats.log_level.fraction
    octave = (log_level >> fraction) + d.gain.integer
    return (log_level % (1 << fraction) + (1 << fraction)) << octave


@compiled
def level_shift(blocks: int, locked: int) -> int:
    """A block's mean error counts 2**-shift."""
    shift = 0
    while blocks >> (shift + 1):
        shift += 1
    return min(shift, LOCKED_SHIFT) if locked else shift


@compiled
def update_level(d: LevelDesign, state: LevelState, total: int, locked: int) -> LevelState:
    """Take in the ``total`` of a block's errors, which is positive if the level is too low."""
    f = d.formats
    if total > d.faint:
        return LevelState(0, 0, SETTLED)
    leaky, blocks = state.leaky - (state.leaky >> LEVEL_LEAK_BITS) + total, state.blocks
    if not -d.surprise <= leaky < d.surprise:
        leaky, blocks = 0, 1
    step = total >> level_shift(blocks, locked)
    log_level = add(
        state.log_level, f.log_level.fraction, step, d.total.fraction, f.log_level, FLOOR, SATURATE
    )
    return LevelState(log_level, leaky, min(blocks + 1, SETTLED))


@compiled
def measure(
    d: EkfFastDesign, magnitudes: Ints, known: Ints, known_bits: Ints,
    symbols: Ints, bits: Ints, locks: Ints,
) -> tuple[int, int]:  # fmt: skip
    """The sums of these samples' level errors and of their residuals' powers."""
    f = d.formats
    level_total = power_total = 0
    for n in range(len(magnitudes)):
        outward = 0
        for part in range(2):
            point = d.grid[bits[n], part]
            residual = narrow(
                symbols[n, part] - point, f.symbol.fraction, f.residual, FLOOR, SATURATE
            )
            outward += residual * ((point > 0) - (point < 0))
            power_total += residual**2

        if locks[n] and not known[n]:
            level_total += narrow(-outward, f.residual.fraction, f.level_error, NEAREST, SATURATE)
        else:
            # Halving takes out most of the CORDIC's gain, to match the other scale.
            short = (d.point_magnitudes[known_bits[n]] if known[n] else d.level.aim) - magnitudes[n]
            level_total += narrow(short, f.magnitude.fraction + 1, f.level_error, NEAREST, SATURATE)
    return level_total, power_total


@compiled
def mean_power(d: EkfFastDesign, total: int) -> int:
    f = d.formats
    return narrow(total, 2 * f.residual.fraction + MER_BLOCK_BITS, f.error_power, FLOOR, SATURATE)
