"""The `serve` command."""

from typing import Annotated

import typer

from .options import text_option


def serve(
    port: Annotated[
        int, text_option("--port", metavar="N", help="Listen on this port. [default: any that is free]")
    ] = 0,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the address.")] = False,
) -> None:
    """Open Throwdown as a page in your browser.

    It runs on this machine alone, and your files stay here. Ctrl-C stops it.
    """
    from throwdown.web import server

    server.serve(port, browser=not no_browser)
