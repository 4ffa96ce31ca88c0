"""The ``rtl`` engine, compiled and interpreted."""

from functools import cache

import numpy as np
import pytest
from amaranth.hdl import Module, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from cocotb_tests import scenarios
from cocotb_tests.designs import name_of
from kalsync.files.atomic import writing
from kalsync.model import EkfFastParams, KlmsParams, MlseParams, ToolError
from kalsync.model.cache import Store
from kalsync.model.payload import require_equal
from kalsync.sim import component, golden_model
from kalsync.sim.engines import cxxrtl
from kalsync.sim.engines.rtl import RtlModel
from tests.tools import require

SMALLEST = KlmsParams(modulation="bpsk", taps=1)
compile_once = cache(cxxrtl._compile)


def assert_bit_true(rtl, words):
    """In two pieces with the controls changed between, and then again after a reset."""
    params = rtl.params
    model, halved = golden_model(params), {k: v // 2 for k, v in params.control_words().items()}
    for _ in range(2):
        for piece in (scenarios.part(words, 0, 11), scenarios.part(words, 11)):
            require_equal("the RTL", rtl.process(piece), model.process(piece))
            for each in (rtl, model):
                each.set_controls(halved)
        rtl.reset()
        model.reset()


@pytest.mark.long
@pytest.mark.needs("c++")
def test_the_compiled_design_is_bit_true_on_a_long_run_and_is_kept(monkeypatch):
    params, rng = EkfFastParams(modulation="qam256"), np.random.default_rng(1)
    words = scenarios.joined(
        *(scenarios.tour(params, rng) for _ in range(10)), scenarios.extremes(params, rng, 20_000)
    )
    rtl = RtlModel(params)
    assert_bit_true(rtl, words)
    assert rtl.clocks >= 2 * len(words["last"]) * component(params).clocks_per_symbol

    monkeypatch.setattr(cxxrtl, "run_tool", lambda *_, **__: pytest.fail("compiled again"))
    RtlModel(params)


@pytest.mark.parametrize(
    "params", [KlmsParams(modulation="qpsk"), MlseParams(modulation="bpsk", depth=4)], ids=name_of
)
def test_without_a_compiler_it_falls_back_and_says_so(params, monkeypatch, caplog):
    monkeypatch.setenv("CXX", "no-such-compiler")
    assert_bit_true(RtlModel(params), scenarios.burst(params, np.random.default_rng(2), 30))
    assert "No C++ compiler was found" in caplog.text


@pytest.fixture
def compilations(tmp_path, monkeypatch):
    """An empty cache. Each compilation is listed, and only the first of all is really done."""
    require("c++")
    done = []

    def counted(netlist, driver, command):
        done.append(netlist)
        return compile_once(netlist, driver, tuple(command))

    monkeypatch.setattr(cxxrtl, "cache_folder", lambda purpose: tmp_path / purpose)
    monkeypatch.setattr(cxxrtl, "_compile", counted)
    return done


def run_smallest():
    assert_bit_true(RtlModel(SMALLEST), scenarios.burst(SMALLEST, np.random.default_rng(3), 30))


@pytest.mark.long_except("flipped", "of another machine")
@pytest.mark.parametrize("damage", ["emptied", "cut", "flipped", "of another machine"])
def test_a_damaged_simulation_is_compiled_again(compilations, tmp_path, damage):
    run_smallest()
    (entry,) = (tmp_path / "rtl").iterdir()
    whole = entry.read_bytes()
    flipped = whole[:5000] + bytes([whole[5000] ^ 1]) + whole[5001:]
    entry.write_bytes({"cut": whole[:5000], "flipped": flipped}.get(damage, b""))
    if damage == "of another machine":
        Store(entry.parent, "").write(entry.name, b"whole, but no library that loads here")
    run_smallest()
    run_smallest()
    assert len(compilations) == 2


def test_a_cache_that_cannot_be_written_costs_only_a_warning(compilations, tmp_path, caplog):
    (tmp_path / "rtl").write_text("a file")
    run_smallest()
    assert f"The cache {tmp_path / 'rtl'} cannot be written" in caplog.text


@pytest.mark.needs("c++")
def test_a_simulation_that_will_not_load_is_not_blamed_on_the_output(tmp_path, monkeypatch):
    monkeypatch.setattr(cxxrtl, "cache_folder", lambda purpose: tmp_path / purpose)
    monkeypatch.setattr(cxxrtl, "_compile", lambda *_: b"no library")
    with pytest.raises(ToolError, match=r"cannot prepare the RTL simulation: .*design\.so"):
        with writing("results.npz"):
            RtlModel(SMALLEST)


class FromGray(wiring.Component):
    """Each bit follows from the one above it in the same word, so no one pass settles it."""

    i: In(stream.Signature(data.StructLayout({"gray": 8})))
    o: Out(stream.Signature(data.StructLayout({"binary": 8})))

    def elaborate(self, platform):
        m, gray, binary = Module(), Signal(8), self.o.payload.binary
        m.d.sync += [gray.eq(self.i.payload.gray), self.o.valid.eq(self.i.valid)]
        m.d.comb += [binary.eq(gray ^ binary[1:]), self.i.ready.eq(1)]
        return m


@pytest.mark.needs("c++")
def test_logic_that_feeds_back_through_a_word_is_given_time_to_settle():
    simulation = cxxrtl.CompiledSimulation(FromGray(), cxxrtl.find_compiler(), patience=2)
    binary = np.random.default_rng(4).permutation(256).astype(np.uint8)[:, None]
    assert simulation.run(binary ^ binary >> 1, room=300).tolist() == binary.tolist()
