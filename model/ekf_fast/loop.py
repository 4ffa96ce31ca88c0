"""The golden model of the Kalman loop of ``ekf-fast``, and of its lock detector."""

from typing import NamedTuple

from ..arrays import Ints
from ..fixed import FLOOR, SATURATE, WRAP, narrow
from ..jit import compiled
from .design import LoopDesign
from .plan import FIRST_GEAR_BITS, GEARS, LOOP_DELAY


class LoopState(NamedTuple):
    phase: int = 0
    frequency: int = 0
    evidence: int = 0
    locked: int = 0
    age: int = 0
    """Samples since reset or the last seed that was taken."""


@compiled
def gear_at(age: int) -> int:
    gear = 0
    while gear < GEARS - 1 and age >> (FIRST_GEAR_BITS + gear):
        gear += 1
    return gear


@compiled
def run_loop(
    d: LoopDesign, state: LoopState, late: Ints, magnitudes: Ints, angles: Ints,
    seeds: Ints, first_seed_after: int, period: int,
    offsets: Ints, phases: Ints, frequencies: Ints, locks: Ints,
) -> LoopState:  # fmt: skip
    """Fill the last four arrays with each sample's derotated angle and the state it met.

    ``late`` is a ring of (phase step, frequency step, score) that are measured but not yet due.
    """
    f = d.formats
    phase, frequency, evidence, locked, age = state
    seed, next_seed_after = 0, first_seed_after
    for n in range(len(angles)):
        predicted = narrow(phase, f.phase.fraction, f.angle, FLOOR, WRAP)
        offsets[n] = narrow(angles[n] - predicted, f.angle.fraction, f.angle, FLOOR, WRAP)
        phases[n] = narrow(phase, f.phase.fraction, f.phase_out, FLOOR, WRAP)
        frequencies[n] = narrow(frequency, f.frequency.fraction, f.frequency_out, FLOOR, WRAP)
        locks[n] = locked

        # Measure, and weigh with the Kalman gains that are scheduled for this age.
        ring = narrow(magnitudes[n], f.magnitude.fraction, f.ring, FLOOR, SATURATE)
        bearing = narrow(offsets[n] << d.symmetry_bits, f.angle.fraction, f.bearing, FLOOR, WRAP)
        error, gear, slot = d.errors[ring, bearing], gear_at(age), age % LOOP_DELAY
        fraction = f.error.fraction + d.phase_gain_format.fraction
        late[slot, 0] = narrow(error * d.phase_gains[gear], fraction, f.phase, FLOOR, WRAP)
        fraction = f.error.fraction + d.frequency_gain_format.fraction
        late[slot, 1] = narrow(error * d.frequency_gains[gear], fraction, f.frequency, FLOOR, WRAP)
        late[slot, 2] = d.scores[ring, bearing]

        if n == next_seed_after:
            seed, next_seed_after = seed + 1, next_seed_after + period
            if not locked:
                phase, frequency, evidence, age = seeds[seed - 1, 0], seeds[seed - 1, 1], 0, 0
                late[:] = 0
                continue

        # Predict the next sample's phase, with the oldest measurement applied.
        age += 1
        phase_step, frequency_step, score = late[age % LOOP_DELAY]
        phase += narrow(frequency, f.frequency.fraction, f.phase, FLOOR, WRAP) + phase_step
        phase = narrow(phase, f.phase.fraction, f.phase, FLOOR, WRAP)
        frequency = narrow(
            frequency + frequency_step, f.frequency.fraction, f.frequency, FLOOR, WRAP
        )

        # A sequential test: lock comes when the evidence overflows, and goes when it runs out.
        total = evidence + score
        evidence = narrow(total, f.evidence.fraction, f.evidence, FLOOR, SATURATE)
        if total != evidence:
            locked = int(total > evidence)
    return LoopState(phase, frequency, evidence, locked, age)
