"""What `size --least-cost` shows."""

import math
from functools import partial
from typing import Any

from throwdown.simulator.basics.errors import first_few
from throwdown.simulator.basics.text import counted
from throwdown.simulator.model.run import COUNTINGS
from throwdown.simulator.results.figures import estimate, number

from ..planning.sizing.designs import DIRECT, LEAST_COST, OVERLOAD, TODAY
from ..planning.sizing.outcome import Sizing
from ..planning.sizing.trials import MEETS, MISSES, UNSTEADY
from .pages import Picture, Section
from .plots.costs import cost_by_target
from .sheets import Sheet

_FEW = 20  # rows of a long table


def money(cost: float) -> str:
    return f"{cost:,.0f}" if abs(cost) >= 1000 else number(float(cost), 4)


def _beside(cost: float, other: Any, name: str) -> str:
    change = cost / other.cost - 1
    compared = (
        f"{abs(change) * 100:.1f} % {'less' if change < 0 else 'more'} than" if abs(change) >= 5e-4 else "the same as"
    )
    fails = {MEETS: "", MISSES: ", which misses the target", UNSTEADY: ", which has no steady state"}
    return f"{compared} {name} ({money(other.cost)}{fails.get(other.verdict, ', which may miss the target')})"


def finding(sizing: Sizing) -> str:
    designs = {row.design: row for row in sizing.designs.itertuples()}
    best = designs[LEAST_COST]
    claim = "The cheapest design found" + (" that meets the target" if best.verdict == MEETS else "")
    names = {TODAY: "today's network", DIRECT: "direct routes alone"}
    others = [
        _beside(best.cost, designs[key], name)
        for key, name in names.items()
        if key in designs and designs[key].cost > 0
    ]
    sentences = [f"{claim} costs {money(best.cost)}, with {counted(best.trunks, 'trunk')}."]
    if others:
        sentences.append(f"That is {', and '.join(others)}.")
    if empty := [name for name, trunks in sizing.trunks.items() if not trunks]:
        sentences.append(f"It has no trunks in {first_few(empty, 5)}.")
    return " ".join(sentences)


def _measure(sizing: Sizing) -> str:
    return str(sizing.evidence.measure.iloc[0])


def counting_note(sizing: Sizing) -> str:
    if "service_level" not in set(sizing.evidence.measure):
        return ""
    return f"The service level is a share of {COUNTINGS[sizing.scenario.run.service_level_of]}."


def _designs(sizing: Sizing) -> Sheet:
    measure = _measure(sizing)

    def service(value: float, low: float, high: float, verdict: str) -> str:
        return verdict if math.isnan(value) else estimate(value, low, high, measure)

    rows = [
        [
            row.design,
            money(row.cost),
            f"{row.trunks:,}",
            service(row.value, row.low, row.high, row.verdict),
            "" if math.isnan(row.value) else row.verdict,
            service(row.overload_value, row.overload_low, row.overload_high, row.overload_verdict),
        ]
        for row in sizing.designs.itertuples()
    ]
    overload = f"with {(OVERLOAD - 1) * 100:.0f} % more load"
    return Sheet(
        "",
        ["design", "cost", "trunks", f"worst {measure.replace('_', ' ')}", "", overload],
        rows,
        counting_note(sizing),
    )


def _groups(sizing: Sizing, most: int | None) -> Sheet:
    table, note = sizing.groups, ""
    if most and len(table) > most:
        note = f"These {most} of {len(table):,} groups change most. --all, --json and --write give them all."
        table = table.loc[(table[LEAST_COST] - table[TODAY]).abs().nlargest(most).index]
    return Sheet("Trunks", list(table), [list(map(str, row)) for row in table.itertuples(index=False)], note)


def _service(sizing: Sizing, most: int | None) -> Sheet:
    measure, table = _measure(sizing), sizing.evidence
    rows = [
        [row.traffic, estimate(row.value, row.low, row.high, measure), row.verdict] for row in table[:most].itertuples()
    ]
    note = f"These are the {most} worst served of {len(table):,}." if len(rows) < len(table) else ""
    return Sheet(
        "Service in the cheapest design", ["traffic", f"simulated {measure.replace('_', ' ')}", ""], rows, note
    )


def sheets(sizing: Sizing, everything: bool = False) -> list[Sheet]:
    most = None if everything else _FEW
    return [_designs(sizing), _groups(sizing, most), _service(sizing, most)]


def section(sizing: Sizing) -> Section:
    caption = (
        "The cost of each grade of service. Lines are by theory, corrected at the target, and points are simulated."
    )
    is_long = max(len(sizing.groups), len(sizing.evidence)) > _FEW
    return Section(
        "",
        [f"Warning: {line}" for line in sizing.warnings],
        [Picture(caption, partial(cost_by_target, sizing))],
        sheets(sizing),
        sheets(sizing, everything=True)[1:] if is_long else [],
    )
