"""The golden model of quick seeds, from a short run of samples whose angles can be trusted.

Known symbols can be. So can PSK that is clean enough for its angle to advance steadily, once the
data is taken off it. That catches a burst within some 25 symbols of its start, wherever it falls
in the correlators' period.
"""

from typing import NamedTuple

from ..arrays import Ints
from ..fixed import FLOOR, SATURATE, WRAP, narrow
from ..jit import compiled
from .design import KNOWN_RING, AcquisitionDesign
from .plan import PACE_LEAK_BITS, QUICK, RUN_BITS, RUN_LEAD_BITS, RUN_LENGTH

NO_SEED = -1


class RunState(NamedTuple):
    run: int = 0
    turn: int = 0
    anchor: int = 0
    previous: int = 0
    was_known: int = 0
    step: int = 0
    pace: int = 0
    steady: int = 0


@compiled
def seed_from_runs(
    d: AcquisitionDesign, state: RunState, magnitudes: Ints, angles: Ints, known: Ints, seeds: Ints
) -> RunState:
    """Fill ``seeds`` with (schedule, phase, frequency) for each next sample, or ``NO_SEED``."""
    f, (run, turn, anchor, previous, was_known, step, pace, steady) = d.formats, state
    for n in range(len(angles)):
        seeds[n, 0] = QUICK if run == RUN_LENGTH else NO_SEED
        if run == RUN_LENGTH:
            phase, fraction = (
                (anchor << RUN_BITS) + (turn << RUN_LEAD_BITS),
                f.angle.fraction + RUN_BITS,
            )
            seeds[n, 1] = narrow(phase, fraction, f.phase, FLOOR, WRAP)
            seeds[n, 2] = narrow(turn, fraction, f.frequency, FLOOR, WRAP)

        is_strong = narrow(magnitudes[n], f.magnitude.fraction, KNOWN_RING, FLOOR, SATURATE) > 0
        is_trusted = known[n] or (d.is_psk and steady and is_strong)
        stride = narrow(step << d.symmetry_bits, f.angle.fraction, f.power_angle, FLOOR, WRAP)
        surprise = narrow(stride - pace, f.power_angle.fraction, f.power_angle, FLOOR, WRAP)
        steady = int(surprise >> (f.power_angle.fraction - 2) in (-1, 0))
        pace += surprise >> PACE_LEAK_BITS

        # Between unknown symbols, a step is known only to within a sector.
        ambiguity = d.symmetry_bits if d.is_psk and not (known[n] and was_known) else 0
        step = narrow((angles[n] - previous) << ambiguity, f.angle.fraction, f.angle, FLOOR, WRAP)
        step, previous, was_known = step >> ambiguity, angles[n], known[n]
        if run <= 1 << RUN_BITS:
            turn, anchor = turn + step if run else 0, angles[n]
        run = run + 1 if is_trusted else 0
    return RunState(run, turn, anchor, previous, was_known, step, pace, steady)
