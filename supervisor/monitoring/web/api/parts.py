"""Finding a part or an order, a part's trace, and its serial."""

from contextlib import suppress
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query
from pydantic import BaseModel, Field

from supervisor.journal.queries.parts import parts_after, search, trace
from supervisor.monitoring.web.api.desk import Desk, Limit
from supervisor.monitoring.web.api.names import Name
from supervisor.monitoring.web.api.replies import Done, Moment, OrderState
from supervisor.monitoring.web.api.sender import Sender
from supervisor.monitoring.web.problems import OF_A_CHANGE, OF_A_READ, ProblemError, problems
from supervisor.remote import commands


class Part(BaseModel):
    job: str = Field(description="Its id.")
    number: int = Field(description="What the PLCs call it.")
    order: str | None = Field(description="Null for a part of a standing order.")
    product: str
    pieces: int
    state: Literal[
        "waiting", "running", "in_doubt", "between_steps", "moving", "made", "scrapped", "cancelled", "lapsed"
    ] = Field(description="Only a trace knows in_doubt and moving.")
    serial: str | None
    finished: Moment | None = Field(description="When it was made, scrapped or given up.")


class Parts(BaseModel):
    parts: list[Part]


class Operation(BaseModel):
    step: int
    step_name: str | None
    machine: str
    recipe: int | None
    start: Moment
    end: Moment | None
    pieces: int
    scrap: int
    rejected: bool


class Move(BaseModel):
    step: int = Field(description="The one that it comes before.")
    carrier: str | None = Field(description="Null by hand.")
    source: str | None = Field(alias="from")
    to: str | None = Field(description="Null if it was lifted out.")
    start: Moment
    end: Moment


class PartRuling(BaseModel):
    at: Moment
    by: str
    ruling: Literal["done", "repeat", "scrap", "reject"]
    machine: str | None
    step: int
    pieces: int = Field(description="Those that it scrapped.")
    reason: str | None


class Trace(Part):
    machine: str | None = Field(
        description="While it is on the line: the machine, carrier or store that has it."
    )
    next_machine: str | None
    waiting_for: str | None
    expected_finish: Moment | None = Field(description="The plan's forecast, while it is open.")
    operations: list[Operation]
    moves: list[Move]
    rulings: list[PartRuling]


class NamedPart(Done, Trace):
    pass


class FoundOrder(BaseModel):
    id: str
    product: str
    quantity: int
    made: int
    state: OrderState


class Findings(Parts):
    orders: list[FoundOrder]


def add_routes(api: APIRouter, desk: Desk) -> None:
    @api.get("/search", tags=["parts"], response_model=Findings, responses=problems(*OF_A_READ))
    async def find(
        q: Annotated[str, Query(max_length=200, description="Any piece of an id, a serial or a product.")],
        limit: Limit = 20,
    ) -> Any:
        """Orders and parts, also finished ones. Exact matches come first, and then the newest."""
        zone = (await desk.status()).zone
        return await desk.read(lambda: search(desk.state_dir, q.strip(), limit, zone), slow=True)

    @api.get("/parts", tags=["parts"], response_model=Parts, responses=problems(*OF_A_READ))
    async def list_parts(
        order: Annotated[str | None, Query(max_length=200, description="Only those of this order.")] = None,
        after: Annotated[int, Query(ge=0, lt=2**62, description="The last number of the page before.")] = 0,
        limit: Limit = 100,
    ) -> Any:
        """The parts that the journal keeps, oldest first."""
        zone = (await desk.status()).zone
        return {"parts": await desk.read(lambda: parts_after(desk.state_dir, order, after, limit, zone))}

    @api.get("/parts/{job:name}", tags=["parts"], response_model=Trace, responses=problems(404, *OF_A_READ))
    async def get_part(job: Name) -> Any:
        """By its id, its serial or its number: what was done to it, where it is, and when it will be done."""
        zone = (await desk.status()).zone
        found = await desk.read(lambda: trace(desk.state_dir, job, zone))
        if found["finished"] is None:
            with suppress(ProblemError):
                found |= await desk.ask("whereabouts", number=found["number"])
        return found

    @api.put(
        "/parts/{job:name}/serial",
        tags=["parts"],
        response_model=NamedPart,
        responses=problems(404, 409, *OF_A_CHANGE),
    )
    async def give_serial(job: Name, naming: commands.Serial, sent: Sender) -> Any:
        """Gives a part its serial, in place of any before. Null takes it away."""
        return await desk.change("part_serial", sent, None, job=job, serial=naming.serial or "")
