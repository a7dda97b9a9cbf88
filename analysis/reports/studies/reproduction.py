"""What `reproduce` shows: a count of the verdicts, the rows themselves, and each study's own section."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

from throwdown.simulator.basics.text import counted
from throwdown.simulator.results.figures import number

from ...studies.study import FITTED, INPUT, TEST, WEAK, Study
from ..pages import Section
from ..sheets import Sheet
from .examples import bloomsburg_section, erlang_section, molina_section, wilkinson_section
from .murray_hill import murray_hill_section
from .newark import newark_section
from .newark_akron import newark_akron_section
from .newark_variation import newark_variation_section

_SECTIONS: dict[str, Callable[[Study], Section]] = {
    "murray-hill": murray_hill_section,
    "newark": newark_section,
    "newark-variation": newark_variation_section,
    "newark-akron": newark_akron_section,
    "bloomsburg": bloomsburg_section,
    "wilkinson": wilkinson_section,
    "erlang": erlang_section,
    "molina": molina_section,
}
_OUTCOMES = {
    "matches": "matching",
    "misprint": "finding a misprint",
    "differs": "differing for a stated reason",
    "unexplained": "differing unexplained",
}
_NOT_TESTS = {WEAK: "weak figure", FITTED: "fitted figure", INPUT: "input"}


def section_of(study: Study) -> Section:
    if study.name not in _SECTIONS:  # its rows are all that it has to show
        return Section(study.title)
    return _SECTIONS[study.name](study)


def count_verdicts(studies: Sequence[Study]) -> str:
    """The tests alone, and then the other figures."""
    rows = [row for study in studies for row in study.rows]
    if not rows:
        return "The paper prints no figure of this."
    tests = [row for row in rows if row["role"] == TEST]
    verdicts = Counter(row["verdict"] if row["explained"] else "unexplained" for row in tests)
    roles = Counter(row["role"] for row in rows)
    outcomes = ", ".join(f"{verdicts[verdict]} {words}" for verdict, words in _OUTCOMES.items() if verdicts[verdict])
    sentences = [f"{counted(len(tests), 'test')}: {outcomes or 'none'}."]
    if simulated := [row["verdict"] == "matches" for row in tests if row["simulated"]]:
        sentences.append(f"The simulator is in {len(simulated)} of them, with {sum(simulated)} matching.")
    if others := [counted(roles[role], noun) for role, noun in _NOT_TESTS.items() if roles[role]]:
        sentences.append(f"Not counted as tests: {', '.join(others)}.")
    if faults := sum(not row["explained"] for row in rows) - verdicts["unexplained"]:
        sentences.append(f"Among those are {faults} differing unexplained.")
    return " ".join(sentences)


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
        return [row["item"], number(row["published"], 6), ours, *tolerance, row["verdict"], row["role"], mark(row)]

    tolerance = ["within", "because of"] if everything else []
    header = ["figure", "printed", "ours", *tolerance, "verdict", "role", "note"]
    explanations = "\n".join(f"{index}. {note}" for index, note in enumerate(notes, 1))
    title = "Every figure" if everything else "Figures that do not match"
    return Sheet(title, header, [cells(row) for row in rows], explanations)


def wrong_model_sheet(study: Study) -> Sheet:
    """Of the figures that our model matches, how many each wrong one would match too."""
    rows = []
    for model in study.wrong:
        matches = [row for row in study.rows if row["role"] in (TEST, WEAK) and row["verdict"] == "matches"]
        passed, failed = (sum(model in row[key].split("; ") for row in matches) for key in ("passed_by", "rejects"))
        if passed + failed:
            rows.append([model, str(passed + failed), str(passed), str(failed)])
    return Sheet(
        "Wrong models, on the figures that ours matches", ["wrong model", "bears on", "matches", "fails"], rows
    )


def page_sections(studies: Sequence[Study]) -> list[Section]:
    sections = []
    for study in studies:
        section = section_of(study)
        if len(studies) > 1:  # the page's finding counts them all together
            section.text.insert(0, count_verdicts([study]))
        section.sheets += [wrong_model_sheet(study), figure_sheet(study, everything=False)]
        section.appendix.append(figure_sheet(study, everything=True))
        sections.append(section)
    return sections
