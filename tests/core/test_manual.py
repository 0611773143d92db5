"""The manual agrees with the declarations, and its links lead somewhere."""

import re

import pytest

from gamekiln.addon.batch.catalog import TOOLS, RunOptions
from gamekiln.addon.core.options import declared
from support import ROOT

PAGES = {"caves": "voxels", "terrain": "voxels", "play": "player"}
DOCS = [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")]


@pytest.mark.parametrize("tool", TOOLS)
def test_each_option_has_a_row_that_starts_with_its_label_and_key(tool):
    page = (ROOT / "docs" / f"{PAGES.get(tool, tool)}.md").read_text("utf-8")
    options = declared(TOOLS[tool].options).items()
    assert [key for key, item in options if f"| {item.label} | `{key}` |" not in page] == []


def test_each_flag_of_a_run_is_described():
    page = (ROOT / "docs/batch.md").read_text("utf-8")
    assert [
        key for key in declared(RunOptions) if f"| `--{key.replace('_', '-')}" not in page
    ] == []


@pytest.mark.parametrize("page", DOCS, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            titles = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8").lower())
            assert anchor in [re.sub(r"[^\w -]", "", t).replace(" ", "-") for t in titles], anchor


def test_every_page_and_picture_is_linked():
    text = "".join(page.read_text("utf-8") for page in DOCS)
    files = [path for path in (ROOT / "docs").rglob("*") if path.is_file()]
    assert [path.name for path in files if path.name not in text] == []
