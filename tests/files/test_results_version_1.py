"""The layout of version-1 result files, which users keep and read with their own scripts.

A release may add to what is listed here. To change any of it takes a new version, and
``load_result`` must then still open this one.
"""

import json
import tomllib
from pathlib import Path

import numpy as np
import pytest

from kalsync.model import EkfFastParams, KlmsParams, Recovery, Tracking
from kalsync.sim import load_result, signals
from kalsync.sim.capture import open_capture
from kalsync.sim.job import process_capture
from tests.sim.samples import read

SHAPE = (2, 400)
COMMON = {"decisions": ("<c16", SHAPE), "bits": ("|u1", SHAPE)}
RECOVERY = COMMON | {
    "symbols": ("<c16", SHAPE),
    "phase": ("<f8", SHAPE),
    "frequency": ("<f8", SHAPE),
    "locked": ("|b1", SHAPE),
    "mer": ("<f8", SHAPE),
}
TRACKING = COMMON | {"taps": ("<c16", (*SHAPE, 3))}
OPTIONS = {
    "start": 0, "length": None, "swap_iq": False, "remove_dc": False, "symbol_rate": None,
    "sample_rate": None, "center": None, "rolloff": None, "normalize": True, "arithmetic": "fixed",
}  # fmt: skip
CARRIER = EkfFastParams(modulation="qpsk", snr=20, fixed_gains=True)
TRACKER = KlmsParams(modulation="qpsk", snr=20, taps=3)

each_kind = pytest.mark.parametrize(
    ("params", "kind", "layout"),
    [(CARRIER, Recovery, RECOVERY), (TRACKER, Tracking, TRACKING)],
    ids=["recover", "track"],
)


def written(out, params):
    bursts = signals.carrier_bursts(np.random.default_rng(1), "qpsk", 20, [0, 0], SHAPE[1])
    np.save(source := out.with_name("input.npy"), bursts.received)
    with open_capture(source) as capture:
        process_capture(capture, params, out=out)
    return out


def check_provenance(version, settings, options, params):
    assert version == 1
    expected = {"version": 1, "core": params.core, "modulation": "qpsk", "snr": 20}
    assert tomllib.loads(settings).items() >= expected.items()
    assert options.items() >= OPTIONS.items()


@each_kind
def test_npz_is_written_in_this_layout(tmp_path, params, kind, layout):
    with np.load(written(tmp_path / "a.npz", params), allow_pickle=False) as stored:
        assert {name: (stored[name].dtype.str, stored[name].shape) for name in layout} == layout
        version, settings, options = (
            stored[name].item() for name in ("format_version", "settings", "options")
        )
    check_provenance(version, settings, json.loads(options), params)


@each_kind
def test_npz_in_this_layout_opens(tmp_path, params, kind, layout):
    rng = np.random.default_rng(2)
    arrays = {
        name: rng.integers(4, size=size).astype(type_) for name, (type_, size) in layout.items()
    }
    settings = f'version = 1\ncore = "{params.core}"\nmodulation = "qpsk"\nsnr = 20\n'
    settings += "taps = 3\n" * (kind is Tracking)
    notes = {"format_version": 1, "settings": settings, "options": json.dumps(OPTIONS)}
    np.savez(tmp_path / "a.npz", **arrays, **notes)

    result, found = load_result(tmp_path / "a.npz")
    assert (type(result), found) == (kind, params)
    np.testing.assert_equal(result.arrays(), arrays)


def test_sigmf_is_written_in_this_layout(tmp_path):
    metadata = json.loads(written(tmp_path / "a.sigmf-meta", CARRIER).read_text(encoding="utf-8"))
    fields = metadata["global"]
    notes = (fields[f"kalsync:{name}"] for name in ("format_version", "settings", "options"))
    check_provenance(*notes, CARRIER)
    assert fields["core:datatype"] == "cf32_le"
    assert metadata["captures"] == [{"core:sample_start": 0}, {"core:sample_start": 400}]
    assert [note["core:label"] for note in metadata["annotations"]] == ["locked", "locked"]
    assert (tmp_path / "a.sigmf-data").stat().st_size == 2 * 400 * 8
    assert read(tmp_path / "a.sigmf-meta").shape == SHAPE


def test_the_sigmf_extension_describes_every_name_that_is_written(tmp_path):
    page = (Path(__file__).parents[2] / "docs/kalsync.sigmf-ext.md").read_text(encoding="utf-8")
    fields = json.loads(written(tmp_path / "a.sigmf-meta", CARRIER).read_bytes())["global"]
    names = [key.removeprefix("kalsync:") for key in fields if key.startswith("kalsync:")]
    assert [name for name in (*names, *fields["kalsync:options"]) if f"`{name}`" not in page] == []
    assert f"extension v{fields['core:extensions'][0]['version']}" in page
