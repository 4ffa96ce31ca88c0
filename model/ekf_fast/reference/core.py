"""The float model's stages, joined as in ``../golden.py``."""

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Complexes, Ints, Reals
from ...constellation import UNKNOWN
from ...differential import design_differential
from ...floating import recovery
from ...jit import compiled, compiled_flat
from ...record import Record
from ...results import Recovery
from ..acquisition import AcquisitionState
from ..params import EkfFastParams
from ..quadrant import QuadrantState
from .acquisition import blind_seed
from .agc import AgcState, control_gain, is_steady, level_error
from .anchor import AnchorState, carry_phase
from .derotator import to_symbol
from .design import FloatDesign, design_float
from .front import expected_magnitude, to_sample
from .loop import LoopState, track
from .meters import MeterState, Residual, measure_power, residual_of
from .quadrant import find_quadrant
from .runs import RunState, quick_seed

_LEAST_POWER = 1e-12
"""Keeps the MER of a perfect signal finite."""


class State(Record):
    runs: RunState
    acquisition: AcquisitionState
    anchor: AnchorState
    loop: LoopState
    quadrant: QuadrantState
    meters: MeterState
    agc: AgcState
    count: int
    """Samples so far."""


class Results(NamedTuple):
    """For each sample."""

    gain: Reals
    phase: Reals
    frequency: Reals
    error_power: Reals
    locked: Bools


def new_state(params: EkfFastParams) -> tuple[State, Complexes]:
    """The state after reset, and the buffer of the blind acquisition."""
    loop = LoopState.new(phase=params.start_phase, frequency=2 * math.pi * params.start_frequency)
    return State.new(loop=loop), np.zeros(params.plan.timetable.period, np.complex128)


def new_results(length: int) -> Results:
    gain, phase, frequency, error_power = np.empty((4, length))
    return Results(gain, phase, frequency, error_power, np.empty(length, bool))


class Reporter:
    """Makes each piece's ``Recovery`` from its samples and their estimates."""

    def __init__(self, params: EkfFastParams) -> None:
        self._params = params
        self._differential, self._sector = design_differential(params.constellation, dvb_c=True), 0

    def report(self, samples: Complexes, out: Results) -> Recovery:
        params = self._params
        result = recovery(params, samples * out.gain, out.phase, out.frequency, out.locked)
        if params.measure_mer:
            mer = -10 * np.log10(np.maximum(out.error_power, _LEAST_POWER))
            result = dataclasses.replace(result, mer=mer)
        if params.differential:
            data, self._sector = self._differential.decode(
                result.bits.astype(np.int64), self._sector
            )
            result = dataclasses.replace(result, bits=data.astype(np.uint8))
        return result


class EkfFastReference:
    """A ``Receiver``."""

    def __init__(self, params: EkfFastParams) -> None:
        self._params, self._design, self._reporter = params, design_float(params), Reporter(params)
        self._state, self._powers = new_state(params)

    def process(self, samples: Complexes, known: Complexes, last: bool) -> Recovery:
        samples, out = np.array(samples, np.complex128), new_results(len(samples))
        bits = self._params.known_bits(known, len(samples))
        _run(self._design, self._state, self._powers, samples, bits, out)
        return self._reporter.report(samples, out)


@compiled_flat
def _run(
    d: FloatDesign, s: State, powers: Complexes, samples: Complexes, bits: Ints, out: Results
) -> None:
    for n in range(len(samples)):
        step(d, s, powers, samples[n], bits[n], out, n)


@compiled
def step(
    d: FloatDesign, s: State, powers: Complexes, r: complex, bits: int, out: Results, n: int
) -> Residual:
    """Take the sample ``r`` to row ``n`` of ``out``."""
    s.count += 1
    known, out.gain[n] = bits != UNKNOWN, s.agc.gain
    sample, received = to_sample(d, r, s.agc.gain, known, bits)

    # The seeds, the Kalman loop that they start, and the quadrant that the loop is in.
    quick = quick_seed(d, s.runs, sample, s.anchor.is_anchored)
    blind = blind_seed(d, s.acquisition, powers, sample, quick.valid)
    carried = carry_phase(s.anchor, quick, blind)
    estimate, derotated = track(d, s.loop, sample, quick, blind)
    quadrant = find_quadrant(d, s.quadrant, known, carried, estimate, derotated)

    # The symbol, and the estimate that gave it.
    z, out.phase[n] = to_symbol(d, received, estimate.phase, quadrant)
    out.frequency[n], out.locked[n] = estimate.frequency, estimate.locked

    # The error power, and the AGC's gain.
    residual = residual_of(d, z)
    out.error_power[n] = measure_power(s.meters, residual, s.count)
    shortfall = expected_magnitude(d, known, bits) - abs(z)
    error = level_error(d, shortfall, residual, known, is_steady(d, received, estimate))
    control_gain(d, s.agc, error, s.count)
    return residual
