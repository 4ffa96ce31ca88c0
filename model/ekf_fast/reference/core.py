"""The float model's stages, joined as in ``../golden.py``."""

import dataclasses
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
from .loop import LoopState, restart_loop, track, wishes_of
from .meters import MeterState, Residual, measure_power, residual_of
from .quadrant import find_quadrant
from .runs import RunState, quick_seed
from .smoother import SmootherState, smooth

_LEAST_POWER = 1e-12
"""Keeps the MER of a perfect signal finite."""


class State(Record):
    runs: RunState
    acquisition: AcquisitionState
    anchor: AnchorState
    loop: LoopState
    quadrant: QuadrantState
    smoother: SmootherState
    meters: MeterState
    agc: AgcState
    count: int
    """Samples so far."""


class Results(NamedTuple):
    """For each sample."""

    sample: Complexes
    """After the AGC. Behind a smoother, it is an earlier one."""
    phase: Reals
    frequency: Reals
    error_power: Reals
    locked: Bools
    gear: Ints


def new_state(params: EkfFastParams) -> tuple[State, Complexes]:
    """The state after reset, and the buffer of the blind acquisition."""
    return State.new(), np.zeros(params.plan.timetable.period, np.complex128)


def new_results(length: int) -> Results:
    kinds = complex, float, float, float, bool, np.int64
    return Results._make(np.empty(length, kind) for kind in kinds)


class Reporter:
    """Makes each piece's ``Recovery`` from its estimates."""

    def __init__(self, params: EkfFastParams) -> None:
        self._params = params
        self._differential, self._sector = design_differential(params.constellation, dvb_c=True), 0

    def report(self, out: Results) -> Recovery:
        params = self._params
        result = recovery(params, out.sample, out.phase, out.frequency, out.locked)
        mer = -10 * np.log10(np.maximum(out.error_power, _LEAST_POWER))
        result = params.with_reports(result, mer, out.gear)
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
        lag = self._params.smoother_lag
        samples = np.append(samples, np.zeros(lag * last, np.complex128))
        bits, out = self._params.known_bits(known, len(samples)), new_results(len(samples))
        unfilled = max(lag - self._state.count, 0)
        _run(self._design, self._state, self._powers, samples, bits, out)
        return self._reporter.report(Results._make(array[unfilled:] for array in out))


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
    if s.count == 0:
        restart_loop(d, s.loop)
    s.count += 1
    known = bits != UNKNOWN
    sample, received = to_sample(d, r, s.agc.gain, known, bits)

    # The seeds, the Kalman loop that they start, and the quadrant that the loop is in.
    wishes = wishes_of(d, s.loop)
    quick = quick_seed(d, s.runs, sample, s.anchor.is_anchored, wishes)
    blind = blind_seed(d, s.acquisition, powers, sample, quick.valid, wishes)
    carried = carry_phase(s.anchor, quick, blind)
    estimate, derotated = track(d, s.loop, sample, quick, blind)
    quadrant = find_quadrant(d, s.quadrant, known, carried, estimate, derotated)

    # The symbol, and the estimate that gave it.
    out.sample[n], phase = received, estimate.phase
    if d.smoother_lag:
        out.sample[n], phase = smooth(s.smoother, received, estimate)
    z, out.phase[n] = to_symbol(d, out.sample[n], phase, quadrant)
    out.frequency[n], out.locked[n], out.gear[n] = (
        estimate.frequency,
        estimate.locked,
        estimate.gear,
    )

    # The error power, and the AGC's gain.
    residual = residual_of(d, z)
    out.error_power[n] = measure_power(s.meters, residual, s.count)
    shortfall = expected_magnitude(d, known, bits) - abs(received)
    error = level_error(d, shortfall, residual, known, is_steady(d, received, estimate))
    control_gain(d, s.agc, error, s.count)
    return residual
