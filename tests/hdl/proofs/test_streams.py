"""Each core's stream control, for any input, any pauses and a reset at any time."""

import pytest
from amaranth.hdl import Module, Signal
from amaranth.lib import wiring

from kalsync.hdl import AxiCore
from kalsync.hdl.registry import component, hardware_cores
from kalsync.hdl.stage import Stage
from kalsync.hdl.verilog import ports_of
from kalsync.model import MlseFormats, MlseParams, Q
from kalsync.model.chain import ChainParams
from tests.hdl.proofs.contracts import stream_contract
from tests.hdl.proofs.symbiyosys import prove

UNCHAINED = [n for n, core in hardware_cores().items() if not issubclass(core.params, ChainParams)]
"""The solver does not finish on a chain that holds one of these, so its stages are proved apart."""


class Faulty(Stage):
    """A stage that does one wrong thing, once, and only after ``o`` has waited for five clocks."""

    def __init__(self, core, fault):
        self._core, self._fault = core, fault
        super().__init__(core.params)

    @property
    def latency(self):
        return self._core.latency

    @property
    def clocks_per_symbol(self):
        return self._core.clocks_per_symbol

    @property
    def longest_silence(self):
        return self._core.longest_silence

    def elaborate(self, platform):
        m = Module()
        m.submodules.core = core = self._core
        wiring.connect(m, wiring.flipped(self), core)
        stalls = Signal(range(8))
        with m.If((core.o.valid & ~self.o.ready & (stalls < 5)) | (stalls == 5)):
            m.d.sync += stalls.eq(stalls + 1)
        with m.If(stalls == 5):
            m.d.comb += {
                "changes": self.o.payload.as_value()[0].eq(~core.o.payload.as_value()[0]),
                "loses": [self.i.ready.eq(1), core.i.valid.eq(0)],
                "repeats": core.o.ready.eq(0),
            }[self._fault]
        return m


def verdict(core, folder):
    inputs = [value for flow, value in ports_of(core).values() if flow == wiring.In]
    return prove(stream_contract(core), inputs, folder, data_path=False)


def core_named(name):
    if name == "mlse":
        # The solver must follow every bit through the RAMs, so they are kept small.
        formats = MlseFormats(tap_out=Q(1, 4))
        return component(MlseParams(modulation="bpsk", depth=3, formats=formats))
    return component(hardware_cores()[name].params(modulation="qam64" if "ekf" in name else "qpsk"))


@pytest.mark.long_except("ekf-fast", "klms", "klms-fast")
@pytest.mark.parametrize("name", UNCHAINED)
def test_output_holds_and_no_sample_is_lost_or_repeated(name, tmp_path):
    assert verdict(core_named(name), tmp_path) == "PASS"


@pytest.mark.long
def test_no_register_write_loses_a_sample_on_axi(tmp_path):
    assert verdict(AxiCore(core_named("klms")), tmp_path) == "PASS"


@pytest.mark.long_except("klms-repeats")
@pytest.mark.parametrize(
    ("name", "fault"),
    [
        ("ekf-fast", "loses"),
        ("ekf", "changes"),
        ("klms", "repeats"),
        ("klms-fast", "repeats"),
        ("mlse", "loses"),
    ],
)
def test_a_planted_fault_fails_the_proof(name, fault, tmp_path):
    assert verdict(Faulty(core_named(name), fault), tmp_path) == "FAIL"


@pytest.mark.long
def test_a_planted_fault_fails_the_proof_on_axi(tmp_path):
    assert verdict(AxiCore(Faulty(core_named("klms"), "loses")), tmp_path) == "FAIL"
