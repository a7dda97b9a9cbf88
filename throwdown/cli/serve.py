"""The `serve` command."""

import threading
from typing import Annotated

import typer

from . import terminal


def serve(
    port: Annotated[
        int,
        typer.Option("--port", metavar="N", min=0, max=65535, help="[default: any that is free]", show_default=False),
    ] = 0,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the address.")] = False,
) -> None:
    """Open Throwdown as a page in your browser.

    It runs on this machine alone, and your files stay here. Ctrl-C stops it.
    """
    import webbrowser

    from throwdown.web import server

    def announce(address: str) -> None:
        print(address, flush=True)
        terminal.tell(["Throwdown's page is at that address, on this machine alone. Ctrl-C stops it."])
        if not no_browser:  # some browsers do not return until they are closed
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()

    server.serve(port, announce)
