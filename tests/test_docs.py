"""The docs against the code."""

import dataclasses
import importlib
import re
from pathlib import Path

import pytest

from cocotb_tests.designs import DEFAULTS, name_of
from kalsync.hdl.registry import BUILT_IN
from kalsync.model.fixed import Format, Overflow, Q, Rounding, narrow

ROOT = Path(__file__).parent.parent
README = ROOT / "README.md"
PAGES = [README, *sorted((ROOT / "docs").rglob("*.md"))]
CORES = [name for name, core in BUILT_IN.items() if core.has_hardware]


def links(page):
    """The file and the anchor of each link that stays within the repository."""
    found = re.findall(r"\]\(([^):#]*)#?([^):]*)\)", page.read_text(encoding="utf-8"))
    return [(page.parent / name if name else page, anchor) for name, anchor in found]


def glossary_table(first_heading):
    """The cells of the table that starts with this heading, the headings first."""
    text = (ROOT / "docs/glossary.md").read_text(encoding="utf-8")
    table = re.search(rf"^\| {first_heading} \|.*?\n\n", text, re.DOTALL | re.MULTILINE)[0]
    headings, _, *rows = (line.strip("| ").split(" | ") for line in table.strip().splitlines())
    assert rows
    return headings, rows


@pytest.mark.parametrize("params", [p for p in DEFAULTS if p.core in CORES], ids=name_of)
def test_a_datasheet_names_every_parameter_and_field_and_gives_the_default_formats(params):
    pages = {params.core, "klms"} if hasattr(params, "taps") else {params.core}
    text = "".join((ROOT / f"docs/cores/{page}.md").read_text(encoding="utf-8") for page in pages)
    payloads = params.input, params.output, params.controls
    names = [field.name for field in dataclasses.fields(params)]
    for name in names + [name for payload in payloads for name in payload.fields]:
        assert f"`{name}`" in text
    for name, word_format in params.formats._asdict().items():
        # A core may have a second column of defaults, for some modulations.
        assert re.search(rf"\| `{name}` \|( U?Q\S+ \|)? {re.escape(str(word_format))} \|", text)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_to_a_file_and_a_heading(page):
    for target, anchor in links(page):
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_readme_links_to_every_page():
    assert set(PAGES) - {target for target, _ in links(README)} - {README} == set()


@pytest.mark.parametrize("name", CORES)
def test_one_name_finds_all_of_a_core(name):
    core, folder = BUILT_IN[name], name.replace("-", "_")
    for path, implementation in {
        f"kalsync.model.{folder}.params": core.params,
        f"kalsync.model.{folder}.golden": core.golden,
        f"kalsync.model.{folder}.reference": core.reference,
        f"kalsync.hdl.{folder}.core": core.component,
    }.items():
        is_named_there = implementation in vars(importlib.import_module(path)).values()
        assert is_named_there or implementation.__module__.startswith(f"{path}."), path
    for room in ("model", "hdl"):
        assert list(ROOT.glob(f"tests/{room}/{folder}/test_*.py")), f"tests/{room}/{folder}"
    assert (ROOT / f"docs/cores/{name}.md").is_file()


def test_the_glossary_works_its_formats_out_as_the_models_do():
    for name, bits, lowest, highest, word, value, _ in glossary_table("Format")[1]:
        found = Format.parse(name)
        assert (found.width, found.lowest, found.highest) == (int(bits), int(lowest), int(highest))
        assert found.quantize(float(value)) == int(word)


def test_the_glossary_narrows_as_the_models_do():
    (_, _, *values), rows = glossary_table("Rounding")
    wide, to = Q(4, 12), Q(2, 2)
    words = wide.quantize([float(value) for value in values]).tolist()
    for rounding, overflow, *shown in rows:
        rules = Rounding[rounding.upper()], Overflow[overflow.upper()]
        narrowed = [narrow(word, wide.fraction, to, *rules) for word in words]
        assert to.value(narrowed).tolist() == [float(value) for value in shown]
