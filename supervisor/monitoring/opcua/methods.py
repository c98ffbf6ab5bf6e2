"""The line's methods. Each is a command to the daemon, as from the command line."""

import asyncio
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import structlog
from asyncua import ua
from asyncua.ua import VariantType as Type
from asyncua.ua.status_codes import StatusCodes

from supervisor.monitoring.opcua.space import node_id, status_code
from supervisor.remote.client import NoDaemonError, RefusedError, ask

_LONGEST_TEXT = 1000
_REFUSALS = {
    "bad_input": StatusCodes.BadInvalidArgument,
    "not_found": StatusCodes.BadNotFound,
    "bad_state": StatusCodes.BadInvalidState,
    "unavailable": StatusCodes.BadResourceUnavailable,
}

log = structlog.get_logger()


class Argument(NamedTuple):
    name: str
    """In lower case, it is the daemon's name for it."""
    type: Type
    description: str


class Method(NamedTuple):
    name: str
    command: str
    description: str
    takes: tuple[Argument, ...] = ()
    gives: tuple[Argument, ...] = ()

    def arguments(self) -> tuple[list[ua.Argument], list[ua.Argument]]:
        return _described(self.takes), _described(self.gives)


_WHEN = "now, +10min, 14:30, a date and time, or a number in plan time"
METHODS = (
    Method("Hold", "hold", "Starts nothing more; running operations finish"),
    Method("Resume", "resume", "Ends a hold"),
    Method(
        "AddMaintenance",
        "maintenance_add",
        "Closes a machine for a window, and returns once the plan respects it",
        takes=(
            Argument("Machine", Type.String, "The machine's name"),
            Argument("Start", Type.String, _WHEN),
            Argument("End", Type.String, _WHEN),
        ),
        gives=(Argument("Id", Type.UInt32, "For RemoveMaintenance"),),
    ),
    Method(
        "RemoveMaintenance",
        "maintenance_remove",
        "Removes a window",
        takes=(Argument("Id", Type.UInt32, "From AddMaintenance or fms maintenance list"),),
    ),
)
_BY_ID = {node_id(f"{owner}.{method.name}"): method for method in METHODS for owner in ("Line", "LineType")}


def is_method(node: ua.NodeId) -> bool:
    return node in _BY_ID


def refusal(code: int) -> ua.CallMethodResult:
    return ua.CallMethodResult(StatusCode=status_code(code))


async def call(request: ua.CallMethodRequest, state_dir: Path, operator: str) -> ua.CallMethodResult:
    method, given = _BY_ID.get(request.MethodId), request.InputArguments or []
    if method is None or request.ObjectId != node_id("Line"):
        return refusal(StatusCodes.BadMethodInvalid)
    if len(given) != len(method.takes):
        too_few = len(given) < len(method.takes)
        return refusal(StatusCodes.BadArgumentsMissing if too_few else StatusCodes.BadTooManyArguments)
    values = {a.name.lower(): _plain(a, variant) for a, variant in zip(method.takes, given, strict=True)}
    if None in values.values():
        result = refusal(StatusCodes.BadInvalidArgument)
        codes = (
            StatusCodes.BadTypeMismatch if value is None else StatusCodes.Good for value in values.values()
        )
        result.InputArgumentResults = [status_code(code) for code in codes]
        return result
    if any(len(str(value)) > _LONGEST_TEXT for value in values.values()):
        return refusal(StatusCodes.BadInvalidArgument)
    try:
        answer = await asyncio.to_thread(ask, state_dir, method.command, timeout_s=15, by=operator, **values)
    except (RefusedError, NoDaemonError) as error:
        # A status code has no room for the reason.
        log.warning("an OPC UA call failed", method=method.name, operator=operator, cause=str(error))
        if isinstance(error, NoDaemonError):
            return refusal(StatusCodes.BadNoCommunication)
        return refusal(_REFUSALS.get(error.code, StatusCodes.BadUnexpectedError))
    return ua.CallMethodResult(
        InputArgumentResults=[ua.StatusCode() for _ in given],
        OutputArguments=[
            ua.Variant(answer[argument.name.lower()], argument.type) for argument in method.gives
        ],
    )


def _plain(argument: Argument, given: ua.Variant) -> str | int | None:
    """None for a wrong type. Clients differ in what they send, so any type with one meaning is taken."""
    value = given.Value
    if isinstance(value, bool):
        return None
    if argument.type != Type.String:
        return value if isinstance(value, int) else None
    if argument.description == _WHEN and isinstance(value, int | float | datetime):
        return value.isoformat() if isinstance(value, datetime) else f"{value:f}".rstrip("0").rstrip(".")
    return value if isinstance(value, str) else None


def _described(arguments: tuple[Argument, ...]) -> list[ua.Argument]:
    return [
        ua.Argument(name, node_id(type_.value), ua.ValueRank.Scalar, [], ua.LocalizedText(description))
        for name, type_, description in arguments
    ]
