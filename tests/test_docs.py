"""The manual's examples run, and its lists are complete."""

import re
from pathlib import Path

import pytest
from support import ROOT

from throwdown import analysis, plots
from throwdown.analysis.theory.catalogue import METHODS

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(toml file=\S+|console|python)\n(.*?)^```", re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))], ids=lambda page: page.name
)
def test_the_examples_of_a_page_run_in_order(page, cli):
    names = {}
    for kind, text in BLOCK.findall(page.read_text("utf-8")):
        if kind == "python":
            exec(text, names)
        elif kind == "console":
            for command, file in re.findall(r"^\$ throwdown (.*?)(?: > (\S+))?$", text, re.MULTILINE):
                out = cli(command).out
                assert out
                if file:
                    Path(file).write_text(out, "utf-8")
        else:
            Path(kind.partition("=")[2]).write_text(text, "utf-8")


@pytest.mark.parametrize(
    ("page", "names"), [("methods.md", METHODS), ("methods.md", analysis.__all__), ("results.md", plots.__all__)]
)
def test_a_reference_page_names_everything(page, names):
    text = (ROOT / "docs" / page).read_text("utf-8")
    assert not [name for name in names if f"`{name}`" not in text]


def test_links_lead_somewhere():
    links = [(page, link) for page in PAGES for link in re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text("utf-8"))]
    assert links and not [link for page, link in links if not (page.parent / link).exists()]
