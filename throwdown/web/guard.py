"""Letting in only the browser that was given the printed address."""

import secrets

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_HEADERS = {
    # Plotly sets styles on its elements. Nothing else is inline, and nothing comes from another host.
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src data:; connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}


class Guard:
    """It stands before every route."""

    def __init__(self, app: ASGIApp, token: str, port: int) -> None:
        self._app = app
        self._token = token
        self._cookie = f"throwdown-{port}"  # a browser shares its cookies among ports
        names = ("127.0.0.1", "localhost")
        self._hosts = {f"{name}:{port}" for name in names} | set(names if port == 80 else ())

    def _is_the_token(self, text: str | None) -> bool:
        return secrets.compare_digest((text or "").encode("utf-8", "replace"), self._token.encode())

    def _objection(self, request: HTTPConnection) -> str | None:
        host = request.headers.get("host")
        if host not in self._hosts:  # as when another site has pointed its own name at this machine
            return "This server answers only to 127.0.0.1 and localhost."
        if request.headers.get("origin", f"http://{host}") != f"http://{host}":
            return "This server answers only to its own page."
        if self._is_the_token(request.query_params.get("token")):
            return None
        # A page on another port could use the cookie for an image or a script, and would then send no origin.
        is_own = request.headers.get("sec-fetch-site", "none") in ("same-origin", "none")
        if is_own and self._is_the_token(request.cookies.get(self._cookie)):
            return None
        return "Open the whole address that `throwdown serve` printed, with its token."

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request = HTTPConnection(scope)
        objection = self._objection(request)

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.update(_HEADERS)
                if not objection and "token" in request.query_params:
                    headers.append("Set-Cookie", f"{self._cookie}={self._token}; Path=/; HttpOnly; SameSite=Strict")
            await send(message)

        await (PlainTextResponse(objection, 403) if objection else self._app)(scope, receive, send_with_headers)
