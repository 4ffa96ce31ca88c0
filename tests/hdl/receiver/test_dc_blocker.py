import numpy as np
import pytest

from kalsync.hdl.receiver.dc_blocker import DcBlocker
from kalsync.model.fixed import Q
from kalsync.model.receiver.dc_blocker import DcBlockerModel, DcBlockerParams
from tests.hdl.receiver.drive import check_pace, check_stage, random_words

BUILDS = {
    "three_gears": {"sample": Q(3, 9), "first_memory_bits": 2, "gears": 3},
    "tagged": {"sample": Q(2, 4), "first_memory_bits": 1, "gears": 4, "tag_bits": 5},
    "one_gear": {"sample": Q(4, 14), "first_memory_bits": 4, "gears": 1},
}


@pytest.mark.long_except("three_gears-1", "tagged-8")
@pytest.mark.parametrize("clocks", [1, 2, 3, 8])
@pytest.mark.parametrize("build", BUILDS)
def test_it_is_bit_true_through_every_gear_and_burst(build, clocks):
    params, rng = DcBlockerParams(**BUILDS[build], clocks=clocks), np.random.default_rng(clocks)
    stage, words = DcBlocker(params), random_words(params.input, 260, rng)
    words["last"] = np.isin(np.arange(260), [5, 6, 30, 220])
    words["restart"] = np.isin(np.arange(260), [12, 13, 30, 31, 240])
    check_pace(stage, check_stage(stage, DcBlockerModel(params), words, rng))
