"""The ``rtl`` engine, compiled and interpreted."""

import numpy as np
import pytest

from cocotb_tests import scenarios
from cocotb_tests.designs import name_of
from kalsync.model import EkfFastParams, KlmsParams, MlseParams
from kalsync.model.payload import require_equal
from kalsync.sim import component, golden_model
from kalsync.sim.engines import cxxrtl
from kalsync.sim.engines.rtl import RtlModel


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
