"""The line's methods. Each is a command to the daemon, as from the command line."""

import asyncio
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

import structlog
from asyncua import ua
from asyncua.ua import VariantType as Type
from asyncua.ua.status_codes import StatusCodes
from pydantic.alias_generators import to_snake

from supervisor.monitoring.access.rights import OF_COMMANDS, Right
from supervisor.monitoring.opcua.space import node_id, status_code
from supervisor.remote.client import NoDaemonError, RefusedError, ask

_LONGEST_TEXT = 1000
_NULL_YEAR = 1601
"""OPC UA's DateTime has no null, and its earliest stands for one."""
_REFUSALS = {
    "bad_input": StatusCodes.BadInvalidArgument,
    "not_found": StatusCodes.BadNotFound,
    "bad_state": StatusCodes.BadInvalidState,
    "unavailable": StatusCodes.BadResourceUnavailable,
}

log = structlog.get_logger()


class Argument(NamedTuple):
    name: str
    """In snake case, it is the daemon's name for it."""
    type: Type
    description: str
    optional: bool = False
    """It may be empty, 0 or null, or be left out from the end."""


class Method(NamedTuple):
    name: str
    command: str
    description: str
    takes: tuple[Argument, ...] = ()
    gives: tuple[Argument, ...] = ()
    implies: tuple[tuple[str, bool], ...] = ()

    def arguments(self) -> tuple[list[ua.Argument], list[ua.Argument]]:
        return _described(self.takes), _described(self.gives)


_WHEN = "now, +10min, 14:30, a date and time, or a number in plan time"
_HOW_LONG = "20min, or a number in plan time"
_WINDOW = (
    Argument("Machine", Type.String, "The machine's name"),
    Argument("Start", Type.String, _WHEN),
    Argument("End", Type.String, _WHEN),
)
_WINDOW_ID = Argument("Id", Type.UInt32, "For RemoveMaintenance")
_ORDER_ID = Argument("Id", Type.String, "The order's id")
_JOB = Argument("Job", Type.String, "The part's id")
_STEP = Argument("Step", Type.UInt32, "As the machine's Step; 0 means any", optional=True)
_STATION = Argument("Machine", Type.String, "The station's name")
_TO = Argument("To", Type.String, "The name of a machine or a store")
_GOOD = Argument("Good", Type.UInt32, "The lot's good pieces at this step, in all")
METHODS = (
    Method("Hold", "hold", "Starts nothing more; running operations finish"),
    Method("Resume", "resume", "Ends a hold, or else a drain"),
    Method("Drain", "drain", "Lets no new part enter; those on the line are finished"),
    Method(
        "AddMaintenance",
        "maintenance_add",
        "Closes a machine for a window, and returns once the plan respects it",
        takes=_WINDOW,
        gives=(_WINDOW_ID,),
    ),
    Method(
        "AddSlot",
        "maintenance_add",
        "Has the planner place maintenance of this length between Start and End",
        takes=(*_WINDOW, Argument("Duration", Type.String, _HOW_LONG)),
        gives=(_WINDOW_ID,),
    ),
    Method(
        "RemoveMaintenance",
        "maintenance_remove",
        "Removes a window",
        takes=(Argument("Id", Type.UInt32, "From AddMaintenance or fms maintenance list"),),
    ),
    Method(
        "AddOrder",
        "order_put",
        "Places or changes an order; to repeat it changes nothing",
        takes=(
            _ORDER_ID,
            Argument("Product", Type.String, "The product's name"),
            Argument("Quantity", Type.UInt32, "How many parts"),
            Argument("Due", Type.String, f"{_WHEN}; or empty", optional=True),
            Argument("Release", Type.String, f"{_WHEN}; or empty", optional=True),
            Argument("Weight", Type.UInt32, "What its lateness counts for; 0 means 1", optional=True),
        ),
        gives=(Argument("ExpectedFinish", Type.DateTime, "By the plan, with this order in it"),),
    ),
    Method("CancelOrder", "order_cancel", "Cancels an order's unstarted parts", takes=(_ORDER_ID,)),
    Method(
        "Resolve",
        "resolve",
        "Says what became of a part in doubt, or scraps one that is on the line",
        takes=(
            _JOB,
            Argument("Ruling", Type.String, "done, repeat or scrap"),
            _STEP,
        ),
    ),
    Method(
        "Confirm",
        "confirm",
        "Ends the operation at a manual station; to repeat it changes nothing",
        takes=(
            _STATION,
            _JOB,
            _STEP,
            Argument("Reject", Type.Boolean, "The part is scrap", optional=True),
        ),
        gives=(Argument("Rejected", Type.Boolean, "By the confirmation that holds, which is the first"),),
    ),
    Method(
        "ConfirmPieces",
        "confirm",
        "Gives the totals so far at a manual station; the operation ends once they make up the lot",
        takes=(_STATION, _JOB, _GOOD, Argument("Scrap", Type.UInt32, "Its scrap there, in all"), _STEP),
    ),
    Method("ResolvePieces", "resolve", "Settles a lot in doubt by a count", takes=(_JOB, _GOOD, _STEP)),
    Method(
        "ConfirmSetUp",
        "confirm",
        "Ends a set-up by people, so that the machine may start",
        takes=(_WINDOW[0], Argument("Product", Type.String, "As SetUpProduct; or empty", optional=True)),
        implies=(("setup", True),),
    ),
    Method(
        "ConfirmMove",
        "confirm",
        "Ends a forklift's run; to repeat it changes nothing",
        takes=(
            _STATION,
            _TO,
            Argument("Job", Type.String, "The part's id; empty for an empty run", optional=True),
        ),
    ),
    Method(
        "Moved",
        "moved",
        "Says that a person has put a part in a served machine or a store",
        takes=(_JOB, _TO, Argument("Position", Type.UInt32, "In a store; else 0", optional=True)),
    ),
    Method(
        "LiftedOut",
        "moved",
        "Says that a person has lifted a part out",
        takes=(_JOB,),
        implies=(("out", True),),
    ),
    Method(
        "AddAbsence",
        "maintenance_add",
        "Takes some of a resource away for a while, and returns once the plan respects it",
        takes=(
            Argument("Resource", Type.String, "The resource's name"),
            *_WINDOW[1:],
            Argument("Count", Type.UInt32, "How many; 0 means all", optional=True),
        ),
        gives=(_WINDOW_ID,),
    ),
    Method(
        "SetUp",
        "setup",
        "Says what a machine is set up for",
        takes=(_WINDOW[0], Argument("Product", Type.String, "The product's name")),
    ),
)
_BY_ID = {node_id(f"{owner}.{method.name}"): method for method in METHODS for owner in ("Line", "LineType")}


def is_method(node: ua.NodeId) -> bool:
    return node in _BY_ID


def right_for(node: ua.NodeId) -> Right | None:
    method = _BY_ID.get(node)
    return None if method is None else OF_COMMANDS.get(method.command.partition("_")[0])


def refusal(code: int) -> ua.CallMethodResult:
    return ua.CallMethodResult(StatusCode=status_code(code))


async def call(request: ua.CallMethodRequest, state_dir: Path, operator: str) -> ua.CallMethodResult:
    method, given = _BY_ID.get(request.MethodId), request.InputArguments or []
    if method is None or request.ObjectId != node_id("Line"):
        return refusal(StatusCodes.BadMethodInvalid)
    if len(given) > len(method.takes):
        return refusal(StatusCodes.BadTooManyArguments)
    if not all(argument.optional for argument in method.takes[len(given) :]):
        return refusal(StatusCodes.BadArgumentsMissing)
    values = {to_snake(a.name): _plain(a, variant) for a, variant in zip(method.takes, given, strict=False)}
    if None in values.values():
        result = refusal(StatusCodes.BadInvalidArgument)
        codes = (
            StatusCodes.BadTypeMismatch if value is None else StatusCodes.Good for value in values.values()
        )
        result.InputArgumentResults = [status_code(code) for code in codes]
        return result
    if any(len(str(value)) > _LONGEST_TEXT for value in values.values()):
        return refusal(StatusCodes.BadInvalidArgument)
    unset = {to_snake(a.name) for a in method.takes if a.optional and not values.get(to_snake(a.name))}
    values = {name: value for name, value in values.items() if name not in unset} | dict(method.implies)
    if "resource" in values:  # A window names it in place of a machine.
        values["machine"] = values.pop("resource")
    try:
        answer = await asyncio.to_thread(ask, state_dir, method.command, timeout_s=30, by=operator, **values)
    except (RefusedError, NoDaemonError) as error:
        # A status code has no room for the reason.
        log.warning("an OPC UA call failed", method=method.name, operator=operator, cause=str(error))
        if isinstance(error, NoDaemonError):
            return refusal(StatusCodes.BadNoCommunication)
        return refusal(_REFUSALS.get(error.code, StatusCodes.BadUnexpectedError))
    return ua.CallMethodResult(
        InputArgumentResults=[ua.StatusCode() for _ in given],
        OutputArguments=[_variant(argument, answer[to_snake(argument.name)]) for argument in method.gives],
    )


def _plain(argument: Argument, given: ua.Variant) -> str | int | None:
    """None for a wrong type. Clients differ in what they send, so any type with one meaning is taken."""
    value = given.Value
    if value is None and argument.optional:
        return ""
    if isinstance(value, bool) != (argument.type == Type.Boolean):
        return None
    if argument.type != Type.String:
        return value if isinstance(value, int) else None
    if argument.optional and isinstance(value, datetime) and value.year <= _NULL_YEAR:
        return ""
    if argument.description.startswith((_WHEN, _HOW_LONG)) and isinstance(value, int | float | datetime):
        return value.isoformat() if isinstance(value, datetime) else f"{value:f}".rstrip("0").rstrip(".")
    return value if isinstance(value, str) else None


def _variant(argument: Argument, value: object) -> ua.Variant:
    if value is None:
        return ua.Variant()
    is_moment = argument.type == Type.DateTime
    return ua.Variant(
        datetime.fromisoformat(str(value)).astimezone(UTC) if is_moment else value, argument.type
    )


def _described(arguments: tuple[Argument, ...]) -> list[ua.Argument]:
    return [
        ua.Argument(name, node_id(type_.value), ua.ValueRank.Scalar, [], ua.LocalizedText(description))
        for name, type_, description, _ in arguments
    ]
