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


@pytest.mark.parametrize("is_turned", [False, True])
def test_staggered_rails_are_paired_as_they_were_sent(is_turned):
    sent = np.arange(1, 10) + 10j * np.arange(1, 10)
    found = sent.imag[:-1] - 1j * sent.real[1:] if is_turned else sent[:-1]
    result = reception(found, 4.0 * np.arange(8) + 2 * is_turned)
    matched = aligned(result, 4.0 * np.arange(1, 8), ReceiverParams(modulation="oqpsk"))
    assert matched.symbols.tolist() == sent[1:8].tolist()


@pytest.mark.long
def test_the_defaults_lose_little_and_a_coarse_word_much():
    params = ReceiverParams(modulation="qpsk", snr=15, samples_per_symbol=2.5)
    bench = kind_of(params).bench(Simulated(symbols=1 << 14), False)
    assert bench.trial(params).keeps(0.2)
    coarse = bench.trial(with_formats(params, {"sample": Q(3, 3)}))
    # The matched filter passes 1 / 2.5 of the rounding noise, and one burst in eight is 20 dB down.
    added = Q(3, 3).step ** 2 / 6 / 2.5 * (7 + 100) / 8
    assert coarse.loss.low < 10 * np.log10(1 + added / params.noise_power) < coarse.loss.high
    assert not coarse.keeps(0.2)


def test_a_ratio_that_would_not_fit_in_memory_is_refused():
    params = ReceiverParams(modulation="qpsk", samples_per_symbol=100)
    with pytest.raises(InputError, match="up to 32 samples a symbol"):
        kind_of(params).bench(Simulated(), False)
