"""Finds each command's handler."""

import time
from collections.abc import Awaitable, Callable
from typing import Any

from pydantic import ValidationError

from supervisor.daemon.handlers import line, maintenance, orders
from supervisor.daemon.handlers.call import Answer, Call
from supervisor.model.errors import InputError
from supervisor.remote.commands import COMMANDS

_HANDLERS: dict[str, Callable[[Call, Any], Awaitable[Answer]]] = {
    "status": line.status,
    "report": line.report,
    "tally": line.tally,
    "hold": line.hold,
    "resume": line.resume,
    "drain": line.drain,
    "batch": line.batch,
    "reload": line.reload,
    "resolve": line.resolve,
    "confirm": line.confirm,
    "maintenance_list": maintenance.listed,
    "maintenance_add": maintenance.add,
    "maintenance_move": maintenance.move,
    "maintenance_remove": maintenance.remove,
    "order_put": orders.put,
    "order_get": orders.get,
    "order_list": orders.listed,
    "order_cancel": orders.cancel,
    "quote": orders.quote,
}


async def answer(call: Call, request: dict[str, Any]) -> Answer:
    name = request.get("command")
    if not isinstance(name, str) or name not in COMMANDS:
        raise InputError(f"command: give one of {', '.join(COMMANDS)}")
    try:
        command = COMMANDS[name].model_validate(
            {k: v for k, v in request.items() if k not in ("command", "by")}
        )
    except ValidationError as error:
        faults = {
            str(fault["loc"][0]) if fault["loc"] else name: fault["msg"] for fault in reversed(error.errors())
        }
        raise InputError(*(f"{field}: {message}" for field, message in reversed(faults.items()))) from None
    reply = await _HANDLERS[name](call, command)
    if "by" in request:
        # Monitoring sent it for an operator, and holds their next read until it has a later snapshot.
        call.runner.show_soon()
        reply["answered_at"] = time.monotonic()
    return reply
