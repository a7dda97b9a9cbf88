"""What `reproduce` shows: a count of the verdicts, the rows themselves, and each study's own section."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

from throwdown.simulator.results.figures import number

from ...studies.study import Study
from ..pages import Section
from ..sheets import Sheet
from .examples import bloomsburg_section, erlang_section, molina_section, wilkinson_section
from .murray_hill import murray_hill_section
from .newark import newark_akron_section, newark_section

_SECTIONS: dict[str, Callable[[Study], Section]] = {
    "murray-hill": murray_hill_section,
    "newark": newark_section,
    "newark-akron": newark_akron_section,
    "bloomsburg": bloomsburg_section,
    "wilkinson": wilkinson_section,
    "erlang": erlang_section,
    "molina": molina_section,
}


def section_of(study: Study) -> Section:
    if study.name not in _SECTIONS:  # its rows are all that it has to show
        return Section(study.title)
    return _SECTIONS[study.name](study)


def count_verdicts(studies: Sequence[Study]) -> str:
    counts = Counter(row["verdict"] if row["explained"] else "unexplained" for study in studies for row in study.rows)
    return (
        f"Of {counts.total()} printed figures, {counts['matches']} match, {counts['misprint']} are misprints, "
        f"{counts['differs']} differ for a known reason, and {counts['unexplained']} differ unexplained."
    )


def figure_sheet(study: Study, *, everything: bool) -> Sheet:
    """A study's rows, or only those that do not match. Each explanation is given once, below them."""
    rows = [row for row in study.rows if everything or row["verdict"] != "matches"]
    notes = list(dict.fromkeys(row["note"] for row in rows if row["note"]))

    def mark(row: dict[str, Any]) -> str:
        if row["note"]:
            return str(notes.index(row["note"]) + 1)
        return "" if row["explained"] else "unexplained"

    def cells(row: dict[str, Any]) -> list[str]:
        ours = number(row["computed"], 6 if row["tolerance"] < 1e-5 else 4)
        tolerance = [number(row["tolerance"], 2), row["reason"]] if everything else []
        return [row["item"], number(row["published"], 6), ours, *tolerance, row["verdict"], mark(row)]

    tolerance = ["within", "because of"] if everything else []
    header = ["figure", "printed", "ours", *tolerance, "verdict", "note"]
    explanations = "\n".join(f"{index}. {note}" for index, note in enumerate(notes, 1))
    title = "Every figure" if everything else "Figures that do not match"
    return Sheet(title, header, [cells(row) for row in rows], explanations)


def page_sections(studies: Sequence[Study]) -> list[Section]:
    sections = []
    for study in studies:
        section = section_of(study)
        if len(studies) > 1:  # the page's finding counts them all together
            section.text.insert(0, count_verdicts([study]))
        section.sheets.append(figure_sheet(study, everything=False))
        section.appendix.append(figure_sheet(study, everything=True))
        sections.append(section)
    return sections
