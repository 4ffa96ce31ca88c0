"""Lindbom's KLMS tracker in floating point."""

import numpy as np

from ..arrays import Complexes, Ints
from ..channel import Tracking, training_bits
from ..constellation import nearest
from ..jit import compiled
from ..klms.gains import Gains
from ..klms.params import KlmsParams


def klms(params: KlmsParams, samples: Complexes, training: Complexes) -> Tracking:
    """Track one burst: on ``training`` while it lasts, then on the tracker's own decisions."""
    decisions, taps = _run(
        np.ascontiguousarray(samples, np.complex128),
        training_bits(np.asarray(training), len(samples), params.constellation),
        params.constellation.points,
        params.taps,
        Gains(*map(float, params.gains)),
    )
    return Tracking(decisions=decisions, taps=taps)


@compiled
def _run(
    samples: Complexes, known: Ints, points: Complexes, length: int, gains: Gains
) -> tuple[Complexes, Complexes]:
    decisions = np.empty(len(samples), np.complex128)
    predictions = np.empty((len(samples), length), np.complex128)
    taps, slopes, symbols = np.zeros((3, length), np.complex128)

    for n, residual in enumerate(samples):
        for k in range(length - 1, 0, -1):
            symbols[k] = symbols[k - 1]
            residual -= taps[k] * symbols[k]
        bits = known[n] if n < len(known) else nearest(residual * taps[0].conjugate(), points)
        symbols[0] = decisions[n] = points[bits]

        error = residual - taps[0] * symbols[0]
        for k in range(length):
            predictions[n, k] = tap = taps[k]
            update = symbols[k].conjugate() * error
            taps[k] += slopes[k] - gains.damping * tap + gains.tap_gain * update
            slopes[k] += gains.slope_gain * update - gains.stiffness * tap
    return decisions, predictions
