"""Puts the routes together, and turns whatever goes wrong in them into an answer."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fastapi import APIRouter, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import PlainTextResponse
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp

from supervisor.monitoring.access.logins import Logins
from supervisor.monitoring.access.operators import Operators
from supervisor.monitoring.board import Board
from supervisor.monitoring.exposure import HttpService
from supervisor.monitoring.web.api import line, login, maintenance, orders, parts, reports, stops
from supervisor.monitoring.web.api.desk import Desk
from supervisor.monitoring.web.guard import API, LARGEST_BODY, Guard, cookie_name
from supervisor.monitoring.web.problems import Problem, ProblemError
from supervisor.monitoring.web.routes import watching

_ABOUT = (
    "Orders and commands for one production line. Reads need no login. Bodies are JSON of at most "
    f"{LARGEST_BODY:,} bytes, with times as in the plant file. A change is stored, with its author, before "
    "the reply. In a list, an empty page is the end."
)


def application(service: HttpService, state_dir: Path, board: Board) -> ASGIApp:
    desk, logins = Desk(state_dir, board), Logins(Operators(state_dir), state_dir)
    app = FastAPI(
        title="fms-supervisor",
        version="1",
        description=_ABOUT,
        openapi_url=None,  # And so no pages of documentation, which load their scripts from the internet.
        redirect_slashes=False,
        telemetry={"tracing": False, "metrics": False, "logs": False, "auto_configure": False},
        generate_unique_id_function=lambda route: route.name,
        exception_handlers=dict.fromkeys((ProblemError, RequestValidationError, HTTPException, 500), _answer),
    )
    api = APIRouter(prefix=API)
    for module in (orders, line, maintenance, reports, stops, parts):
        module.add_routes(api, desk)
    login.add_routes(api, service, logins)

    @api.get("/openapi.json", tags=["description"])
    async def describe() -> dict[str, Any]:
        """This file."""
        return _completed(app.openapi(), service)

    app.include_router(watching(board), include_in_schema=False)
    app.include_router(api)
    app.state.api = api
    return Guard(app, service, logins)


def _completed(document: dict[str, Any], service: HttpService) -> dict[str, Any]:
    """With what the guard does, which FastAPI cannot see."""
    document["components"]["schemas"]["Problem"] = Problem.model_json_schema()
    document["components"]["securitySchemes"] = {
        "token": {"type": "http", "scheme": "bearer", "description": "From `fms operator token NAME`"},
        "login": {"type": "apiKey", "in": "cookie", "name": cookie_name(service)},
    }
    for operations in document["paths"].values():
        for method, operation in operations.items():
            if method != "get" and "login" not in operation["tags"]:
                operation["security"] = [{"token": []}, {"login": []}]
            for body in operation.get("requestBody", {}).get("content", {}).values():
                # To FastAPI an optional body is "this or null", and generated clients then cannot omit it.
                body["schema"] = body["schema"].get("anyOf", [body["schema"]])[0]
    return document


async def _answer(request: Request, error: Exception) -> Response:
    path = request.scope["path"]
    match error:
        case ProblemError():
            problem = error
        case RequestValidationError():
            faults = dict(reversed([_fault(fault, request) for fault in error.errors()]))
            lines = [f"{place}: {cause}" for place, cause in reversed(faults.items())]
            problem = ProblemError(422, "\n".join(lines[:20]))
        case HTTPException(status_code=400):
            problem = ProblemError(422, "body: it cannot be read; send one JSON object, in UTF-8")
        case HTTPException(status_code=405):
            routes = [route for route in request.app.state.api.routes if route.path_regex.match(path)]
            allowed = ", ".join(sorted({method for route in routes for method in route.methods}))
            problem = ProblemError(405, f"this route takes only {allowed}", {"Allow": allowed})
        case HTTPException() if not path.startswith("/api/"):
            return PlainTextResponse(
                f"Not here. Try /, /status, /metrics, /healthz or {API}/openapi.json.\n", 404
            )
        case HTTPException():
            problem = ProblemError(404, f"there is no such route; {API}/openapi.json lists them")
        case _:
            problem = ProblemError(500, "the request failed; the daemon's log has the cause")
    return problem.response()


def _fault(fault: Mapping[str, Any], request: Request) -> tuple[str, str]:
    """The fault's place and cause. A field that may have several types has a fault for each."""
    where, *inside = fault["loc"]
    if fault["type"] == "json_invalid":
        return "body", f"it is not JSON, at character {inside[0]}: {fault['ctx']['error']}"
    if not inside and fault["type"] != "value_error":
        is_json = "json" in request.headers.get("Content-Type", "")
        return where, "send one JSON object" + ("" if is_json else ", with `Content-Type: application/json`")
    cause = (
        "there is no such field; check its spelling" if fault["type"] == "extra_forbidden" else fault["msg"]
    )
    return str(inside[0] if inside else where)[:100], cause.removeprefix("Value error, ")
