"""``ekf-fast`` in floating point: the same plan and delays, with functions in place of tables."""

import math

import numpy as np

from ..arrays import Bools, Complexes, Reals
from ..carrier import Recovery
from ..ekf_fast.likelihood import lock_score, log_unlocked, phase_error, ring_weight
from ..ekf_fast.loop import gear_at
from ..ekf_fast.params import EkfFastParams
from ..ekf_fast.plan import LAG_RATIO_BITS, LOOP_DELAY, Plan, Timetable, plan_ekf_fast
from ..jit import compiled
from .common import recovery

_MAGNITUDES = np.linspace(0, 4, 2001)
"""The Bessel functions of a sample's magnitude are interpolated between these."""


def ekf_fast(params: EkfFastParams, samples: Complexes) -> Recovery:
    """Recover the carrier of one burst."""
    samples = np.ascontiguousarray(samples, np.complex128)
    constellation, plan = params.constellation, plan_ekf_fast(params)
    magnitudes, angles = np.minimum(abs(samples), _MAGNITUDES[-1]), np.angle(samples)

    weights = ring_weight(_MAGNITUDES, constellation, plan.weight_noise)
    powers = np.interp(magnitudes, _MAGNITUDES, weights) * np.exp(
        1j * constellation.symmetry * angles
    )
    seeds = _seeds(plan.timetable, powers) / constellation.symmetry

    unlocked = log_unlocked(_MAGNITUDES, constellation, plan.score_noise)
    estimates = _run_loop(
        plan,
        magnitudes * np.exp(1j * angles),
        np.interp(magnitudes, _MAGNITUDES, unlocked),
        constellation.points,
        seeds,
        2.0**params.formats.evidence.integer,
    )
    return recovery(params, samples, *estimates)


def _seeds(t: Timetable, powers: Complexes) -> Reals:
    """The phase and frequency of the M-th power after each whole period, in radians."""
    periods = powers[: len(powers) // t.period * t.period].reshape(-1, t.period)
    window = periods[:, : t.frequency_window]
    frequency = np.zeros(len(periods))
    for index in range(t.lags):
        lag = 1 << (LAG_RATIO_BITS * index)
        correlation = np.sum(window[:, lag:] * window[:, :-lag].conj(), axis=1)
        frequency += np.angle(correlation * np.exp(-1j * lag * frequency)) / lag
    frequency = np.angle(np.exp(1j * frequency))

    times = np.arange(t.phase_start, t.phase_start + t.phase_window)
    carried_forward = periods[:, times] * np.exp(1j * frequency[:, None] * (t.period - times))
    return np.stack([np.angle(carried_forward.sum(axis=1)), frequency], axis=1)


@compiled
def _run_loop(
    plan: Plan, samples: Complexes, unlocked: Reals, points: Complexes, seeds: Reals, enough: float
) -> tuple[Reals, Reals, Bools]:
    phases, frequencies = np.empty(len(samples)), np.empty(len(samples))
    locks = np.empty(len(samples), np.bool_)
    phase = frequency = evidence = 0.0
    locked, age, late = False, 0, np.zeros((LOOP_DELAY, 3))

    for n, sample in enumerate(samples):
        phases[n], frequencies[n], locks[n] = phase, frequency, locked
        z = sample * complex(math.cos(phase), -math.sin(phase))
        error, gear = phase_error(z, points, plan.error_noise), gear_at(age)
        late[age % LOOP_DELAY] = (
            plan.phase_gains[gear] * error,
            plan.frequency_gains[gear] * error,
            lock_score(z, points, plan.score_noise, unlocked[n]),
        )

        if (n + 1) % plan.timetable.period == 0 and not locked:
            phase, frequency = seeds[n // plan.timetable.period]
            evidence, age, late[:] = 0.0, 0, 0.0
            continue

        age += 1
        phase_step, frequency_step, score = late[age % LOOP_DELAY]
        phase += frequency + phase_step
        frequency += frequency_step
        evidence += score
        if not 0 <= evidence < enough:
            locked = evidence > 0
            evidence = enough if locked else 0.0
    return phases, frequencies, locks
