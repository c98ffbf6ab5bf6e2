"""What every request passes first. Who may change the line is settled here, so no route can forget it."""

import asyncio
from contextlib import suppress
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.requests import ClientDisconnect, Request
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from supervisor.monitoring.access.logins import Logins
from supervisor.monitoring.access.operators import Operator
from supervisor.monitoring.access.rights import OF_ROUTES, Right, allows
from supervisor.monitoring.exposure import HttpService
from supervisor.monitoring.web.problems import ProblemError

API = "/api/v1"
LARGEST_BODY = 64 * 1024
_NEED_NO_LOGIN = (f"{API}/login", f"{API}/logout")
_LINGER_S = 3.0
_HEADERS = [
    (b"Cache-Control", b"no-store"),
    (b"X-Content-Type-Options", b"nosniff"),
    (b"Referrer-Policy", b"same-origin"),
    (
        b"Content-Security-Policy",
        b"default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        b"base-uri 'none'; form-action 'none'",
    ),
]


def cookie_name(service: HttpService) -> str:
    """A browser sends a cookie to every port of a host, and two lines can share a PC."""
    return f"fms_login_{service.address.port}"


def operator_of(request: Request, service: HttpService, logins: Logins) -> Operator | None:
    scheme, _, token = request.headers.get("Authorization", "").partition(" ")
    if scheme.lower() == "bearer":
        return logins.operators.holder_of(token.strip())
    return logins.operator(request.cookies.get(cookie_name(service), ""))


def is_foreign(headers: Headers) -> bool:
    """Whether a browser sent this for another origin's page. No script can set either header."""
    if site := headers.get("Sec-Fetch-Site"):
        return site != "same-origin"
    try:
        return "Origin" in headers and urlsplit(headers["Origin"]).netloc != headers.get("Host", "?").lower()
    except ValueError:
        return True


class Guard:
    def __init__(self, app: ASGIApp, service: HttpService, logins: Logins) -> None:
        self._app, self._service, self._logins = app, service, logins

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                named = [(name.title(), value) for name, value in message["headers"]]
                message = {**message, "headers": [*named, *_HEADERS]}
            await send(message)

        with suppress(ClientDisconnect):
            await self._attend(Request(scope, receive), send_with_headers)

    async def _attend(self, request: Request, send: Send) -> None:
        scope, receive = request.scope, request.receive
        reads, is_api = request.method in ("GET", "HEAD"), scope["path"].startswith(f"{API}/")
        if not all(map(self._service.answers_to, request.headers.getlist("Host"))):
            refusal = "This server does not answer to that name; add it to FMS_HTTP_HOSTS."
            reply = (
                ProblemError(403, refusal).response() if is_api else PlainTextResponse(f"{refusal}\n", 403)
            )
            await reply(scope, receive, send)
        elif reads:
            # uvicorn leaves out the body of a reply to HEAD.
            await self._app({**scope, "method": "GET"}, receive, send)
        elif not is_api:
            refusal = f"This can only be read. Changes go to {API}.\n"
            await PlainTextResponse(refusal, 405, {"Allow": "GET, HEAD"})(scope, receive, send)
        elif (body := await _body(request)) is None:
            await _refuse_as_too_large(request, send)
        else:
            try:
                request.state.operator = self._author(request)
            except ProblemError as problem:
                await problem.response()(scope, receive, send)
            else:
                await self._app(scope, _replayed(body), send)

    def _author(self, request: Request) -> str | None:
        headers, client = request.headers, request.client.host if request.client else ""
        if not self._service.takes_changes(client, encrypted=request.scope["scheme"] == "https"):
            raise ProblemError(
                403,
                "beyond loopback, logins and changes need HTTPS; set FMS_HTTP_CERTIFICATE and FMS_HTTP_KEY",
            )
        operator = operator_of(request, self._service, self._logins)
        if operator is None and request.scope["path"] not in _NEED_NO_LOGIN:
            raise ProblemError(
                401,
                "log in, or send `Authorization: Bearer TOKEN` with a token from `fms operator token NAME`",
            )
        if is_foreign(headers):
            raise ProblemError(403, "a page from another origin can change nothing; use the line's own page")
        has_token = headers.get("Authorization", "").lower().startswith("bearer ")
        is_json = headers.get("Content-Type", "").partition(";")[0].strip().lower() == "application/json"
        # Another origin's form can send a cookie, but not this type.
        if operator and not has_token and not is_json:
            raise ProblemError(403, "with the page's login, a change needs `Content-Type: application/json`")
        if operator is None or request.scope["path"] in _NEED_NO_LOGIN:
            return None
        _require_right(operator, request.scope["path"])
        return operator.name


def right_for(path: str) -> Right | None:
    return OF_ROUTES.get(path.removeprefix(f"{API}/").partition("/")[0])


def _require_right(operator: Operator, path: str) -> None:
    needed = right_for(path)
    if not allows(operator.may, needed):
        has = f"has only {' and '.join(operator.may)}" if operator.may else "has no rights"
        takes = f"the right {needed}" if needed else "all rights"
        raise ProblemError(
            403, f"this takes {takes}, and {operator.name} {has}; nothing is changed, so ask somebody who may"
        )


async def _body(request: Request) -> bytes | None:
    """None as soon as it is known to be too large."""
    if int(request.headers.get("Content-Length", 0)) > LARGEST_BODY:
        return None
    body: bytes = b""
    while True:
        message = await request.receive()
        if message["type"] == "http.disconnect":
            raise ClientDisconnect
        body += bytes(message["body"])
        if len(body) > LARGEST_BODY:
            request.state.has_more = message["more_body"]
            return None
        if not message["more_body"]:
            return body


def _replayed(body: bytes) -> Receive:
    async def receive() -> Message:
        return {"type": "http.request", "body": body, "more_body": False}

    return receive


async def _refuse_as_too_large(request: Request, send: Send) -> None:
    """Most clients read nothing until they have sent all, so closing at once would hide the answer."""
    detail = f"the body is past the limit of {LARGEST_BODY:,} bytes; send one order or window a request"
    reply = ProblemError(413, detail, {"Connection": "close"}).response()
    await send({"type": "http.response.start", "status": 413, "headers": reply.raw_headers})
    await send({"type": "http.response.body", "body": reply.body, "more_body": True})
    has_more = getattr(request.state, "has_more", True)
    with suppress(TimeoutError):
        async with asyncio.timeout(_LINGER_S):
            while has_more:
                has_more = (await request.receive()).get("more_body", False)
    await send({"type": "http.response.body", "body": b""})
