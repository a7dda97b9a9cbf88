"""What `validate SCENARIO` shows: a plain verdict on each method, for the user's own network."""

import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import pandas as pd

from throwdown.simulator.basics.frames import rows_where
from throwdown.simulator.results.figures import estimate, figure

from ..theory.catalogue import METHODS
from ..theory.comparison import WIDE
from ..theory.system import EXACT
from .pages import Picture, Section
from .plots.grids import errors_by_load
from .sheets import Sheet

_NEAR_TRUNKS = 0.5
_SLIGHT_TRUNKS = 0.25
_RANKS = {"exact": 0, "good": 0, "near": 1}
_MOST_GROUPS = 4  # that get a table each
_NEAR_ERROR = 0.1  # where there is no error in trunks
_FAR_ERROR = 0.25
_SUBJECTS = {
    "loss": "the share of calls lost",
    "blocking": "the share of attempts turned away",
    "wait": "the mean wait",
    "service_level": "the service level",
}


class Verdict(NamedTuple):
    method: str
    measure: str
    word: str  # exact, good, near, unsafe, wasteful or cannot tell
    sentence: str
    worst: float  # the size of its worst error, for ranking


def _span(errors: pd.Series) -> str:
    least, greatest = (f"{100 * error:+z.0f} %" for error in (errors.min(), errors.max()))
    return least if least == greatest else f"{least} to {greatest}"


def _verdict(method: str, measure: str, rows: pd.DataFrame) -> Verdict:
    verdict = partial(Verdict, method, measure)
    if (rows.kind == EXACT).all():
        return verdict("exact", "is exact here", -1)
    size = 1 - rows.truth if measure == "service_level" else rows.truth
    is_known = (rows.high - rows.low) / 2 <= WIDE * size
    rows = rows[is_known]
    if rows.empty:
        return verdict("cannot tell", "cannot be judged, as the runs saw too little congestion", math.inf)
    off = f"is off by {_span(rows.error)}"
    if not is_known.all():
        off += f" from {rows.scale.min():g} times your load up"
    worst = float(rows.error.abs().max())
    if (short := -rows.trunk_error.min()) > _NEAR_TRUNKS:
        return verdict("unsafe", f"is not safe: it {off}, and would buy up to {short:.1f} trunks too few", worst)
    uncounted = rows[rows.trunk_error.isna() & (rows.error.abs() > _NEAR_ERROR)]  # in trunks
    if not uncounted.safe.all():
        return verdict("unsafe", f"makes the service look better than it is: it {off}", worst)
    if (spare := rows.trunk_error.max()) > _NEAR_TRUNKS:
        return verdict(
            "wasteful", f"is safe but wasteful: it {off}, and would buy up to {spare:.1f} trunks too many", worst
        )
    if len(uncounted):
        return verdict("wasteful", f"errs on the safe side: it {off}", worst)
    if rows.trunk_error.isna().any():
        return verdict("good", f"can be trusted: it {off}", worst)
    if short > _SLIGHT_TRUNKS:
        risk = f"For up to {100 * short:.0f} % of targets it would buy one too few"
        return verdict("near", f"is within half a trunk, but on the low side: it {off}. {risk}", worst)
    if worst > _FAR_ERROR:
        return verdict("good", f"will do for sizing, as it is within half a trunk, though it {off}", worst)
    return verdict("good", f"can be trusted: it {off}, which is within half a trunk", worst)


def verdicts(table: pd.DataFrame) -> list[Verdict]:
    """By measure, and then with the best method first."""
    measures = [measure for measure in ("service_level", "wait", "blocking", "loss") if measure in set(table.measure)]
    found = [
        _verdict(method, measure, rows) for (method, measure), rows in table.groupby(["method", "measure"], sort=False)
    ]
    return sorted(found, key=lambda own: (measures.index(own.measure), _RANKS.get(own.word, 2), own.worst))


def _range_of_loads(table: pd.DataFrame) -> str:
    least, greatest = table.scale.min(), table.scale.max()
    if least == greatest == 1:
        return "your load"
    return f"{least:g} times your load" if least == greatest else f"{least:g} to {greatest:g} times your load"


def finding(table: pd.DataFrame) -> list[str]:
    """The answer, and then the verdict on each method."""
    found = verdicts(table)
    best = found[0]
    title = METHODS[best.method].title
    advice = {
        "exact": f"use {title}, which is exact",
        "good": f"{title} will do",
        "near": f"{title} is within half a trunk, but errs low, so confirm a close call with `size`",
        "cannot tell": "the runs saw too little congestion to judge by. Raise --scale or --effort",
    }.get(best.word, f"no formula is within half a trunk, so size by simulation. The nearest is {title}")
    sentences = [f"For {_SUBJECTS[best.measure]}, at {_range_of_loads(table)}, {advice}."]
    for own in found:
        subject = "" if own.measure == best.measure else f" (for {_SUBJECTS[own.measure]})"
        sentences.append(f"{own.method}{subject} {own.sentence}.")
    return sentences


def _error(row: pd.Series) -> str:
    if math.isnan(row.error):
        return "-"
    half = 100 * row.predicted * (row.high - row.low) / 2 / row.truth**2
    percent = f"{100 * row.error:+z.0f} %" + (f" ± {half:.0f}" if half >= 0.5 else "")
    return percent if math.isnan(row.trunk_error) else f"{percent} ({row.trunk_error:+z.1f})"


def _views(table: pd.DataFrame) -> Iterator[tuple[str, str, pd.DataFrame]]:
    """Each measure, the words for it, and its rows. Of groups that are judged apart, the worst come first."""
    for measure in dict.fromkeys(own.measure for own in verdicts(table)):
        rows = rows_where(table, measure=measure)
        worst = rows.error.abs().groupby(rows.group).max().sort_values(ascending=False, kind="stable")
        for group in worst.index[:_MOST_GROUPS]:
            whose = f", of the calls that use {group}" if group else ""
            yield measure, _SUBJECTS[measure] + whose, rows_where(rows, group=group)


def sheets(table: pd.DataFrame) -> Iterator[Sheet]:
    """For each measure, the truth and each method's error at each load."""
    found = verdicts(table)
    groups = table.attrs["groups"]
    whose = f"of {groups[0]}" if len(groups) == 1 else f"on each of {len(groups)} groups"
    note = f"Errors are predicted over true, less 1. In brackets are the errors in trunks {whose}."
    for measure, subject, rows in _views(table):
        truths = rows.drop_duplicates("scale").sort_values("scale")
        cells = [
            ["erlangs", *(figure(load, "", 4) for load in truths.load)],
            ["the truth", *(estimate(row.truth, row.low, row.high, measure) for row in truths.itertuples())],
        ]
        for own in found:
            if own.measure == measure and own.method in set(rows.method):
                errors = {row.scale: _error(row) for _, row in rows_where(rows, method=own.method).iterrows()}
                cells.append([own.method, *(errors.get(scale, "") for scale in truths.scale)])
        yield Sheet(
            subject[0].upper() + subject[1:], ["load times", *(f"{scale:g}" for scale in truths.scale)], cells, note
        )


def section(table: pd.DataFrame) -> Section:
    text = [*finding(table)[1:], *(f"Warning: {line}" for line in table.attrs["warnings"]), *table.attrs["notes"]]
    pictures = [
        Picture(
            f"Each method's error in {subject}. The band is the 95 % interval of the truth.",
            partial(errors_by_load, rows, measure),
        )
        for measure, subject, rows in _views(table)
    ]
    return Section("", text, pictures, list(sheets(table)))
