"""The docs against the code."""

import dataclasses
import re
from pathlib import Path

import pytest

from cocotb_tests.designs import DEFAULTS, name_of

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


@pytest.mark.parametrize("params", DEFAULTS, ids=name_of)
def test_a_datasheet_names_every_parameter_and_field_and_gives_the_default_formats(params):
    pages = {params.core, "klms"} if hasattr(params, "taps") else {params.core}
    text = "".join((ROOT / f"docs/cores/{page}.md").read_text(encoding="utf-8") for page in pages)
    payloads = params.input, params.output, params.controls
    names = [field.name for field in dataclasses.fields(params)]
    for name in names + [name for payload in payloads for name in payload.fields]:
        assert f"`{name}`" in text
    for name, word_format in params.formats._asdict().items():
        assert f"| `{name}` | {word_format} |" in text


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_to_a_file_and_a_heading(page):
    for name, anchor in re.findall(r"\]\(([^):#]*)#?([^):]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / name if name else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
