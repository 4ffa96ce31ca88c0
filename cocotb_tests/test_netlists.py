"""Each core as Yosys builds it for the iCE40, DSP blocks and RAM included, against its model."""

import json

import pytest
from amaranth.back import rtlil

from cocotb_tests.designs import DEFAULTS, SMALL_RECEIVER, name_of
from cocotb_tests.simulators import run_bench
from kalsync.boards.board import platform_of
from kalsync.boards.netlist import check_every_path_is_timed
from kalsync.boards.tools import ICE40_CELLS, run_tool
from kalsync.hdl.registry import component
from kalsync.hdl.verilog import ports_of

BENCH = ["tour_with_random_valid_and_ready", "reset_in_mid_stream", "full_scale_and_zeros"]
DESIGNS = [SMALL_RECEIVER if params.core == "receiver" else params for params in DEFAULTS]


@pytest.mark.long_except("klms-qpsk")
@pytest.mark.parametrize("params", DESIGNS, ids=name_of)
def test_ice40_netlist(params, tmp_path):
    core = component(params)
    ports = {name: (value, None) for name, (_, value) in ports_of(core).items()}
    design = rtlil.convert(core, "core", platform_of("up5k"), ports=ports)
    (tmp_path / "core.il").write_text(design)
    script = "read_rtlil core.il; synth_ice40 -top core -json core.json"
    # Simulators take a bus whose bits feed each other for a loop.
    script += "; splitnets; opt_clean -purge; write_verilog -noattr core.v"
    run_tool("yosys", "-q", "-p", script, folder=tmp_path)

    cells = json.loads((tmp_path / "core.json").read_text())["modules"]["core"]["cells"]
    assert any(cell["type"] == "SB_MAC16" for cell in cells.values())
    check_every_path_is_timed(cells)
    sources = [tmp_path / "core.v", ICE40_CELLS]
    options = {"tests": BENCH, "defines": ["NO_ICE40_DEFAULT_ASSIGNMENTS"]}
    assert run_bench("verilator", "stream_bench", params, sources, tmp_path, **options) == (3, 0)
