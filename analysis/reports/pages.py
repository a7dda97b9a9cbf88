"""Reports: one self-contained HTML page, with the finding first."""

import base64
import io
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from throwdown.simulator.basics.files import write_files
from throwdown.simulator.basics.text import printable
from throwdown.simulator.basics.version import versions

from .sheets import Sheet


class Picture(NamedTuple):
    caption: str
    draw: Callable[..., Any]  # takes the axes as `ax`
    height: float = 3.8  # inches


@dataclass
class Section:
    title: str
    text: list[str] = field(default_factory=list)
    pictures: list[Picture] = field(default_factory=list)
    sheets: list[Sheet] = field(default_factory=list)
    appendix: list[Sheet] = field(default_factory=list)  # long sheets, shown folded


def image_of(picture: Picture) -> str:
    """The picture as a data address. Its text stays text, so the browser's fonts supply any script."""
    import matplotlib
    from matplotlib.figure import Figure

    figure = Figure((6.2, picture.height), layout="constrained")
    drawing = io.BytesIO()
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "throwdown"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        picture.draw(ax=figure.subplots())
        figure.savefig(drawing, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    return "data:image/svg+xml;base64," + base64.b64encode(drawing.getvalue()).decode()


def page_of(title: str, finding: str, sections: list[Section], command: str, scenario: str = "") -> str:
    """`command` and the text of the `scenario` are what is needed to repeat the work."""
    import jinja2

    def spelt_out(value: Any) -> Any:
        return value if hasattr(value, "__html__") or str(value).isprintable() else printable(value)

    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True, finalize=spelt_out)
    template = environment.from_string(Path(__file__).with_name("page.html").read_text("utf-8"))
    fields = {
        "title": title,
        "finding": finding,
        "sections": sections,
        "command": command,
        "scenario": scenario.expandtabs(4),
    }
    return template.render(**fields, versions=versions(), image=image_of)


def write_page(path: Path, title: str, finding: str, sections: list[Section], command: str, scenario: str = "") -> None:
    write_files({path: page_of(title, finding, sections, command, scenario)})
