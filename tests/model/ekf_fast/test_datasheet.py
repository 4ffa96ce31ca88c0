"""The datasheet's equations and worked examples, against the code."""

import dataclasses
import importlib
import math
import re
from pathlib import Path

import numpy as np
import pytest

from kalsync.model import EkfFastModel, EkfFastParams
from kalsync.model.registers import register_map
from kalsync.sim import signals

ROOT = Path(__file__).parents[3]
IMPLEMENTATIONS = "model.ekf_fast.reference", "model.ekf_fast", "hdl.ekf_fast"
BUILT = EkfFastParams(modulation="qam64")
EXAMPLE = dataclasses.replace(
    BUILT,
    doppler_rate=1e-8,
    lock_threshold=math.log(1e9),
    start_phase=math.radians(30),
    start_frequency=-12.5e3 / 1e6,
)


def table(heading):
    """The rows of the table in that section."""
    text = (ROOT / "docs/cores/ekf-fast.md").read_text(encoding="utf-8")
    section = text.split(f"\n## {heading}\n")[1].split("\n## ")[0]
    rows = [line[2:-2].split(" | ") for line in section.splitlines() if line.startswith("| ")]
    return [[cell.strip("`") for cell in row] for row in rows[1:]]


def value_of(formula, **names):
    python = formula.replace("×", "*").replace("·", "*").replace("^", "**")
    return eval(python, {"ln": math.log, "log10": math.log10, **names})


def test_each_equation_is_where_the_table_says():
    rows = table("Equations")
    assert len(rows) == 8
    for row in rows:
        for package, place in zip(IMPLEMENTATIONS, row[2:], strict=True):
            module, name = f"kalsync.{package}.{place}".rsplit(".", 1)
            assert getattr(importlib.import_module(module), name).__module__ == module


def test_each_file_of_the_rtl_has_its_namesake_in_both_models():
    floating, golden, rtl = (
        {path.stem for path in ROOT.joinpath(*package.split(".")).glob("*.py")}
        for package in IMPLEMENTATIONS
    )
    # The tuner and the long sums work on signs alone, so the float model has the golden ones.
    assert floating == rtl - {"tuner", "long_sums"} | {"design"}
    assert golden >= rtl - {"core"}


def test_each_example_works_out_to_the_word_that_the_core_takes():
    formats = {register.name: register.format for register in register_map(BUILT)}
    words = {}
    for name, word_format, _, _, value, word in table("Registers"):
        assert word_format == str(formats[name])
        assert round(value_of(value) / formats[name].step) == int(word)
        words[name] = int(word)
    error_power = words.pop("error_power")
    assert words == BUILT.control_words(like=EXAMPLE)

    # 70 blocks leave a standard error under 1%. Jitter and rounding add a little to the noise.
    (received,), _, _ = signals.carrier_bursts(np.random.default_rng(1), "qam64", 25, 0.01, 20_000)
    found = EkfFastModel(BUILT).process(BUILT.encode(received))["error_power"][2000:]
    assert found.mean() == pytest.approx(error_power, rel=0.05)


@pytest.mark.parametrize(
    "built", [BUILT, EkfFastParams(modulation="bpsk", snr=3)], ids=["qam", "psk"]
)
def test_the_gains_formulas_in_the_header_give_their_words(built):
    like = dataclasses.replace(built, doppler_rate=1e-8)
    gains = {"k0": like.tuning.phase_gain, "k1": like.tuning.frequency_gain}
    for name in ("phase_gain", "frequency_gain"):
        field = built.controls.fields[name]
        value = value_of(field.meaning.split(", where")[0], **gains)
        assert round(value / field.format.step) == built.control_words(like=like)[name]


def test_no_meaning_would_break_a_table_or_a_c_comment():
    for register in register_map(BUILT):
        assert not re.search(r"\||\*/", register.meaning)
