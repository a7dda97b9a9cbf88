"""Printing. Results go to standard output, and progress and warnings to standard error. Text is never markup."""

import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext
from typing import TYPE_CHECKING, Any

from throwdown.simulator.basics.text import printable

if TYPE_CHECKING:
    from rich.console import Console

    from throwdown.analysis.reports.sheets import Sheet

_STYLES = {"agrees": "green", "holds": "green", "matches": "green", "disagrees": "bold red", "broken": "bold red"}
_STYLES |= dict.fromkeys(("too low", "too high", "differs", "misprint"), "yellow")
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


def show(sheet: "Sheet") -> None:
    from rich.table import Column, Table
    from rich.text import Text

    if not sheet.rows:
        return
    header, *rows = ([printable(cell).replace("\n", " ") for cell in row] for row in (sheet.header, *sheet.rows))
    right = sheet.numeric()
    say()
    if sheet.title:
        say(sheet.title, "bold")
    if len(rows) > _LONG_TABLE:
        widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
        for row in (header, *rows):
            print(
                "  ".join(
                    (str.rjust if r else str.ljust)(c, w) for c, w, r in zip(row, widths, right, strict=True)
                ).rstrip()
            )
    else:
        columns = [
            Column(Text(name), justify="right" if r else "left", overflow="fold")
            for name, r in zip(header, right, strict=True)
        ]
        table = Table(*columns, box=None, pad_edge=False, header_style="dim")
        for row in rows:
            table.add_row(*(Text(cell, _STYLES.get(cell, "") if index else "") for index, cell in enumerate(row)))
        _console().print(table)
    if sheet.note:
        say(sheet.note, "dim")


def print_json(value: Any) -> None:
    from throwdown.simulator.basics.strict_json import to_json

    sys.stdout.write(to_json(value))


@contextmanager
def _compiling_notice() -> Iterator[None]:
    from numba.core import event

    class Notice(event.Listener):  # type: ignore[misc]
        is_due = True

        def on_start(self, _: object) -> None:
            if self.is_due:
                self.is_due = False
                tell(["Compiling the engine. This takes some seconds, and only the first run does it."])

        def on_end(self, _: object) -> None:
            """Numba requires both methods."""

    with event.install_listener("numba:compile", Notice()):
        yield


@contextmanager
def progress(label: str, *, may_compile: bool = True) -> Iterator[Callable[[float], None]]:
    """A function to call with the share of the work done. On a terminal, a bar shows once the work proves long."""
    with _compiling_notice() if may_compile else nullcontext():
        if not sys.stderr.isatty():
            yield lambda share: None
            return
        from rich.console import Console
        from rich.progress import Progress

        bar = Progress(
            console=Console(stderr=True, markup=False, highlight=False), transient=True, redirect_stdout=False
        )
        task, timer = bar.add_task(label, total=1.0), threading.Timer(_PATIENCE, bar.start)
        timer.start()
        try:
            yield lambda share: bar.update(task, completed=share)
        finally:
            timer.cancel()
            timer.join()
            if bar.live.is_started:
                bar.stop()
