"""Running the examples of a page of the manual, and comparing what they print with what the page shows.

A page is run from top to bottom in one folder. It may have these kinds of block:

    toml file=NAME   a file to save, and likewise csv
    python           code to run, which shows no output
    pycon            lines of Python after >>>, each with its output
    console          commands after $, each with its output

In an output, a line of three dots stands for any lines.
"""

import contextlib
import doctest
import io
import re
import shlex
from pathlib import Path
from typing import NamedTuple

from throwdown.cli import execute

BLOCK = re.compile(
    r"^```(?P<kind>(?:toml|csv) file=\S+|console|python|pycon)\n(?P<text>.*?)^```", re.MULTILINE | re.DOTALL
)
COMMAND = re.compile(r"^\$ (?P<line>.*)\n(?P<shown>(?:(?!\$ ).*\n)*)", re.MULTILINE)
GAP = "...\n"


class Example(NamedTuple):
    typed: str  # with its prompt
    shown: str
    printed: str

    @property
    def is_true(self):
        pieces = re.split(r"^\.\.\.\n", self.shown, flags=re.MULTILINE)
        return bool(re.fullmatch("(?:.*\n)*".join(map(re.escape, pieces)), self.printed))

    def brought_up_to_date(self):
        """Where the page showed only the end of an output, it goes on showing the last paragraph."""
        if self.is_true:
            return self.typed + self.shown
        if self.shown.startswith(GAP):
            return self.typed + GAP + self.printed.split("\n\n")[-1]
        return self.typed + self.printed


def tidy(text):
    return "".join(f"{line.rstrip()}\n" for line in text.strip("\n").splitlines())


def run_command(line):
    """What a terminal would show, warnings included."""
    command, _, file = line.partition(" > ")
    program, *arguments = shlex.split(command)
    assert program == "throwdown", line
    screen = io.StringIO()
    out = io.StringIO() if file else screen
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(screen):
        execute(arguments)
    if file:
        Path(file).write_text(out.getvalue(), "utf-8")
    return re.sub(r"(?m)^Compiling the engine.*\n", "", screen.getvalue())  # only a first run says that


def run_block(kind, text, names):
    """The block's examples. `names` are the page's Python variables."""
    if kind == "console":
        for command in COMMAND.finditer(text):
            yield Example(f"$ {command['line']}\n", command["shown"], tidy(run_command(command["line"])))
    elif kind == "pycon":
        for example in doctest.DocTestParser().get_examples(text):
            with contextlib.redirect_stdout(io.StringIO()) as screen:
                exec(compile(example.source, "the manual", "single"), names)
            typed = ">>> " + "... ".join(example.source.splitlines(keepends=True))
            yield Example(typed, example.want, tidy(screen.getvalue()))
    elif kind == "python":
        exec(text, names)
    else:
        Path(kind.partition("file=")[2]).write_text(text, "utf-8")


def brought_up_to_date(page):
    """The text of a page, with each output as it really is."""
    names = {}

    def rewrite(block):
        examples = list(run_block(block["kind"], block["text"], names))
        if not examples:
            return block[0]
        return f"```{block['kind']}\n{''.join(example.brought_up_to_date() for example in examples)}```"

    return BLOCK.sub(rewrite, page)
