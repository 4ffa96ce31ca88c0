"""The receiver behind its link and its self-test, in simulation."""

import numpy as np
import pytest

from kalsync.model import ReceiverParams
from kalsync.sim import CaptureOptions, load_result, open_capture, process_capture
from tests.boards.simulated_board import SimulatedBoard
from tests.sim.kinds.receiver.waves import symbols, wave

BUILT = ReceiverParams(
    modulation="qpsk", min_samples_per_symbol=3, max_samples_per_symbol=4, clocks_per_sample=8
)


@pytest.mark.long
def test_the_board_is_tuned_to_a_recording_and_gives_the_models_results(tmp_path):
    rng = np.random.default_rng(1)
    samples = wave(rng, ratio=3.2, center=-0.2, sent=symbols(rng, "qpsk", 700))
    np.save(tmp_path / "a.npy", samples)
    options = CaptureOptions(sample_rate=3200, symbol_rate=1000, center=-640)

    def run(**engine):
        with open_capture(tmp_path / "a.npy", options) as capture:
            process_capture(capture, BUILT, out=tmp_path / "r.npz", **engine)
        return load_result(tmp_path / "r.npz")[0].arrays()

    board = SimulatedBoard(BUILT)
    with board.plugged_in() as port:
        found = run(engine="board", port=port)
    np.testing.assert_equal(found, run())
    assert board.pass_led
    assert found["locked"][-100:-20].all()
