import numpy as np

from kalsync.model import Recovery
from kalsync.sim.kinds.carrier.summary import CarrierSummary
from kalsync.sim.pairing import Piece


def recovered(locked, frequency=0.0):
    locked, ones = np.array(locked, bool), np.ones(len(locked))
    result = Recovery(
        decisions=ones + 0j, bits=ones.astype(np.uint8), symbols=ones + 0j,
        phase=ones, frequency=frequency * ones, locked=locked,
    )  # fmt: skip
    return Piece(result.symbols, result)


def summary_of(*pieces):
    summary = CarrierSummary()
    for piece in pieces:
        summary.add(piece, {"is_signal": piece.result.locked & (piece.samples.real > 0)})
    return summary


def test_the_figures_of_a_recovery_count_only_locked_symbols():
    pieces = recovered([0, 0], 0.3), recovered([0, 1, 1], 0.02), recovered([1, 0, 0], 0.01)
    figures = summary_of(*pieces, recovered([0, 0], 0.4)).figures()
    assert figures == {
        "bursts": 0, "symbols": 10, "locked_share": 0.3, "first_lock": 3, "frequency": 0.01,
        "bandwidth": None,
    }  # fmt: skip


def test_the_frequency_is_not_taken_from_the_noise_after_a_burst():
    noise = recovered([1, 1], 0.3)._replace(samples=np.zeros(2, complex))
    assert summary_of(recovered([1, 1], 0.02), noise).figures()["frequency"] == 0.02


def test_a_run_that_never_locks_claims_no_estimates():
    figures = summary_of(recovered([0] * 5, 0.1)).figures()
    assert figures["locked_share"] == 0
    assert figures["first_lock"] is figures["frequency"] is None


def test_a_short_loss_of_lock_survives_thinning():
    summary = summary_of(recovered(np.arange(20_000) != 5001))
    assert summary.kept["locked"].all()
    assert np.sum(summary.stride - np.diff(summary.kept["locked_so_far"])) == 1
