"""What the API answers, for its OpenAPI file. Each reply is checked against its model."""

from typing import Annotated, Literal

from pydantic import BaseModel, Field

Moment = Annotated[str, Field(json_schema_extra={"format": "date-time"})]
Units = Annotated[int | float, Field(description="In the plant's time unit.")]
PlanTime = Annotated[int | float, Field(description="In the plant's time unit, from time zero.")]
Version = Annotated[
    str | None, Field(description="For If-Match. A dry run gives the present one. Null if there is none.")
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
    expected_finish: Moment | None = Field(
        description="The plan's forecast, or the real end once it is done."
    )
    due: Moment | None
    release: Moment | None
    weight: int
    from_step: str | int | None = Field(description="The steps before it were done when the order came.")
    late: Units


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
    read: Reading | None = None


class Quotation(BaseModel):
    expected_finish: Moment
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


class Who(BaseModel):
    operator: str | None
