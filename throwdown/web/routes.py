"""The server's routes. They are the page's own, and may change with it."""

import asyncio
import json
import secrets
from collections import deque
from collections.abc import AsyncIterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import jinja2
from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import HTMLResponse, JSONResponse, Response, StreamingResponse
from starlette.routing import Route

from throwdown.scenarios import titles

from .messages import DONE, ERROR, FILE, TASK_NAMES, VIEW, Ask, Event, Fetch
from .pool import Job, Pool
from .uploads import MOST_GIGABYTES, Uploads

_PAGE = Path(__file__).with_name("page")
_MEDIA = {".js": "text/javascript", ".css": "text/css"}
_LONGEST_FORM = 20_000_000  # bytes. A year's plan is under 3 million
_VIEWS_KEPT, _SLOTS_KEPT = 4, 200  # for their downloads: in each slot, and slots in all
_HEARTBEAT = 1.0  # seconds. A write shows whether the browser is still there


@cache
def _assets() -> dict[str, str]:
    """Everything that the page loads, by name. No path is ever made from a request."""
    from plotly.offline import get_plotlyjs

    own = {path.name: path.read_text("utf-8") for path in _PAGE.iterdir() if path.suffix in _MEDIA}
    return own | {"plotly.js": get_plotlyjs()}


def _page(request: Request) -> Response:
    environment = jinja2.Environment(loader=jinja2.FileSystemLoader(_PAGE), autoescape=True)
    return HTMLResponse(environment.get_template("index.html").render(scenarios=titles(), gigabytes=MOST_GIGABYTES))


def _asset(request: Request) -> Response:
    name = request.path_params["name"]
    if name not in _assets():
        raise HTTPException(404)
    return Response(_assets()[name], media_type=_MEDIA[Path(name).suffix])


async def _fields_of(request: Request) -> dict[str, Any]:
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > _LONGEST_FORM:
            raise HTTPException(413, "The form is too long; send large tables as files")
    with suppress(ValueError, RecursionError):
        if isinstance(fields := json.loads(body), dict):
            return fields
    raise HTTPException(400, "Expected the fields of a form, as a JSON object")


class _Routes:
    def __init__(self, pool: Pool, uploads: Uploads) -> None:
        self._pool = pool
        self._uploads = uploads
        self._kept: dict[str, deque[tuple[str, bytes]]] = {}  # by slot: the key and the downloads of its last views

    async def begin_batch(self, request: Request) -> Response:
        return JSONResponse({"batch": self._uploads.begin(request.query_params.get("slot", ""))})

    async def add_file(self, request: Request) -> Response:
        batch = self._uploads[request.path_params["batch"]]
        size = int(request.headers.get("content-length", 0))
        await batch.add(request.query_params.get("name", ""), size, request.stream())
        return Response(status_code=204)

    async def _events(self, slot: str, request: Ask | Fetch) -> AsyncIterator[Event | None]:
        """Of a job, with None when it has long been silent. The job is cancelled once nobody listens."""
        loop = asyncio.get_running_loop()
        events: asyncio.Queue[Event] = asyncio.Queue()

        def tell(event: Event) -> None:
            with suppress(RuntimeError):  # the server has stopped
                loop.call_soon_threadsafe(events.put_nowait, event)

        job = Job(slot, request, tell)
        self._pool.start(job)
        try:
            while True:
                try:
                    async with asyncio.timeout(_HEARTBEAT):
                        event = await events.get()
                except TimeoutError:
                    yield None
                    continue
                if event.kind == DONE:
                    yield Event(DONE, not job.cancelled.is_set())
                    return
                yield event
        finally:
            job.cancelled.set()

    def _keep(self, slot: str, downloads: bytes) -> str:
        key = secrets.token_hex(8)
        self._kept[slot] = self._kept.pop(slot, deque(maxlen=_VIEWS_KEPT))
        self._kept[slot].append((key, downloads))
        if len(self._kept) > _SLOTS_KEPT:
            del self._kept[next(iter(self._kept))]
        return key

    async def _lines(self, slot: str, ask: Ask) -> AsyncIterator[str]:
        async for event in self._events(slot, ask):
            if event is None:
                yield "\n"
            elif event.kind == VIEW:  # it is JSON already
                yield f'{{"key": "{self._keep(slot, event.downloads)}", "view": {event.value.strip()}}}\n'
            else:
                yield json.dumps({event.kind: event.value}) + "\n"

    async def ask(self, request: Request) -> Response:
        """A line of JSON for each event of the job."""
        task, query = request.path_params["task"], request.query_params
        if task not in TASK_NAMES:
            raise HTTPException(404)
        fields = await _fields_of(request)
        batch = self._uploads[query["batch"]] if "batch" in query else None
        ask = Ask(task, fields, batch.folder if batch else None, list(batch.names) if batch else [])
        return StreamingResponse(self._lines(query.get("slot", task), ask), media_type="application/x-ndjson")

    async def download(self, request: Request) -> Response:
        kept = {key: downloads for views in self._kept.values() for key, downloads in views}
        key, number = request.path_params["key"], request.path_params["number"]
        if key not in kept:
            raise HTTPException(404, "The server no longer has this answer; work it out again")
        async for event in self._events(secrets.token_hex(8), Fetch(kept[key], number)):
            if event and event.kind == ERROR:
                raise HTTPException(400, event.value)
            if event and event.kind == FILE:
                content = event.value.encode("utf-8", "replace") if isinstance(event.value, str) else event.value
                return Response(content, 200, {"Content-Disposition": "attachment"}, "application/octet-stream")
        raise HTTPException(503, "The server is stopping")


def application(pool: Pool, uploads: Uploads) -> Starlette:
    routes = _Routes(pool, uploads)
    return Starlette(
        routes=[
            Route("/", _page),
            Route("/page/{name}", _asset),
            Route("/batches", routes.begin_batch, methods=["POST"]),
            Route("/batches/{batch}", routes.add_file, methods=["PUT"]),
            Route("/tasks/{task}", routes.ask, methods=["POST"]),
            Route("/downloads/{key}/{number:int}", routes.download),
        ],
        exception_handlers={ClientDisconnect: lambda request, error: Response(status_code=400)},
    )
