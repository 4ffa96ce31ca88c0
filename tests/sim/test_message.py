import numpy as np
import pytest

from kalsync.model import ReceiverParams
from kalsync.sim import recover
from kalsync.sim.message import SYNC_WORD, read_message, transmit


@pytest.mark.parametrize("modulation", ["qpsk", "qam16"])
@pytest.mark.parametrize("seed", range(4))
def test_the_message_comes_out_at_whichever_rotation_the_carrier_locks(modulation, seed):
    params = ReceiverParams(modulation=modulation, snr=22, center=0.2, sync_word=SYNC_WORD)
    text = f"Grüße, {seed}"
    samples = transmit(np.random.default_rng(seed), text, params, offset=0.1, clock_error=2e-4)
    assert read_message(recover(samples, params), params) == text
    assert read_message(recover(samples[:9000], params), params) is None
