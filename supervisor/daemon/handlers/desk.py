"""Finds each command's handler."""

import json
import time
from collections.abc import Awaitable, Callable
from dataclasses import replace
from hashlib import sha256
from typing import Any

from pydantic import ValidationError

from supervisor.daemon.handlers import history, line, maintenance, orders, steering
from supervisor.daemon.handlers.call import Answer, Call, Keyed
from supervisor.daemon.handlers.previews import as_previewed
from supervisor.daemon.handlers.repeats import answered_once
from supervisor.model.errors import InputError
from supervisor.remote.commands import COMMANDS

_HANDLERS: dict[str, Callable[[Call, Any], Awaitable[Answer]]] = {
    "edition": line.edition,
    "status": line.status,
    "report": line.report,
    "tally": line.tally,
    "stop_explain": history.explain_stop,
    "part_get": history.part,
    "whereabouts": history.whereabouts,
    "part_serial": history.give_serial,
    "hold": line.hold,
    "resume": line.resume,
    "drain": line.drain,
    "batch": line.batch,
    "reload": line.reload,
    "resolve": line.resolve,
    "confirm": line.confirm,
    "setup": line.set_up,
    "moved": line.moved,
    "maintenance_list": maintenance.listed,
    "maintenance_add": maintenance.add,
    "maintenance_move": maintenance.move,
    "maintenance_remove": maintenance.remove,
    "order_put": orders.put,
    "order_get": orders.get,
    "order_list": orders.listed,
    "order_cancel": orders.cancel,
    "order_hold": steering.hold,
    "order_resume": steering.resume,
    "order_first": steering.first,
    "order_pin": steering.pin,
    "order_free": steering.free,
    "quote": orders.quote,
}
_COMPLETIONS: dict[str, Callable[[Call, Answer], Awaitable[Answer]]] = {
    "maintenance_add": maintenance.with_cost,
    "maintenance_move": maintenance.with_cost,
    "maintenance_remove": maintenance.with_cost,
    "order_put": orders.with_order,
    "order_cancel": orders.with_order,
    **{f"order_{verb}": orders.with_order for verb in ("hold", "resume", "first", "pin", "free")},
    "stop_explain": history.with_stop,
    "part_serial": history.with_part,
}
"""What makes an answer of the gist that a change has stored. For other commands the gist is all."""


async def answer(call: Call, request: dict[str, Any]) -> Answer:
    name = request.get("command")
    if not isinstance(name, str) or name not in COMMANDS:
        raise InputError(f"command: give one of {', '.join(COMMANDS)}")
    try:
        command = COMMANDS[name].model_validate(
            {k: v for k, v in request.items() if k not in ("command", "by", "key")}
        )
    except ValidationError as error:
        faults = {
            str(fault["loc"][0]) if fault["loc"] else name: fault["msg"] for fault in reversed(error.errors())
        }
        raise InputError(*(f"{field}: {message}" for field, message in reversed(faults.items()))) from None
    call = replace(call, keyed=_keyed(request), relayed="by" in request)

    async def carry_out() -> Answer:
        return await as_previewed(call, name, command, _HANDLERS[name])

    async def complete(gist: Answer) -> Answer:
        return await _COMPLETIONS[name](call, gist) if name in _COMPLETIONS else gist

    if call.keyed is None:
        reply = await carry_out()
    else:
        reply = await answered_once(call, call.keyed, carry_out, complete, always_safe=name == "hold")
    if call.relayed:
        # Monitoring holds the operator's next read until it has a later snapshot, with a plan that knows
        # of the change.
        call.runner.show_soon()
        reply |= {"answered_at": time.monotonic(), "foretold": call.runner.foretold}
    return reply


def _keyed(request: dict[str, Any]) -> Keyed | None:
    key = request.get("key")
    if key is None:
        return None
    if not isinstance(key, str) or not key.isprintable():
        raise InputError("Idempotency-Key: it is not plain text; give letters and digits, such as a UUID")
    return Keyed(key, sha256(json.dumps(request, sort_keys=True).encode()).hexdigest())
