"""A change that names its preview is made only if that still holds.

The preview is the gist of a dry run's answer, packed as text. So the daemon stores nothing, and a restart
between the two requests does not matter.
"""

from base64 import urlsafe_b64decode, urlsafe_b64encode
from collections.abc import Awaitable, Callable, Iterator
from datetime import datetime
from hashlib import blake2s
from typing import Any

from pydantic import BaseModel, Field

from supervisor.daemon.handlers.call import Answer, Call
from supervisor.model.errors import InputError
from supervisor.model.ticks import MINUTE, SECOND, Instant, Ticks, duration_text, to_instant
from supervisor.remote import commands
from supervisor.remote.client import RefusedError

Handler = Callable[[Call, Any], Awaitable[Answer]]
_LEAST_SLIP, _TO_READ_IT, _SHARE = 5 * MINUTE, 10 * SECOND, 20
"""A forecast may slip by the largest of these: plant time, real time, and this part of the time left."""
_TO_ANSWER = 10 * SECOND
_MOST_NAMED = 100


class _Shown(BaseModel):
    command: str
    at: Instant
    etag: str | None
    times: dict[str, Instant]
    """As the request's were read."""
    finish: Instant | None
    is_late: bool
    made_late: list[str] = Field(max_length=_MOST_NAMED)
    """A digest of each other order that was on time, and would not be."""
    delay: Ticks
    """By how much the other orders would be later than they are, in all."""


async def as_previewed(call: Call, name: str, command: commands.Command, handler: Handler) -> Answer:
    """A dry run gets its `preview`. A change that brings one is tried again first."""
    if isinstance(command, commands.Quote):
        return await _previewed(call, "order_put", command, handler)
    if not isinstance(command, commands.Previewed):
        return await handler(call, command)
    if command.dry_run:
        return await _previewed(call, name, command, handler)
    if command.preview is None:
        return await handler(call, command)
    shown = _unpacked(command.preview, name)
    cost = await _previewed(call, name, command.model_copy(update={"dry_run": True}), handler)
    if reason := next(_differences(call, shown, _unpacked(cost["preview"], name)), None):
        sentence = f"preview: {reason}, so nothing is changed; look at the new cost, and confirm that"
        raise RefusedError("stale", sentence, cost)
    if isinstance(command, commands.Conditions):
        # Another change may have come during the dry run.
        condition = {"if_match": shown.etag} if shown.etag else {"if_none_match": "*"}
        command = command.model_copy(update=condition)
    return await handler(call, command)


async def _previewed(call: Call, name: str, command: commands.Command, handler: Handler) -> Answer:
    at, unit = call.now + call.core.site.skew, call.core.site.plant.time_unit
    answer = await handler(call, command)
    times = answer.get("read", {}).get("confirm", {})
    made_late = (order for order in answer["delayed"] if not order["late_before"])
    shown = _Shown(
        command=name,
        at=at,
        etag=answer["etag"],
        times={key: _instant(text) for key, text in times.items() if isinstance(text, str) and "T" in text},
        finish=_instant(answer["expected_finish"]) if answer["expected_finish"] else None,
        is_late=bool(answer.get("late")),
        made_late=sorted(_digest(order["id"] or order["product"]) for order in made_late)[:_MOST_NAMED],
        delay=round(unit * sum(order["late"] - order["late_before"] for order in answer["delayed"])),
    )
    return answer | {"preview": urlsafe_b64encode(shown.model_dump_json().encode()).decode()}


def _unpacked(preview: str, name: str) -> _Shown:
    try:
        shown = _Shown.model_validate_json(urlsafe_b64decode(preview))
    except ValueError:
        raise InputError("preview: it is not one that a dry run gave; send that back unchanged") from None
    if shown.command != name:
        raise InputError("preview: it is that of another kind of change; make a dry run of this one")
    return shown


def _differences(call: Call, shown: _Shown, new: _Shown) -> Iterator[str]:
    """A cost that has fallen is no reason to ask again."""
    site, elapsed = call.core.site, new.at - shown.at
    if new.etag != shown.etag:
        yield "somebody has changed this since" if shown.etag else "somebody has taken this id since"
    for key in sorted(shown.times.keys() & new.times.keys()):
        moved = new.times[key] - shown.times[key]
        # A time from now, such as +2h, moves with the clock.
        if moved and abs(moved - elapsed) > site.real(_TO_ANSWER):
            yield f"its {key} would now be {site.when(new.times[key] - site.skew)}, and not as shown"
    if new.is_late and not shown.is_late:
        yield "the order would no longer be on time"
    if set(new.made_late) - set(shown.made_late):
        yield "it would now make an order late that was not shown"
    left = max(0, (shown.finish or 0) - shown.at)
    allowed = max(_LEAST_SLIP, site.real(_TO_READ_IT), left // _SHARE)
    if shown.finish and new.finish and new.finish - shown.finish > allowed:
        yield f"the work would now end {duration_text(new.finish - shown.finish)} later than shown"
    if new.delay - shown.delay > max(allowed, shown.delay // _SHARE):
        yield "it would now delay other orders by more than was shown"


def _instant(text: str) -> Instant:
    return to_instant(datetime.fromisoformat(text))


def _digest(name: str) -> str:
    return blake2s(ascii(name).encode(), digest_size=3).hexdigest()
