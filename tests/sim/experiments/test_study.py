import numpy as np
import pytest

from kalsync.sim.experiments.study import crossing, is_alike, judge


@pytest.mark.parametrize(
    ("holds", "verdict"),
    [
        (True, True),
        ([[True, True]], True),
        ([True, False], False),
        (np.nan < 1, False),
        ([], False),
    ],
)
def test_a_claim_holds_only_if_every_comparison_does(holds, verdict):
    claim = judge("claim", paper="paper", measured="measured", holds=holds, why="cause")
    assert claim.holds is verdict
    assert claim.why == ("" if verdict else "cause")


def test_figures_are_alike_within_a_factor_either_way():
    assert is_alike([1, 3], [1.5, 2], 1.5)
    assert not is_alike([1, 3.1], [1.5, 2], 1.5)
    assert not is_alike(1, 1.6, 1.5)
    assert not is_alike(np.inf, np.inf, 1.5)


@pytest.mark.parametrize(
    ("curve", "place"),
    [([4, 2, 0, 0], 25), ([4, 0, 2, 0], 35), ([0, 0, 0, 0], 10), ([4, 0, 0, 2], np.inf)],
)
def test_a_crossing_is_the_last_fall_through_the_level(curve, place):
    assert crossing([10, 20, 30, 40], curve, 1) == place
