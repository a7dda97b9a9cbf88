"""Printing. Results go to standard output, and progress and warnings to standard error. Text is never markup."""

import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import TYPE_CHECKING, Any

from throwdown.simulator.basics.text import printable

if TYPE_CHECKING:
    from rich.console import Console

    from throwdown.analysis.reports.sheets import Sheet

_STYLES = {"agrees": "green", "holds": "green", "matches": "green", "disagrees": "bold red", "broken": "bold red"}
_STYLES |= {"meets": "green", "misses": "bold red", "borderline": "yellow"}
_STYLES |= dict.fromkeys(("too low", "too high", "cannot tell", "differs", "misprint"), "yellow")
_LONG_TABLE = 400  # rows; rich takes a millisecond for each
_PATIENCE = 0.7  # seconds before a progress bar shows


def _console() -> "Console":
    from rich.console import Console

    return Console(markup=False, emoji=False, highlight=False, width=None if sys.stdout.isatty() else 1000)


def say(text: str = "", style: str | None = None) -> None:
    _console().print(printable(text), style=style)


def tell(lines: Iterable[str], prefix: str = "") -> None:
    """Warnings and notes."""
    for line in lines:
        print(prefix + printable(line), file=sys.stderr, flush=True)


def show(*sheets: "Sheet") -> None:
    for sheet in sheets:
        if not sheet.rows:
            continue
        say()
        if sheet.title:
            say(sheet.title, "bold")
        header, *rows = ([printable(cell).replace("\n", " ") for cell in row] for row in (sheet.header, *sheet.rows))
        if len(rows) > _LONG_TABLE:
            _print_plainly([header, *rows], sheet.numeric())
        else:
            _print_richly(header, rows, sheet.numeric())
        if sheet.note:
            say(sheet.note, "dim")


def _print_plainly(rows: list[list[str]], numeric: list[bool]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = [
            cell.rjust(width) if is_numeric else cell.ljust(width)
            for cell, width, is_numeric in zip(row, widths, numeric, strict=True)
        ]
        print("  ".join(cells).rstrip())


def _print_richly(header: list[str], rows: list[list[str]], numeric: list[bool]) -> None:
    from rich.table import Table
    from rich.text import Text

    table = Table(box=None, pad_edge=False, header_style="dim")
    for name, is_numeric in zip(header, numeric, strict=True):
        table.add_column(Text(name), justify="right" if is_numeric else "left", overflow="fold")
    for label, *cells in rows:  # a label is the user's own word, and is never coloured as a verdict
        table.add_row(Text(label), *(Text(cell, _STYLES.get(cell, "")) for cell in cells))
    _console().print(table)


def print_json(value: Any) -> None:
    from throwdown.simulator.basics.strict_json import to_json

    sys.stdout.write(to_json(value))


def _compiling_notice() -> AbstractContextManager[None]:
    from throwdown.simulator.compiled.jit import while_compiling

    unsaid = ["Compiling the engine. This takes some seconds, and only the first run does it."]

    def notice(is_compiling: bool) -> None:
        tell(unsaid)
        unsaid.clear()

    return while_compiling(notice)


@contextmanager
def progress(label: str) -> Iterator[Callable[[float], None]]:
    """A function to call with the share of the work done. On a terminal, a bar shows once the work proves long."""
    with _compiling_notice():
        if not sys.stderr.isatty():
            yield lambda share: None
            return
        from rich.console import Console
        from rich.progress import Progress

        bar = Progress(
            console=Console(stderr=True, markup=False, highlight=False), transient=True, redirect_stdout=False
        )
        task = bar.add_task(label, total=1.0)
        timer = threading.Timer(_PATIENCE, bar.start)
        timer.start()
        try:
            yield lambda share: bar.update(task, completed=share)
        finally:
            timer.cancel()
            timer.join()
            if bar.live.is_started:
                bar.stop()
