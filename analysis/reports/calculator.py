"""What `calc` shows."""

from typing import Any

from throwdown.simulator.results.figures import SHARES, figure, number

from .sheets import Sheet


def calculation_sheet(formula: str, solved_for: str | None, rows: list[dict[str, Any]]) -> Sheet:
    def cell(row: dict[str, Any], key: str) -> str:
        measure = row.get("grade", key) if key == "target" else key
        has_unit = measure in SHARES or measure == "wait"
        return figure(row[key], measure, 4) if has_unit and key in row else number(row.get(key), 6)

    header = list(dict.fromkeys(key for row in rows for key in row))
    title = f"{formula}, solved for {solved_for}" if solved_for else formula
    return Sheet(title, header, [[cell(row, key) for key in header] for row in rows])
