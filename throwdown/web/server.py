"""Starting the server, and leaving nothing behind when it stops."""

import errno
import os
import secrets
import signal
import socket
import sys
import tempfile
import threading
import webbrowser
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import uvicorn

from throwdown.simulator.basics.errors import ScenarioError, quoted

from .guard import Guard
from .pool import Pool
from .routes import application
from .uploads import Uploads

_HOST = "127.0.0.1"


class _Server(uvicorn.Server):
    def __init__(self, config: uvicorn.Config, pool: Pool) -> None:
        super().__init__(config)
        self._pool = pool

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        """Uvicorn waits for the answers that are on their way, so their jobs and connections are ended first."""
        self._pool.close()
        for connection in list(self.server_state.connections):
            connection.transport.abort()
        await super().shutdown(sockets)


def _listen(port: int) -> socket.socket:
    try:
        listener = socket.create_server((_HOST, port))
    except OSError as error:
        why = "is in use" if error.errno == errno.EADDRINUSE else f"cannot be used ({os.strerror(error.errno or 0)})"
        raise ScenarioError(f"--port: {port} {why}; choose another, or leave it out for any that is free") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # or each short answer would wait 40 ms
    return listener


@contextmanager
def _stopped_by_signals(server: uvicorn.Server) -> Iterator[None]:
    """Uvicorn raises a signal again when it has stopped, which must not cut short the tidying up."""
    before = {}
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"):
        number = getattr(signal, name, None)
        is_heard = number and signal.getsignal(number) is not signal.SIG_IGN  # `nohup` has one ignored
        if number and is_heard and threading.current_thread() is threading.main_thread():
            before[number] = signal.signal(number, server.handle_exit)
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def serve(port: int = 0, *, browser: bool = True) -> None:
    """Serve Throwdown's page on this machine until Ctrl-C. It prints the address, and opens it unless told not to.

    Port 0 is any that is free. Its workers import the main script again, so call this under
    `if __name__ == "__main__":`.
    """
    if not isinstance(port, int) or not 0 <= port <= 65_535:
        raise ScenarioError(f"--port: expected a number from 0 to 65535, not {quoted(port)}")
    with (
        _listen(port) as listener,
        tempfile.TemporaryDirectory(prefix="throwdown-", ignore_cleanup_errors=True) as scratch,
        closing(Pool(Path(scratch))) as pool,
    ):
        port, token = listener.getsockname()[1], secrets.token_urlsafe(24)
        app = Guard(application(pool, Uploads(Path(scratch))), token, port)
        server = _Server(uvicorn.Config(app, lifespan="off", ws="none", log_level="error", proxy_headers=False), pool)
        with _stopped_by_signals(server):
            address = f"http://{_HOST}:{port}/?token={token}"
            print(address, flush=True)
            print("Throwdown's page is at that address, on this machine alone. Ctrl-C stops it.", file=sys.stderr)
            if browser:  # some browsers do not return until they are closed
                threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
            server.run([listener])
