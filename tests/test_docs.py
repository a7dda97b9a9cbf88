"""The manual's examples print what it shows, and its lists are complete."""

import os
import re

import manual
import pytest
from support import ROOT

import throwdown
from throwdown import analysis, plots
from throwdown.analysis.theory.catalogue import METHODS

PAGES = {page: page.read_text("utf-8") for page in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]}


@pytest.fixture
def after_the_first_run(tmp_path, monkeypatch):
    """An empty folder, with the fast engine compiled, so that `auto` chooses as it then does."""
    monkeypatch.chdir(tmp_path)
    throwdown.simulate("call-centre", calls=100, replications=1, engine="fast")


@pytest.mark.parametrize("page", [page for page in PAGES if manual.BLOCK.search(PAGES[page])], ids=lambda p: p.name)
def test_the_examples_of_a_page_print_what_it_shows(page, after_the_first_run):
    true = manual.brought_up_to_date(PAGES[page])
    if os.environ.get("THROWDOWN_REWRITE_MANUAL"):
        page.write_text(true, "utf-8")
    assert PAGES[page] == true


def test_an_output_that_is_wrong_or_missing_is_noticed(after_the_first_run):
    page = "```console\n$ throwdown calc erlang-b --load 1 --trunks 1\n{}```"
    right = page.format("...\n1          1   50.00 %      0.5\n...\n")
    assert manual.brought_up_to_date(right) == right
    for wrong in (right.replace("50.00", "50.01"), page.format(""), "```pycon\n>>> 1 + 1\n3\n```"):
        assert manual.brought_up_to_date(wrong) != wrong


@pytest.mark.parametrize(
    ("page", "names"), [("methods.md", METHODS), ("methods.md", analysis.__all__), ("results.md", plots.__all__)]
)
def test_a_reference_page_names_everything(page, names):
    text = PAGES[ROOT / "docs" / page]
    assert not [name for name in names if f"`{name}`" not in text]


def test_links_lead_somewhere():
    def anchors(page):
        headings = re.findall(r"^#+ (.*)", PAGES[page], re.MULTILINE)
        return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}

    links = [(page, *link) for page in PAGES for link in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", PAGES[page])]
    assert links
    for page, path, anchor in links:
        target = (page.parent / path).resolve() if path else page
        assert target.exists(), (page.name, path)
        assert not anchor or anchor in anchors(target), (page.name, path, anchor)
