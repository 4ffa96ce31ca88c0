"""The golden model in a cocotb bench of your own. ``python in_cocotb.py`` runs it under Icarus."""

import sys
from pathlib import Path

import cocotb
import numpy as np
from cocotb.clock import Clock
from cocotb.triggers import RisingEdge
from cocotb_tools.check_results import get_results
from cocotb_tools.runner import get_runner

from kalsync.hdl import Klms, to_verilog
from kalsync.model import KlmsModel, KlmsParams

PARAMS = KlmsParams(modulation="bpsk", taps=1)


@cocotb.test(timeout_time=100, timeout_unit="us")
async def every_bit_is_the_models(dut):
    symbols = np.random.default_rng(1).choice([-1, 1], 200)
    words = PARAMS.encode(symbols * (0.6 + 0.8j), known=symbols[:20])
    waiting = PARAMS.input.to_integers(words)
    expected = PARAMS.output.to_integers(KlmsModel(PARAMS).process(words))

    controls = {name: [word] for name, word in PARAMS.control_words().items()}
    (dut.controls.value,) = PARAMS.controls.to_integers(controls)
    dut.rst.value, dut.i_valid.value, dut.o_ready.value = 1, 0, 1
    Clock(dut.clk, 10, "ns").start(start_high=False)
    await RisingEdge(dut.clk)
    dut.rst.value = 0

    while expected:
        dut.i_valid.value, dut.i_payload.value = (1, waiting[0]) if waiting else (0, 0)
        await RisingEdge(dut.clk)
        if dut.i_valid.value and dut.i_ready.value:
            waiting.pop(0)
        if dut.o_valid.value:
            assert dut.o_payload.value == expected.pop(0)


if __name__ == "__main__":
    source = Path("sim_build/tracker.v")
    source.parent.mkdir(exist_ok=True)
    source.write_text(to_verilog(Klms(PARAMS), "tracker"))
    runner = get_runner("icarus")
    runner.build(
        sources=[source], hdl_toplevel="tracker", build_args=["-g2005"], timescale=("1ns", "1ps")
    )
    # Otherwise cocotb rewrites the assertions of every module imported, which takes seconds.
    settings = {"COCOTB_REWRITE_ASSERTION_FILES": "in_cocotb.py"}
    _, failed = get_results(runner.test("in_cocotb", hdl_toplevel="tracker", extra_env=settings))
    sys.exit(failed)
