"""What `calc` shows."""

from typing import Any

from throwdown.simulator.results.figures import SHARES, figure, number

from ..formulas.calculator.calculation import Calculation
from .sheets import Sheet

_ONLY_IN_WORDS = (
    "users",
    "busy_hour_share",
    "module",
    "shrinkage",
    "max_occupancy",
    "service_level_of",
)  # unless they differ by row
_ENGSET = (
    "Here the load is what the callers would carry if they were never blocked. Some tables and calculators take it as "
    'that of all the attempts really made, and the columns marked "other" are by that convention.'
)


def calculation_sheet(formula: str, calculation: Calculation) -> Sheet:
    def cell(row: dict[str, Any], key: str) -> str:
        measure = row.get("grade", key) if key == "target" else key
        measure = "blocking" if measure in ("other_blocking", "occupancy") else measure
        has_unit = measure in SHARES or measure in ("wait", "answer_wait")
        return figure(row[key], measure, 4) if has_unit and key in row else number(row.get(key), 6)

    def is_shown(key: str) -> bool:
        if key == "answer_wait":
            return any(row.get(key) != row.get("wait") for row in rows)
        return key not in _ONLY_IN_WORDS or len({row.get(key) for row in rows}) > 1

    rows = calculation.rows
    header = list(filter(is_shown, dict.fromkeys(key for row in rows for key in row)))
    title = f"{formula}, solved for {calculation.solved_for}" if calculation.solved_for else formula
    lines = list(calculation.understood)
    if lines and len(rows) > 1 and "width" not in header:
        lines.insert(0, "In the first row:")
    if "other_blocking" in header:
        lines.append(_ENGSET)
    return Sheet(title, header, [[cell(row, key) for key in header] for row in rows], "\n".join(lines))
