import numpy as np
import pytest

from kalsync.explore import Simulated
from kalsync.explore.widths import with_formats
from kalsync.model import InputError, Q, ReceiverParams
from kalsync.model.results import Reception
from kalsync.sim.kinds import kind_of
from kalsync.sim.kinds.receiver.bench import aligned


def reception(symbols, timing):
    names = ("symbols", "decisions", "bits", "phase", "frequency", "locked", "timing_locked")
    return Reception(**dict.fromkeys(names, symbols), timing=timing)


def test_a_symbol_that_is_lost_shifts_no_other():
    found = np.delete(np.arange(10), 4)
    result = reception(found, 4.0 * found + 0.3)
    matched = aligned(result, 4.0 * np.arange(10), ReceiverParams(modulation="qpsk"))
    assert matched.symbols.tolist() == [0, 1, 2, 3, 3, 5, 6, 7, 8, 9]


@pytest.mark.long
def test_the_defaults_lose_little_and_a_coarse_word_much():
    params = ReceiverParams(modulation="qpsk", snr=15, samples_per_symbol=2.5)
    bench = kind_of(params).bench(Simulated(symbols=1 << 14), False)
    assert bench.trial(params).keeps(0.2)
    assert bench.trial(with_formats(params, {"sample": Q(3, 3)})).loss.low > 0.5


def test_a_ratio_that_would_not_fit_in_memory_is_refused():
    params = ReceiverParams(modulation="qpsk", samples_per_symbol=100)
    with pytest.raises(InputError, match="up to 32 samples a symbol"):
        kind_of(params).bench(Simulated(), False)
