"""Starting the server, and leaving nothing behind when it stops."""

import errno
import os
import secrets
import signal
import socket
import tempfile
import threading
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

import uvicorn

from throwdown.simulator.basics.errors import ScenarioError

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


def _stop_on_signals(server: uvicorn.Server) -> None:
    """Uvicorn raises a signal again when it has stopped, which must not cut short the tidying up."""
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"):
        number = getattr(signal, name, None)
        if number and signal.getsignal(number) is not signal.SIG_IGN:  # as `nohup` leaves it
            signal.signal(number, server.handle_exit)


def serve(port: int, announce: Callable[[str], None]) -> None:
    """Serve the page until a signal comes. `announce` is given its address. Port 0 is any that is free."""
    with (
        _listen(port) as listener,
        tempfile.TemporaryDirectory(prefix="throwdown-", ignore_cleanup_errors=True) as scratch,
        closing(Pool(Path(scratch))) as pool,
    ):
        port, token = listener.getsockname()[1], secrets.token_urlsafe(24)
        app = Guard(application(pool, Uploads(Path(scratch))), token, port)
        config = uvicorn.Config(app, lifespan="off", ws="none", log_level="error", proxy_headers=False)
        server = _Server(config, pool)
        if threading.current_thread() is threading.main_thread():
            _stop_on_signals(server)
        announce(f"http://{_HOST}:{port}/?token={token}")
        server.run([listener])
