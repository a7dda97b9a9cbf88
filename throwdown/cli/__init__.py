"""The command line. Each command imports what it needs when it runs, which keeps `--help` instant."""

import gc
import os
import shlex
import sys
import threading
from collections.abc import Sequence
from typing import Annotated, NoReturn

import typer

import throwdown
from throwdown.simulator.basics.errors import ScenarioError
from throwdown.simulator.basics.text import printable

from . import calc, measure, reproduce, running, serve, size, staff, sweep, validate

_SHOW_CURSOR = b"\x1b[?25h"

app = typer.Typer(add_completion=False, no_args_is_help=True, rich_markup_mode=None, pretty_exceptions_enable=False)


def _print_version(is_asked: bool) -> None:
    if is_asked:
        print(f"throwdown {throwdown.__version__}")
        raise typer.Exit


@app.callback(context_settings={"help_option_names": ["-h", "--help"]})
def _about(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Simulate telephone traffic, and set each outcome beside the classical theory. Try: throwdown serve"""


for _command in (
    running.run,
    running.predict,
    running.show,
    running.schema,
    calc.calc,
    reproduce.reproduce,
    sweep.sweep,
    validate.validate,
    size.size,
    measure.measure,
    staff.staff,
    serve.serve,
):
    app.command()(_command)
app.command("list")(running.list_scenarios)


def execute(arguments: Sequence[str]) -> int:
    """Run a command line. Returns the exit status: 0 done, 1 a check failed, 2 bad input."""
    try:
        try:
            app(args=list(arguments), prog_name="throwdown", obj=shlex.join(["throwdown", *arguments]))
        finally:
            sys.stdout.flush()
    except SystemExit as stop:
        return int(stop.code or 0)
    except ScenarioError as error:
        print(printable(error), file=sys.stderr)
    except BrokenPipeError:
        return 0
    except (OSError, MemoryError) as error:
        print(f"throwdown: {printable(error) or 'out of memory'}; make room, or ask for less", file=sys.stderr)
    return 2


def _abort() -> NoReturn:
    import multiprocessing

    from throwdown.simulator.basics.files import discard_drafts

    discard_drafts()
    for child in multiprocessing.active_children():
        child.kill()
    if os.isatty(2):
        os.write(2, _SHOW_CURSOR)  # a progress bar hides it
    os.write(2, b"\nInterrupted.\n")
    os._exit(130)


def main() -> NoReturn:
    """The command runs on a thread, so that Ctrl-C is heard at once, even inside a compiler or a solver."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    # Workers already use every core, and BLAS threads would only wait on each other over vectors this short.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # The resource tracker of multiprocessing complains of Ctrl-C as it tidies up.
    os.environ.setdefault("PYTHONWARNINGS", "ignore:resource_tracker")
    gc.set_threshold(50_000)  # importing and compiling make many objects and little garbage
    if sys.argv[1:2] == ["serve"]:  # it leaves long work to other processes, and must hear signals itself
        sys.exit(execute(sys.argv[1:]))
    status: list[int] = []
    threading.stack_size(32 * 2**20)  # the compiler recurses deeply, and some systems give threads little
    thread = threading.Thread(target=lambda: status.append(execute(sys.argv[1:])), daemon=True)
    try:
        thread.start()
        while thread.is_alive():
            thread.join(0.1)
    except KeyboardInterrupt:
        _abort()
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # all is flushed, or cannot be: Python must not try again at exit
    gc.freeze()  # spares the interpreter a last search of every object
    sys.exit(status[0] if status else 1)
