import pytest

from kalsync.explore import Simulated, Workers, cache, hardware, searching
from kalsync.model import KlmsParams
from kalsync.sim.hardware import Synthesis


@pytest.fixture(autouse=True)
def cache_root(tmp_path, monkeypatch):
    """An empty cache of results. Compiled code stays where it is."""
    monkeypatch.setattr(cache, "cache_folder", lambda purpose: tmp_path / "cache" / purpose)
    return tmp_path / "cache"


@pytest.fixture
def smallest():
    return KlmsParams(modulation="bpsk", taps=1, snr=15)


@pytest.fixture
def short():
    return Simulated(symbols=1 << 14)


@pytest.fixture
def alone():
    with Workers(jobs=1) as workers:
        yield workers


@pytest.fixture
def no_tools(monkeypatch):
    """In place of the netlist, the placer and the RTL: every bit takes one LUT."""

    def bits(design):
        return sum(word_format.width for word_format in design.formats)

    def synthesize(design, part):
        figures = {"ff": 0, "dsp": 0, "bram": 0, "seed": 1, "clocks_per_symbol": 1}
        return Synthesis(fmax_mhz=50, lut=bits(design), **figures)

    monkeypatch.setattr("kalsync.explore.cost.estimate_size", bits)
    monkeypatch.setattr(hardware, "synthesize", synthesize)
    monkeypatch.setattr(searching, "check_bit_true", bits)
