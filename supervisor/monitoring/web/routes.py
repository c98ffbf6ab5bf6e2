"""What each path answers."""

import json
from importlib.resources import files
from typing import NamedTuple
from urllib.parse import parse_qsl

from supervisor.monitoring.board import Board
from supervisor.monitoring.web.summary import summary
from supervisor.monitoring.web.viewport import Charts, Wish

_FILES = {
    "/": ("index.html", "text/html"),
    "/page/page.css": ("page.css", "text/css"),
    "/page/chart.css": ("chart.css", "text/css"),
    "/page/page.js": ("page.js", "text/javascript"),
    "/page/icon.svg": ("icon.svg", "image/svg+xml"),
}


class Reply(NamedTuple):
    code: int
    content_type: str
    body: bytes


def plain(code: int, text: str) -> Reply:
    return Reply(code, "text/plain; charset=utf-8", f"{text}\n".encode())


class Routes:
    def __init__(self, board: Board) -> None:
        self._board = board
        self._charts = Charts()
        # Read once, so that an upgrade on disk cannot pair a new page with this process.
        folder = files("supervisor.monitoring") / "page"
        self._files = {
            path: Reply(200, f"{kind}; charset=utf-8", (folder / name).read_bytes())
            for path, (name, kind) in _FILES.items()
        }

    def get(self, target: str) -> Reply:
        path, _, query = target.partition("?")
        board, status = self._board, self._board.status
        code = 503 if board.stale else 200
        match path:
            case "/healthz":
                health = "starting" if status is None else "stale" if board.stale else "ok"
                return _json(code, {"status": health, "age_seconds": round(board.age_s, 3)})
            case "/metrics":
                # Loaded by the first scrape: a line that nobody scrapes keeps the memory.
                from supervisor.monitoring.web.metrics import CONTENT_TYPE, exposition

                return Reply(200, CONTENT_TYPE, exposition(board))
            case "/status" | "/page/live" if status is None:
                return _json(503, {"error": "The daemon has not reported yet."})
            case "/status" if status:
                return _json(code, status.document())
            case "/page/live" if status:
                asked = dict(parse_qsl(query))
                try:
                    wish = Wish.of(asked)
                except ValueError as error:
                    return plain(400, str(error))
                chart = self._charts.document(board.plan, status, wish, asked.get("have"))
                return _json(
                    200, {**summary(status), "stale": board.stale, "age": board.age_s, "chart": chart}
                )
        return self._files.get(path) or plain(404, "Not here. Try /, /status, /metrics or /healthz.")


def _json(code: int, document: object) -> Reply:
    return Reply(code, "application/json", json.dumps(document).encode() + b"\n")
