"""The routes that only watch: the page, the status, the health and the metrics."""

import json
from collections.abc import Iterator
from hashlib import blake2s
from importlib.resources import files
from importlib.resources.abc import Traversable
from pathlib import PurePath
from typing import Any

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.responses import PlainTextResponse

from supervisor.model.snapshot import Snapshot, Status
from supervisor.monitoring.board import Board
from supervisor.monitoring.feed import ShownPlan
from supervisor.monitoring.web.summary import catalogue, summary
from supervisor.monitoring.web.viewport import Charts, Wish

_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
    ".json": "application/json",
    ".png": "image/png",
}
_NOT_YET = {"error": "The daemon has not reported yet."}


def watching(board: Board) -> APIRouter:
    router = APIRouter()
    _add_status(router, board)
    _add_page(router, board)
    return router


def _add_status(router: APIRouter, board: Board) -> None:
    # With thousands of orders the status is long, and clients may ask more often than it changes.
    encoded: tuple[Status | None, int, bytes] = (None, 0, b"")

    @router.get("/healthz")
    async def health() -> Response:
        word = "stale" if board.stale else "ok"
        if board.status is None:
            word = "starting"
        return _json(503 if board.stale else 200, {"status": word, "age_seconds": round(board.age_s, 3)})

    @router.get("/metrics")
    async def metrics() -> Response:
        # Loaded by the first scrape: a line that nobody scrapes keeps the memory.
        from supervisor.monitoring.web.metrics import CONTENT_TYPE, exposition

        return Response(exposition(board), media_type=CONTENT_TYPE)

    @router.get("/status")
    async def status() -> Response:
        nonlocal encoded
        await board.caught_up()
        if board.status is None:
            return _json(503, _NOT_YET)
        if encoded[0] is not board.status or encoded[1] != board.plan.revision:
            encoded = board.status, board.plan.revision, _encoded(_snapshot(board).document())
        return Response(encoded[2], 503 if board.stale else 200, media_type="application/json")


def _add_page(router: APIRouter, board: Board) -> None:
    charts = Charts()
    # Read once, so that an upgrade on disk cannot pair a new page with this process.
    static = dict(_files(files("supervisor.monitoring") / "page"))
    edition = blake2s(repr(sorted(static.items())).encode(), digest_size=8).hexdigest()
    worded: tuple[Status | None, ShownPlan | None, dict[str, Any]] = (None, None, {})

    @router.get("/page/live")
    async def live(request: Request) -> Response:
        nonlocal worded
        await board.caught_up()
        if (status := board.status) is None:
            return _json(503, _NOT_YET)
        asked = request.query_params
        try:
            wish = Wish.of(asked)
        except ValueError as error:
            return PlainTextResponse(f"{error}\n", 400)
        plan = board.plan
        chart = None if asked.get("chart") == "no" else charts.document(plan, status, wish, asked.get("have"))
        more = {"stale": board.stale, "age": board.age_s, "chart": chart, "edition": edition}
        if worded[0] is not status or worded[1] is not plan:
            worded = status, plan, summary(status, plan)
        return _json(200, worded[2] | more)

    @router.get("/page/catalogue")
    async def what_to_order() -> Response:
        await board.caught_up()
        return _json(200, catalogue(board.status, board.plan)) if board.status else _json(503, _NOT_YET)

    @router.get("/page/{name:path}")
    async def file(name: str) -> Response:
        if name not in static:
            raise HTTPException(404)
        return Response(
            static[name], media_type=_TYPES.get(PurePath(name).suffix, "application/octet-stream")
        )

    @router.get("/")
    async def page() -> Response:
        return await file("index.html")


def _snapshot(board: Board) -> Snapshot:
    """The plan can trail the status, and one for other machines is left out."""
    status, plan = board.status, board.plan
    assert status is not None
    if len(plan.machines) != len(status.machines):
        plan = ShownPlan()
    return Snapshot(status, plan.timetable, plan.windows, plan.orders)


def _files(folder: Traversable, prefix: str = "") -> Iterator[tuple[str, bytes]]:
    for entry in folder.iterdir():
        if entry.is_dir():
            yield from _files(entry, f"{prefix}{entry.name}/")
        else:
            yield prefix + entry.name, entry.read_bytes()


def _encoded(document: object) -> bytes:
    return json.dumps(document).encode() + b"\n"


def _json(code: int, document: object) -> Response:
    return Response(_encoded(document), code, media_type="application/json")
