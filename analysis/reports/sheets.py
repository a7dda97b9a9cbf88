"""Figures as people read them. The terminal and the reports show the same sheets."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

SHARES = frozenset(
    {
        "blocking",
        "loss",
        "delayed",
        "abandoned",
        "service_level",
        "all_busy",
        "tail",
        "first_routed",
        "hayward",
        "target",
    }
)


@dataclass(frozen=True)
class Sheet:
    """A table of plain text."""

    title: str
    header: list[str]
    rows: list[list[str]]
    note: str = ""

    def numeric(self) -> list[bool]:
        """Which columns hold figures, and so are set to the right."""
        columns = [[cell for cell in column if cell not in ("", "-")] for column in zip(*self.rows, strict=True)]
        return [
            i > 0 and sum(cell[0] in "0123456789<>+-" for cell in cells) > len(cells) / 2
            for i, cells in enumerate(columns)
        ]


def number(value: Any, digits: int = 4) -> str:
    """A value to a few significant digits; anything but a float as it is."""
    if not isinstance(value, float):
        return (
            ""
            if value is None
            else f"{value:,}"
            if isinstance(value, int) and not isinstance(value, bool)
            else str(value)
        )
    if math.isnan(value):
        return "-"
    return f"{value:,.0f}" if 10**digits <= abs(value) < 1e15 else f"{value:.{digits}g}"


def _scale(measure: str) -> tuple[float, str]:
    return (100.0, " %") if measure in SHARES else (1.0, " s" if measure == "wait" else "")


def figure(value: float, measure: str, digits: int = 3) -> str:
    """A value in its measure's unit: shares in per cent, and waits in seconds."""
    factor, unit = _scale(measure)
    digits += measure in SHARES and 0.9995 <= value < 1
    if not 1e-4 <= abs(value * factor) < 10 ** (digits - 1):
        return "-" if math.isnan(value) else number(float(value * factor), digits) + unit
    return f"{value * factor:#.{digits}g}{unit}"


def estimate(value: float, low: float, high: float, measure: str) -> str:
    """A value with its 95 % interval, to the digits that the interval supports."""
    factor, unit = _scale(measure)
    half = (high - low) / 2 * factor
    if not half > 0:
        return figure(value, measure, 4)
    if value == 0:
        return f"< {figure(high, measure, 2)}"
    if high - value > 2 * (value - low) and value < 0.5:
        return f"{figure(value, measure, 2)} (< {number(float(high * factor), 2)})"
    places = max(-math.floor(math.log10(half / 3)), 0)
    return f"{value * factor:,.{places}f}{unit} ± {half:,.{places}f}"


def plain_sheet(title: str, rows: Iterable[Mapping[str, Any]], note: str = "", digits: int = 4) -> Sheet:
    """Rows as they are, with their numbers shortened."""
    rows = list(rows)
    header = list(dict.fromkeys(key for row in rows for key in row))
    return Sheet(title, header, [[number(row.get(key), digits) for key in header] for row in rows], note)
