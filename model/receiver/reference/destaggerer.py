"""The destaggerer and its Costas loop, which make QPSK of OQPSK."""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Reals
from ...ekf_fast.reference.signals import wrapped
from ...jit import compiled
from ...record import Record
from ...schedule import gear_after
from ..costas import (
    DRAW_GEAR_BITS,
    DRAW_SHIFTS,
    EVIDENCE,
    FAR_BITS,
    LEAD_BITS,
    NOISE_LEAD,
    RESUMED_ROUND,
    ROUND_BITS,
)
from ..destaggerer import DestaggererParams
from ..timing_lock import Search
from .kalman import KalmanDesign, KalmanState, kalman_step
from .limits import limit_of, limited
from .mixer import mix

_MOST_EVIDENCE, _NOISE_LEAD = limit_of(EVIDENCE), NOISE_LEAD * EVIDENCE.step


class DestaggererDesign(NamedTuple):
    gain: float
    loop: KalmanDesign
    offset_delay: int


def design_destaggerer(params: DestaggererParams) -> DestaggererDesign:
    costas = params.costas
    return DestaggererDesign(params.gain, KalmanDesign(*costas.schedule, 0.5), costas.shift_delay)


class Arm(Record):
    lead: float
    earlier: complex


class DestaggererState(Record):
    angle: float
    step: float
    found: bool
    turned: complex
    """The latest sample, with no carrier."""
    direct: Arm
    between: Arm
    evidence: float
    has_found: bool
    age: int
    rounds: int
    symbols: int
    loop: KalmanState


def new_steps(params: DestaggererParams) -> Reals:
    """A circular buffer of each symbol's step, and whether the carrier was found."""
    return np.zeros((params.delay, 2))


@compiled
def destagger(
    d: DestaggererDesign, s: DestaggererState, steps: Reals, sample: complex, is_mid: bool,
    offset: float, search: int,
) -> tuple[complex, float]:  # fmt: skip
    """The sample of QPSK, and its rotation. ``offset`` is centring's, ``offset_delay`` ago."""
    angle, earlier = s.angle, s.turned
    s.turned = d.gain * mix(sample, angle)
    between = (earlier + s.turned) / 2
    if is_mid:
        s.direct.earlier, s.between.earlier = s.turned, between
    else:
        timed, oldest = search == Search.LOCKED, steps[s.symbols % len(steps)]
        s.step, s.found = oldest[0], oldest[1] == 1
        is_centred = timed and s.direct.lead > abs(s.between.lead)
        by_direct = _measure(s.direct, s.turned)
        by_between = _measure(s.between, between)
        innovation = by_direct + (0 if is_centred else by_between)

        found = s.has_found or timed
        step = kalman_step(d.loop, s.loop, s.age, innovation, _draw(s, search))
        oldest[0], oldest[1] = limited(step - offset, 0.5), found
        s.age, s.symbols = s.age + 1 if found else 0, s.symbols + 1

        evidence = s.evidence + abs(s.direct.lead) + abs(s.between.lead) - _NOISE_LEAD
        s.evidence = min(max(evidence, 0), _MOST_EVIDENCE)
        s.has_found = evidence >= _MOST_EVIDENCE or (s.has_found and evidence >= 0)
    s.angle = (angle + s.step / 2) % 1
    return complex(earlier.real, s.turned.imag), angle


@compiled
def _measure(s: Arm, later: complex) -> float:
    at_i, at_q = (s.earlier, later) if s.lead >= 0 else (later, s.earlier)
    advantage = abs(s.earlier.real) - abs(s.earlier.imag) + abs(later.imag) - abs(later.real)
    s.lead += (advantage - s.lead) / (1 << LEAD_BITS)
    return math.copysign(1, at_i.real) * at_i.imag - math.copysign(1, at_q.imag) * at_q.real


@compiled
def _draw(s: DestaggererState, search: int) -> float:
    timed, is_far = search == Search.LOCKED, abs(s.step) >= 2.0**-FAR_BITS
    draws = s.symbols % (1 << ROUND_BITS) == 0 and not timed and (is_far or not s.has_found)
    less = DRAW_SHIFTS[gear_after(s.rounds, DRAW_GEAR_BITS, len(DRAW_SHIFTS))]
    if timed:
        s.rounds = RESUMED_ROUND
    else:
        s.rounds = 0 if is_far or search == Search.AFRESH else s.rounds + draws
    return -s.step / (1 << less) if draws else 0.0


@compiled
def quarters_apart(phase: float, rotation: float) -> float:
    """The whole quarter turns by which ``ekf-fast`` is ahead of its rotation, all in turns."""
    apart = wrapped(phase - rotation, 1)
    return apart - wrapped(apart, 0.25)
