"""Each core's export on AXI, under cocotbext-axi."""

import pytest

from cocotb_tests.designs import name_of
from cocotb_tests.simulators import run_bench
from kalsync.model import EkfFastParams, EkfParams, KlmsFastParams, KlmsParams, MlseParams
from kalsync.sim import export


@pytest.mark.parametrize(
    ("params", "tests"),
    [
        (EkfFastParams(modulation="qam16", snr=25, differential=True, start_phase=-1), 5),
        (EkfParams(modulation="qpsk", snr=20), 5),
        (KlmsParams(modulation="qpsk", horizon=2), 4),
        (KlmsFastParams(modulation="bpsk", taps=3, tap_powers=(4, 2, 1)), 4),
        (MlseParams(modulation="pi4dqpsk"), 3),
    ],
    ids=lambda value: value if isinstance(value, int) else name_of(value),
)
def test_axi(params, tests, tmp_path):
    export(params, tmp_path, bus="axi", name="core")
    assert run_bench("verilator", "axi_bench", params, [tmp_path / "core.v"], tmp_path) == (
        tests,
        0,
    )
