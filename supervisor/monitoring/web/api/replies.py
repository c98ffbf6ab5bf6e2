"""What the API answers, for its OpenAPI file. Each reply is checked against its model."""

from typing import Annotated, Literal

from pydantic import BaseModel, Field

Moment = Annotated[str, Field(json_schema_extra={"format": "date-time"})]
Units = Annotated[int | float, Field(description="In the plant's time unit.")]
PlanTime = Annotated[int | float, Field(description="In the plant's time unit, from time zero.")]
Version = Annotated[
    str | None, Field(description="For If-Match. A dry run gives the present one. Null if there is none.")
]
Preview = Annotated[
    str, Field(description="Send it with the change, which is then made only if its cost has not grown.")
]
OrderState = Literal["planned", "running", "held", "done", "cancelled"]


class Done(BaseModel):
    message: str = Field(description="What happened, in words for a person.")


class Confirmed(Done):
    rejected: bool = Field(description="By the confirmation that holds, which is the first.")


class Reading(BaseModel):
    """How the request's times were read."""

    words: str
    warnings: list[str]
    confirm: dict[str, str | bool] = Field(
        description="Send these fields with the change, and it means the very times of this answer."
    )


class Order(BaseModel):
    id: str
    etag: Version
    product: str
    quantity: int
    made: int
    scrapped: int
    in_work: int = Field(description="The pieces in its parts that are on the line.")
    counted: int = Field(
        description="Those of them that have had their last step. They are made with their lot."
    )
    state: OrderState
    source: Literal["file", "command"] = Field(description="An order from a file is changed only there.")
    held: bool
    held_by: str | None = Field(description='Who has held it, or "its file".')
    hold_reason: str | None
    first: bool
    first_rank: int | None = Field(description="Of the orders that are first, the highest enters first.")
    pins: list[str] = Field(description="The machines that it takes wherever it can.")
    expected_finish: Moment | None = Field(
        description="The plan's forecast, or the real end once it is done."
    )
    due: Moment | None
    release: Moment | None
    weight: int
    from_step: str | int | None = Field(description="The steps before it were done when the order came.")
    late: Units


class Cause(BaseModel):
    """A share of the time until the order's end."""

    kind: Literal[
        "order", "window", "resource", "machine", "buffer", "release", "work", "transfer", "carrier"
    ]
    machine: str | None
    order: str | None
    resource: str | None
    time: Units
    text: str


class OpenPart(BaseModel):
    job: str
    pieces: int
    state: Literal["waiting", "running", "between"] = Field(description="One that waits has not entered.")
    step: int = Field(description="The one that it is running, or else its next. From 1.")
    machine: str | None = Field(description="That of its latest step.")
    next_machine: str | None
    waiting_for: str | None
    expected_start: Moment | None = Field(description="Of its next step.")
    expected_finish: Moment | None


class ExplainedOrder(Order):
    """It has the further fields only with `explain`."""

    why: str | None = Field(None, description="Null unless it will be late, or stays out of the plan.")
    causes: list[Cause] | None = Field(None, description="The largest first.")
    parts: list[OpenPart] | None = Field(None, description="Those on the line first, and at most 100.")
    parts_open: int | None = None
    can_pin: list[str] | None = Field(None, description="The machines among which its route has a choice.")


class Orders(BaseModel):
    orders: list[Order]


class DelayedOrder(BaseModel):
    id: str | None = Field(description="Null for a standing order.")
    product: str
    expected_finish: Moment
    due: Moment
    late: Units
    expected_finish_before: Moment
    late_before: Units


class ChangedOrder(Done, Order):
    delayed: list[DelayedOrder] | None = Field(None, description="Only in a dry run, as in a quote.")
    expected_finish_before: Moment | None = Field(None, description="Only in a dry run.")
    preview: Preview | None = None
    read: Reading | None = None


class Quotation(Done):
    preview: Preview
    expected_finish: Moment
    expected_finish_before: Moment | None
    due: Moment | None
    late: Units
    delayed: list[DelayedOrder] = Field(description="The orders that it would make late, or later.")
    read: Reading


class Event(BaseModel):
    number: int = Field(
        description="It rises, and is never used twice. After a restore it leaps, and needs 64 bits.",
        json_schema_extra={"format": "int64"},
    )
    time: Moment
    kind: Literal["part_finished", "part_scrapped", "order_finished"]
    order: str | None = Field(description="Null for a part of a standing order.")
    product: str
    job: str | None = Field(None, description="The part's id. Absent for an order.")
    pieces: int | None = Field(None, description="Those that were finished, or lost. Absent for an order.")


class Events(BaseModel):
    events: list[Event]


class Slot(BaseModel):
    machine: str
    start: PlanTime
    end: PlanTime
    start_time: Moment
    end_time: Moment
    firm_from: Moment = Field(description="From then on it stays put.")
    firm: bool


class Window(BaseModel):
    id: int
    etag: Version
    machine: str = Field(description="As it was stated: machines, a stage, * or a resource.")
    machines: list[str] = Field(description="The machines that this comes to.")
    start: str = Field(description="As a request would state it.")
    end: str
    words: str = Field(description="Its times and how it repeats, for a person.")
    typed: dict[str, str] = Field(description="Its `start` and `end` as a person would type them.")
    kind: str = Field(description="How the times count: from time zero, in each day, or as dates.")
    source: Literal["file", "command"]
    days: str | None
    first_day: str | None
    last_day: str | None
    pause: bool
    duration: Units | None
    notice: Units | None
    needs: list[str] = Field(description="The crew that it takes on each machine.")
    count: int | None = Field(description="For an absence: how many are away. Null is all.")
    reason: str | None
    slots: list[Slot] = Field(description="With a duration: the next slot on each machine.")


class Windows(BaseModel):
    windows: list[Window]


class Cost(Done):
    id: int | None = Field(description="The window's. Null in a dry run.")
    etag: Version
    read: Reading
    makespan: PlanTime
    makespan_before: PlanTime
    tardiness: Units
    tardiness_before: Units
    optimal: bool = Field(description="No plan with this window is better, by a proof.")
    movable: bool = Field(description="It has a duration, and so has slots.")
    expected_finish: Moment
    slots: list[Slot]
    delayed: list[DelayedOrder] | None = Field(None, description="Null unless it is a dry run.")
    preview: Preview | None = None
