"""The docs say what the code declares, and lead where they say."""

import re
from pathlib import Path

import pytest

import dozewood
from dozewood_codegen.features import EPOCH_S
from dozewood_codegen.signals import wrist

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def table_of_measures():
    return "".join(
        f"| `{each.name}` | {each.unit} | {each.scale} | {each.memory_epochs * EPOCH_S / 60:g} min "
        f"| {each.meaning} |\n"
        for each in dict.fromkeys(feature.measure for feature in wrist.FEATURES)
    )


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_the_table_of_measures_is_what_the_declarations_give():
    assert table_of_measures() in (ROOT / "docs" / "features.md").read_text(), table_of_measures()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_to_a_file_and_a_heading(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        assert not anchor or anchor in anchors(linked), anchor


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text()
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def test_every_public_name_is_documented():
    page = (ROOT / "docs" / "python.md").read_text()
    assert [name for name in dozewood.__all__ if not re.search(f"`{name}[`(]", page)] == []
