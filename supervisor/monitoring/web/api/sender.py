"""What a change says beside its body. Whatever a route would not heed is refused."""

import json
from collections import Counter
from contextlib import suppress
from typing import Annotated, Any, TypeAlias

from fastapi import Depends, Header, Query, Request

from supervisor.monitoring.web.problems import ProblemError

Key = Annotated[
    str | None,
    Header(
        alias="Idempotency-Key",
        min_length=1,
        max_length=255,
        description="A repeat with this key gets the first answer, and changes nothing.",
    ),
]
IfMatch = Annotated[
    str | None, Header(alias="If-Match", max_length=2000, description="Only if its ETag is still this.")
]
IfNoneMatch = Annotated[
    str | None, Header(alias="If-None-Match", max_length=2000, description="With *: only if it is new.")
]
DryRun = Annotated[bool, Query(description="Only say what it would lead to.")]
Sent: TypeAlias = dict[str, Any]
"""The author and the headers, as arguments of a command."""


async def _sender(request: Request, key: Key = None) -> Sent:
    if "If-Match" in request.headers:
        raise ProblemError(
            412, "If-Match: only an order, a window or a stop has an ETag; leave this header out"
        )
    return await _sent(request, key)


async def _editor(
    request: Request, key: Key = None, if_match: IfMatch = None, if_none_match: IfNoneMatch = None
) -> Sent:
    sent = await _sent(request, key)
    # A list of tags may come as several headers.
    if if_match is not None:
        sent["if_match"] = ",".join(request.headers.getlist("If-Match"))
    if if_none_match is not None:
        sent["if_none_match"] = ",".join(request.headers.getlist("If-None-Match"))
    return sent


Sender = Annotated[Sent, Depends(_sender)]
Editor = Annotated[Sent, Depends(_editor)]
"""The sender of a change to something that has an ETag."""


async def _sent(request: Request, key: str | None) -> Sent:
    """The guard has found the author."""
    known = [parameter.alias for parameter in request.scope["route"].dependant.query_params]
    given = [name for name, _ in request.query_params.multi_items()]
    for name in given:
        if name not in known:
            takes = f"only {', '.join(known)}" if known else "none"
            raise ProblemError(
                422, f"{name[:100]!r}: there is no such parameter, and nothing is changed; this takes {takes}"
            )
    _require_each_once(given)
    with suppress(ValueError, RecursionError):  # The route says what is wrong with such a body.
        json.loads(
            await request.body(), object_pairs_hook=lambda pairs: _require_each_once([k for k, _ in pairs])
        )
    return {"by": request.state.operator} | ({} if key is None else {"key": key})


def _require_each_once(names: list[str]) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise ProblemError(422, f"{name[:100]!r}: it is given {count} times; give it once")
