"""The commands that a daemon takes. Each has this one definition, whoever sends it.

Times and names are text as in the plant file, and the daemon reads them, since only it knows the plant.
"""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, StrictBool, StrictFloat, StrictInt, StrictStr

Text = Annotated[str, Field(max_length=2000)]
Value = (
    Annotated[StrictStr, Field(max_length=200)]
    | StrictInt
    | Annotated[StrictFloat, Field(allow_inf_nan=False)]
)
"""A time, a duration or a count. A bare number counts in the plant's time unit."""
Names = Text | Annotated[list[Annotated[str, Field(max_length=200)]], Field(max_length=200)]
Number = Annotated[int, Field(ge=0, lt=2**62)]
Pieces = Annotated[StrictInt, Field(ge=0, lt=2**31)]
Limit = Annotated[int, Field(ge=1, le=1000)]
StepOfAPart = Annotated[
    Annotated[StrictInt, Field(ge=1, le=10**6)]
    | Annotated[StrictStr, Field(min_length=1, max_length=200)]
    | None,
    Field(description="Its position, as `step` in /status, or its name. At another, nothing changes."),
]
Clearable = Literal[
    "days", "first_day", "last_day", "pause", "duration", "notice", "needs", "count", "reason"
]
Reason = Annotated[
    Annotated[str, Field(max_length=200)] | None, Field(description="The name of one of the plant's reasons.")
]


class Command(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, coerce_numbers_to_str=True)


class Conditions(Command):
    """As the HTTP headers of these names, on the version of an order or a window."""

    if_match: Text | None = None
    if_none_match: Text | None = None


class Previewed(Command):
    """A change that can show its cost first."""

    dry_run: StrictBool = False
    preview: Text | None = Field(
        None, description="As a dry run or a quote gave it. If the cost has grown since, nothing changes."
    )


class Edition(Command):
    """Asks which commands and answers the daemon has. Those before edition 3 refuse it."""


class Status(Command):
    pass


class Report(Command):
    id: Number | None = None


class Tally(Command):
    """Stores how the machines have spent their time so far, for a reader of the journal."""


class StopChanges(Command):
    reason: Reason = None
    note: Text | None = None


class StopExplain(StopChanges, Conditions):
    id: Number


class PartGet(Command):
    job: Text


class Whereabouts(Command):
    """Where an open part is, for a reader of the journal."""

    number: Number


class Serial(Command):
    serial: Text | None


class PartSerial(Serial, PartGet):
    pass


class Hold(Command):
    reason: Reason = None


class Resume(Command):
    hold_number: Number | None = Field(
        None, description="As in /status. If the line was held, drained or resumed since, nothing changes."
    )


class Drain(Command):
    pass


class Batch(Command):
    pass


class Reload(Command):
    dry_run: StrictBool = False
    text: StrictStr | None = None
    """For a dry run: what to take in place of the plant file."""
    file: Text | None = None
    """What to call that in a message."""


class Ruling(Command):
    """Either `ruling`, or one of the three flags of `fms resolve`."""

    ruling: Literal["done", "repeat", "scrap"] | None = None
    done: StrictBool = False
    repeat: StrictBool = False
    scrap: StrictBool = False
    machine: Text | None = Field(
        None, description="Where the part is in doubt. If it no longer is, nothing changes."
    )
    caught: StrictBool = Field(False, description="The same for a part that an alarm calls caught.")
    step: StepOfAPart = None
    good: Pieces | None = Field(
        None, description="A ruling of its own: the good pieces that a lot in doubt has at this step."
    )
    reason: Reason = None


class Resolve(Ruling):
    job: Text


class Confirmation(Command):
    job: Text | None = None
    reject: StrictBool = False
    step: StepOfAPart = None
    good: Pieces | None = Field(
        None, description="The total so far. Without it and `scrap`, the rest is good."
    )
    scrap: Pieces | None = Field(None, description="The total so far.")
    setup: StrictBool = Field(False, description="It is about the machine's set-up, and not its operation.")
    product: Text | None = Field(None, description="With `setup`: what for. Then a repeat changes nothing.")
    reason: Reason = None
    to: Text | None = Field(
        None, description="For a forklift: where its run has ended. An empty run has this, and no job."
    )


class Confirm(Confirmation):
    machine: Text


class MoveByHand(Command):
    """Either `to` or `out`."""

    to: Text | None = Field(None, description="The machine or the store that a person has put the part in.")
    position: Annotated[StrictInt, Field(ge=1, lt=2**15)] | None = Field(
        None, description="In a store: that of its place."
    )
    out: StrictBool = Field(False, description="It was lifted out, and will be put back.")


class Moved(MoveByHand):
    job: Text


class SetUpFor(Command):
    product: Text


class SetUp(SetUpFor):
    machine: Text


class MaintenanceList(Command):
    pass


class WindowChanges(Previewed):
    """What is left out stays as it is."""

    machine: Names | None = None
    start: Value | None = None
    end: Value | None = None
    repeats: StrictBool | None = Field(
        None, description="Each day, or only once. Without it, a new window with two times of day repeats."
    )
    days: Names | None = None
    first_day: Text | None = None
    last_day: Text | None = None
    pause: StrictBool | None = None
    duration: Value | None = None
    notice: Value | None = None
    needs: Names | None = None
    count: Value | None = None
    reason: Reason = None


class MaintenanceAdd(WindowChanges):
    machine: Names
    start: Value
    end: Value


class MaintenanceMove(WindowChanges, Conditions):
    id: Number
    clear: tuple[Clearable, ...] = ()


class Removal(Previewed):
    pass


class MaintenanceRemove(Removal, Conditions):
    id: Number


class OrderTerms(Command):
    product: Text
    quantity: Value
    due: Value | None = None
    release: Value | None = None
    weight: Value | None = None
    from_step: Value | None = None


class OrderChange(Previewed, OrderTerms):
    pass


class OrderPut(OrderChange, Conditions):
    id: Text
    searched: StrictBool = False
    """Answer only after a quick search, as for any order with a due time. A person wants the true forecast; a
    program, its next request."""


class Quote(OrderTerms):
    id: Text | None = None


class OrderGet(Command):
    id: Text
    explain: StrictBool = False


class OrderSteer(Previewed, Conditions):
    id: Text


class HoldTerms(Previewed):
    reason: Text | None = None


class OrderHold(HoldTerms, OrderSteer):
    pass


class PinTerms(Previewed):
    machine: Text


class OrderPin(PinTerms, OrderSteer):
    pass


class OrderCancel(Removal, Conditions):
    id: Text


class OrderList(Command):
    after: Text | None = None
    limit: Limit = 100
    search: Text | None = None


COMMANDS: dict[str, type[Command]] = {
    "edition": Edition,
    "status": Status,
    "report": Report,
    "tally": Tally,
    "stop_explain": StopExplain,
    "part_get": PartGet,
    "whereabouts": Whereabouts,
    "part_serial": PartSerial,
    "hold": Hold,
    "resume": Resume,
    "drain": Drain,
    "batch": Batch,
    "reload": Reload,
    "resolve": Resolve,
    "confirm": Confirm,
    "setup": SetUp,
    "moved": Moved,
    "maintenance_list": MaintenanceList,
    "maintenance_add": MaintenanceAdd,
    "maintenance_move": MaintenanceMove,
    "maintenance_remove": MaintenanceRemove,
    "order_put": OrderPut,
    "order_get": OrderGet,
    "order_list": OrderList,
    "order_cancel": OrderCancel,
    "order_hold": OrderHold,
    "order_resume": OrderSteer,
    "order_first": OrderSteer,
    "order_pin": OrderPin,
    "order_free": OrderSteer,
    "quote": Quote,
}
