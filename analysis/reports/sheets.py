"""Tables of plain text. The terminal and the pages show the same sheets."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from throwdown.simulator.results.figures import number


@dataclass(frozen=True)
class Sheet:
    """A table of plain text."""

    title: str
    header: list[str]
    rows: list[list[str]]
    note: str = ""

    def numeric(self) -> list[bool]:
        """Which columns hold figures, and so are set to the right. The first holds labels."""

        def is_numeric(column: Iterable[str]) -> bool:
            cells = [cell for cell in column if cell not in ("", "-")]
            return sum(cell[0] in "0123456789<>+-" for cell in cells) > len(cells) / 2

        return [index > 0 and is_numeric(column) for index, column in enumerate(zip(*self.rows, strict=True))]


def plain_sheet(title: str, rows: Iterable[Mapping[str, Any]], note: str = "", digits: int = 4) -> Sheet:
    """Rows as they are, with their numbers shortened."""
    rows = list(rows)
    header = list(dict.fromkeys(key for row in rows for key in row))
    return Sheet(title, header, [[number(row.get(key), digits) for key in header] for row in rows], note)
