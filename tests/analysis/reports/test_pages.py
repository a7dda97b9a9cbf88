"""Plots and pages: what they draw, and that users' text stays text."""

import base64
import re
from html.parser import HTMLParser
from pathlib import Path

import pytest
import tomlkit
from matplotlib.figure import Figure
from support import one_group

import throwdown
from throwdown import plots

NAMES = ["<b>", "$x$", "[red]", "=1+1", r"$\frac{$", "_hidden", "東京"]
AWKWARD = {
    "title": "<script>alert(1)</script>",
    "holding": 10,
    "groups": {name: {"trunks": 3, "queue": 2 * (name == "$x$")} for name in NAMES},
    "traffic": {name: {"load": 2, "route": [name, "$x$"]} for name in NAMES},
}


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.addresses, self.text = set(), [], []
        self.feed(Path(path).read_text("utf-8"))
        drawings = [address.split(",")[1] for address in self.addresses if "svg" in address[:20]]
        self.drawings = [base64.b64decode(drawing).decode() for drawing in drawings]

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text.append(data)


@pytest.mark.lowest
def test_a_run_report_is_self_contained_and_keeps_names_as_text(cli):
    Path("odd.toml").write_text(tomlkit.dumps(AWKWARD), "utf-8")
    cli("run odd.toml --calls 20000 --report odd.html")
    page = Page("odd.html")
    assert not page.tags & {"script", "b"} and all(address.startswith("data:") for address in page.addresses)
    assert set(NAMES) <= set(page.text) and "throwdown run odd.toml --calls 20000 --report odd.html" in page.text
    labels = set(re.findall(r">([^<]+)</text>", page.drawings[0]))
    assert {"&lt;b&gt;", "$x$", "[red]", "=1+1", r"$\frac{$", "東京"} <= labels


@pytest.mark.parametrize(
    ("line", "pictures"),
    [
        ("run simple-grading --calls 1e5", 6),
        ("run call-centre --calls 1e5", 9),
        ("run toll-network --calls 1e5", 6),
        ("run loss-group --set groups.lines.trunks=0 --calls 100", 5),
        ("run loss-group --set traffic.calls.load=0", 0),
        ("reproduce newark-akron --engine fast", 3),
        (
            "sweep molina-constant --calls 1e4 --vary groups.lines.trunks=7..9 --vary "
            "groups.lines.discipline=fifo,lifo",
            2,
        ),
        ("sweep loss-group --calls 1e4 --vary 'holding=constant 5 s,5'", 1),
        ("validate molina", 1),
        ("validate molina-constant --scale 0.9,1", 2),
    ],
)
def test_each_report_draws(cli, line, pictures):
    cli(f"{line} --report page.html")
    assert len(Page("page.html").drawings) == pictures


def test_a_report_never_replaces_its_scenario(cli):
    Path("mine.toml").write_text(tomlkit.dumps(one_group(1, 1)))
    assert "is also an input" in cli("run mine.toml --report mine.toml", status=2).err


def test_plots_draw_the_result_on_the_axes_that_they_are_given():
    result = throwdown.simulate("newark", calls=200_000)
    ax = Figure().subplots()
    assert plots.trunk_loads(result, "dallas", ax=ax) is ax
    assert list(ax.lines[0].get_ydata()) == list(result.trunks.query("group == 'dallas'").carried)
    assert ax.get_ylabel() == "load carried (erlangs)"
    laws = plots.calls_present(result, ax=Figure().subplots()).get_legend_handles_labels()[1]
    assert laws == ["simulated", "kosten (exact)", "poisson", "negative-binomial"]
    with pytest.raises(throwdown.ScenarioError, match='did you mean "dallas"'):
        plots.switch_counts(result, "dalas")


def test_no_labels_overlap_in_the_murray_hill_diagram():
    figure = Figure((6.2, 7), layout="constrained")
    ax = plots.routes("murray-hill", ax=figure.subplots())
    figure.draw_without_rendering()
    boxes = [text.get_window_extent() for text in ax.texts if text.get_text()]
    assert len(boxes) == 37 and all(box.count_overlaps(boxes) == 1 for box in boxes)
