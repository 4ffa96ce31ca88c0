import numpy as np
import pytest

from kalsync.model import ReceiverParams
from kalsync.sim import recover
from kalsync.sim.kinds.receiver.eye import OFFSETS, Glimpse, eye_traces
from kalsync.sim.stimulus import typical_vectors
from tests.sim.kinds.receiver.waves import burst, symbols

QPSK = ReceiverParams(modulation="qpsk")


def test_rows_of_fewer_symbols_end_in_zeros():
    rng = np.random.default_rng(1)
    rows = burst(rng, sent=symbols(rng, "qpsk", (2, 3000)), clock_error=[0.003, -0.003]).received
    both = recover(rows, QPSK, normalize=False)
    counts = np.count_nonzero(both.decisions, axis=1)
    assert counts[0] == both.decisions.shape[1] > counts[1] + 10
    for name, array in recover(rows[1], QPSK, normalize=False).arrays().items():
        np.testing.assert_array_equal(both.arrays()[name][1, : counts[1]], array)
        assert not both.arrays()[name][1, counts[1] :].any()


@pytest.mark.parametrize(("ratio", "center"), [(2, 0), (4, 0), (3.3, 0.21), (8, -0.1)])
def test_the_self_test_is_one_burst_that_locks(ratio, center):
    params = ReceiverParams(modulation="qpsk", samples_per_symbol=ratio, center=center)
    expected = typical_vectors(params).expected
    assert np.flatnonzero(expected["last"]).tolist() == [len(expected["last"]) - 1]
    assert expected["locked"][-100:-20].all()


def test_the_self_test_has_results_when_no_symbol_fits_its_store():
    params = ReceiverParams(modulation="qpsk", samples_per_symbol=4096)
    assert len(typical_vectors(params).expected["last"]) > 200


@pytest.mark.parametrize("clock_error", [0, 5e-4])
def test_the_eye_passes_through_the_cores_symbols_at_their_centres(clock_error):
    """Dense QAM has the filter that is nearest to the ideal one."""
    rng = np.random.default_rng(1)
    params = ReceiverParams(modulation="qam256", samples_per_symbol=2.5, center=0.1)
    told = {"ratio": 2.5, "center": 0.1, "offset": -0.2, "clock_error": clock_error}
    samples = burst(rng, "qam256", 30, **told).received + 0.5
    result, at = recover(samples, params), slice(7000, 7300)
    glimpse = Glimpse(samples, result.timing[at], result.phase[at], result.symbols[at])
    traces = eye_traces(glimpse, params)
    # Far under the noise, whose rms in I is 0.022: both filters have met the same.
    assert np.std(traces[:, OFFSETS == 0].ravel() - glimpse.symbols.real) < 0.006
    assert np.std(traces[:, OFFSETS == 0.25].ravel() - glimpse.symbols.real) > 0.1
