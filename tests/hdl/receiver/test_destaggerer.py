"""OQPSK's stage alone against its golden model. ``test_core.py`` has it in the whole receiver."""

import numpy as np
import pytest

from kalsync.hdl.receiver.costas import Costas
from kalsync.hdl.receiver.destaggerer import Destaggerer
from kalsync.model import ReceiverParams
from kalsync.model.receiver.costas import CostasModel
from kalsync.model.receiver.destaggerer import DestaggererModel
from kalsync.model.receiver.formats import ReceiverFormats
from kalsync.model.receiver.oscillators import Shift
from tests.hdl.receiver.drive import check_pace, check_stage, random_words

BUILDS = {
    "fast": {"samples_per_symbol": 2},
    "two multipliers": {"samples_per_symbol": 4.5, "rounding": "nearest", "linewidth": 1e-3},
    "one multiplier": {"clocks_per_sample": 8, "doppler_rate": 1e-9, "formats": ReceiverFormats()},
}


def stage_params(build):
    return ReceiverParams(modulation="oqpsk", **BUILDS[build]).synchronizer.destaggerer


@pytest.mark.long_except("fast")
@pytest.mark.parametrize("build", BUILDS)
def test_the_destaggerer_is_bit_true(build):
    params, rng = stage_params(build), np.random.default_rng(1)
    words = random_words(params.input, 300, rng)
    stage = Destaggerer(params)
    transfers = check_stage(stage, DestaggererModel(params), words, rng)
    assert set(transfers.given - transfers.taken) == {stage.latency}
    fewest = max(2 * params.delay * stage.clocks_per_sample, stage.round_trip)
    assert max(transfers.taken[2 * params.delay :] - transfers.taken[: -2 * params.delay]) == fewest


@pytest.mark.long
def test_the_costas_loop_is_bit_true_in_every_gear():
    params = stage_params("fast").costas
    rng, quiet = np.random.default_rng(2), slice(700, 5200)
    words = random_words(params.input, quiet.stop + 100, rng)
    # A lock, and then so little signal that the search goes on through its gears.
    words["timed"][100:700], words["timed"][quiet] = 1, 0
    words["sample"][quiet] >>= 6
    words["gap"][quiet] >>= 2
    words["shift"][quiet] = rng.choice([Shift.UP, Shift.DOWN], quiet.stop - quiet.start)
    stage, model = Costas(params), CostasModel(params)
    check_pace(stage, check_stage(stage, model, words, rng), slice(0, None, 2))
    model.reset()
    assert not model.process(words)["found"][quiet.stop // 2 - 1]
