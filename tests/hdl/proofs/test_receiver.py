# amaranth: UnusedElaboratable=no
"""The stream control of each of the receiver's stages, for any input, pauses and resets."""

import pytest
from amaranth.hdl import Assert, Assume, Module, Signal
from amaranth.lib import wiring

from kalsync.hdl import EkfFast, Receiver
from kalsync.hdl.parts.queue import Queue
from kalsync.hdl.receiver.synchronizer import Synchronizer
from kalsync.hdl.registry import BUILT_IN
from kalsync.hdl.verilog import ports_of
from kalsync.model import ReceiverParams
from tests.hdl.proofs.contracts import (
    Side,
    comes_within,
    holds_while_stalled,
    step_contract,
    stream_contract,
)
from tests.hdl.proofs.symbiyosys import prove
from tests.hdl.proofs.test_streams import UNCHAINED, Faulty

STAGES = [
    "DcBlocker", "Oscillators", "Mixer", "Resampler", "MatchedFilter", "Agc", "Centring", "Timing",
    "EkfFast", "SyncWord",
]  # fmt: skip


def stages_of(clocks):
    params = ReceiverParams(modulation="qpsk", clocks_per_sample=clocks, sync_word="1ACFFC1D")
    found = []
    for stage in Receiver(params).stages:
        found += stage._stages.values() if isinstance(stage, Synchronizer) else [stage]
    return {"EkfFast" if isinstance(s, EkfFast) else type(s).__name__: s for s in found}


def verdict(stages, folder, *, data_path=False):
    """Of all of them side by side, since the tools take longer to start than most proofs take."""
    m, inputs = Module(), []
    for stage in stages:
        contract = stream_contract if "last" in stage.params.input.fields else step_contract
        m.submodules += contract(stage)
        inputs += [value for flow, value in ports_of(stage).values() if flow == wiring.In]
    return prove(m, inputs, folder, data_path=data_path)


def test_no_chain_and_no_stage_is_left_out():
    chains = {name for name, core in BUILT_IN.items() if core.has_hardware} - set(UNCHAINED)
    assert chains == {"receiver"}
    assert list(stages_of(1)) == STAGES


@pytest.mark.long_except("Resampler")
@pytest.mark.parametrize("name", STAGES)
def test_output_holds_and_no_result_is_lost_or_repeated(name, tmp_path):
    """At a sample on every clock, and with shared multipliers."""
    stages = [stages_of(clocks)[name] for clocks in (1, 8)]
    # The sync word's output comes through a table, which as a free input would not hold.
    assert verdict(stages, tmp_path, data_path=name == "SyncWord") == "PASS"


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "fault"), [("Mixer", "loses"), ("Resampler", "repeats"), ("Timing", "changes")]
)
def test_a_planted_fault_fails_the_proof(name, fault, tmp_path):
    assert verdict([Faulty(stages_of(8)[name], fault)], tmp_path) == "FAIL"


@pytest.mark.long_except("3-PASS")
@pytest.mark.parametrize(("most_inside", "expected"), [(3, "PASS"), (6, "FAIL")])
def test_a_queue_gives_its_zeros_and_then_each_word_in_its_place(most_inside, expected, tmp_path):
    """Any one word is a 1. The proof fails if more words may be inside than the queue is for."""
    m, zeros = Module(), 2
    m.submodules.queue = queue = Queue(1, most=3, zeros=zeros)
    i, o = (Side(s.valid, s.ready, s.payload, s.payload) for s in (queue.i, queue.o))
    inside, ahead, was_sent = Signal(3, init=zeros), Signal(range(-1, 8), init=-1), Signal()
    m.d.sync += inside.eq(inside + i.moves - o.moves)
    m.d.comb += Assume(~i.valid | (inside < most_inside) & ~(i.payload & was_sent))
    with m.If(o.moves & (ahead >= 0)):
        m.d.sync += ahead.eq(ahead - 1)
    with m.If(i.moves & i.payload):
        m.d.sync += [was_sent.eq(1), ahead.eq(inside - o.moves)]
    with m.If(o.valid):
        m.d.comb += Assert((inside > 0) & (o.payload == (ahead == 0)))
    holds_while_stalled(m, o)
    comes_within(m, Queue.latency, inside > 0, arrival=o.valid)
    assert prove(m, [i.valid, i.payload, o.ready], tmp_path, data_path=True) == expected
