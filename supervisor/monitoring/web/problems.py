"""Errors as RFC 9457 lays them out."""

import json
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

from pydantic import BaseModel, Field
from starlette.responses import Response

MEDIA_TYPE = "application/problem+json"


class Problem(BaseModel):
    type: str = Field(description="Always about:blank: the status says what kind of problem it is.")
    title: str
    status: int
    detail: str = Field(description="The place, the cause and the remedy, with a line for each fault.")
    cost: dict[str, Any] | None = Field(
        None, description="Only for a change whose `preview` is stale: what its dry run answers now."
    )


class ProblemError(Exception):
    def __init__(
        self,
        status: int,
        detail: str,
        headers: Mapping[str, str] | None = None,
        cost: Mapping[str, Any] | None = None,
    ) -> None:
        super().__init__(detail)
        self.cost = cost
        self.status, self.detail, self.headers = status, detail, dict(headers or {})
        if status == HTTPStatus.UNAUTHORIZED:
            self.headers["WWW-Authenticate"] = "Bearer"
        if status == HTTPStatus.SERVICE_UNAVAILABLE:
            self.headers["Retry-After"] = "1"

    def response(self) -> Response:
        title = HTTPStatus(self.status).phrase
        document = {"type": "about:blank", "title": title, "status": self.status, "detail": self.detail}
        more = {"cost": self.cost} if self.cost else {}
        return Response(json.dumps(document | more), self.status, self.headers, MEDIA_TYPE)


_MEANINGS = {
    401: "There is no valid token or login",
    403: "The request comes from another origin's page, or needs HTTPS",
    404: "There is no such thing",
    409: "The request is sound, but not as the line stands",
    410: "The events are no longer kept, or this journal has not given that number out",
    412: "If-Match, If-None-Match or the `preview` does not hold",
    413: "The body is too large",
    422: "The body or a parameter is wrong",
    429: "There were too many failed logins",
    503: "The daemon cannot answer now",
}
OF_A_READ = (422, 503)
OF_A_CHANGE = (401, 403, 412, 413, 422, 503)


def problems(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """For the OpenAPI file."""
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    return {status: {"description": _MEANINGS[status], "content": content} for status in sorted(statuses)}
