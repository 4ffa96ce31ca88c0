"""The probes behind range analysis, against totals worked out in NumPy."""

import numpy as np
import pytest

from kalsync.model import fixed
from kalsync.model.fixed import FLOOR, NEAREST, SATURATE, UQ, WRAP, Probe, Q, narrow, watch


def probed(word_format):
    return word_format._replace(probe=Probe())


@pytest.mark.parametrize("overflow", [SATURATE, WRAP])
@pytest.mark.parametrize("rounding", [FLOOR, NEAREST])
def test_narrowing_is_recorded_and_not_changed(rounding, overflow):
    words, to = np.random.default_rng(1).integers(-900, 900, 300), probed(Q(2, 4))
    kept = np.array([narrow(word, 8, to, rounding, overflow) for word in words])
    assert kept.tolist() == [narrow(word, 8, Q(2, 4), rounding, overflow) for word in words]

    exact = words / 256
    rounded = np.floor(exact * 16 + 0.5 * (rounding == NEAREST))
    assert to.probe[fixed.COUNT] == to.probe[fixed.INEXACT] == 300
    assert (to.probe[fixed.LOWEST], to.probe[fixed.HIGHEST]) == (exact.min(), exact.max())
    assert to.probe[fixed.SATURATIONS] == np.sum((rounded < -32) | (rounded > 31)) > 0
    assert to.probe[fixed.SQUARED_ERROR] == pytest.approx(np.sum((kept / 16 - exact) ** 2))


def test_an_angle_loses_nothing_by_wrapping():
    angle = probed(Q(0, 4))
    assert narrow(0b1_0011_01, 6, angle, FLOOR, WRAP) == 0b0011
    assert angle.probe[fixed.SATURATIONS] == 0
    assert angle.probe[fixed.HIGHEST] == 0b0011_01 / 64
    assert angle.probe[fixed.SQUARED_ERROR] == (1 / 64) ** 2


def test_quantizing_is_recorded_for_arrays_and_scalars():
    to = probed(Q(1, 2))
    assert to.quantize([[0.3, -0.5], [1.75, 0]]).tolist() == [[1, -2], [3, 0]]
    assert to.quantize(-0.6) == -2
    assert to.probe.tolist() == pytest.approx([5, -0.6, 1.75, 1, 5, 0.05**2 + 1 + 0.1**2])


def test_a_watched_word_counts_as_exact_unless_it_overflows():
    to = probed(UQ(2, 2))
    watch(15, to)
    watch(17, to)
    assert to.probe.tolist() == [2, 3.75, 4.25, 1, 1, 0.25]


def test_formats_with_different_probes_differ():
    first, second = probed(Q(1, 2)), probed(Q(1, 2))
    assert first != second
    assert len({first, second, first._replace()}) == 2
