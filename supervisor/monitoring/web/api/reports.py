"""The reports of `fms report`. They are worked out here, from the journal, and not in the daemon."""

import asyncio
import time
from contextlib import suppress
from typing import Annotated, Any

from fastapi import APIRouter, Path, Query
from pydantic import BaseModel, ConfigDict

from supervisor.journal.report import report, reports
from supervisor.model.ticks import Instant
from supervisor.monitoring.web.api.desk import Desk, Limit
from supervisor.monitoring.web.api.replies import Moment, Units
from supervisor.monitoring.web.problems import OF_A_READ, ProblemError, problems

_TALLY_GAP_S = 2.0


class _Figures(BaseModel):
    """The journal lays a report out, so what it adds is passed on."""

    model_config = ConfigDict(extra="allow")


class Planned(_Figures):
    parts: int | None
    makespan: Units | None
    lower_bound: Units | None


class Real(_Figures):
    parts: int
    makespan: Units | None
    pieces: int


class ReportHead(_Figures):
    number: int
    shift: str | None
    time_zero: Moment | None
    over: bool
    length: Units
    time_unit_seconds: float
    planned: Planned
    real: Real
    scrapped: int
    orders_on_time: int
    orders_late: int


class OrderFigures(_Figures):
    id: str | None
    product: str
    quantity: int
    made: int
    scrapped: int
    state: str
    due: Moment | None
    finished: Moment | None
    late: Units | None
    on_time: bool | None


class MachineFigures(_Figures):
    machine: str
    availability: float | None
    performance: float | None
    quality: float | None
    oee: float | None
    produced: int
    rejected: int
    busy_time: Units
    ideal_time: Units
    time: dict[str, Units]


class Output(_Figures):
    machine: str
    product: str
    good: int
    scrap: int


class NotMade(_Figures):
    job: str
    outcome: str


class Wait(_Figures):
    machine: str
    cause: str
    time: Units


class ResourceFigures(_Figures):
    resource: str
    present_time: Units
    busy_time: Units
    busy_share: float | None
    all_busy_time: Units
    wait_time: Units


class ResourceWait(_Figures):
    machine: str
    resource: str
    time: Units


class Times(_Figures):
    machine: str
    product: str
    step: int | None = None
    step_name: str | None = None
    file: Units
    planned: Units


class CycleTimes(Times):
    count: int
    mean: Units
    shortest: Units
    longest: Units


class LearntTimes(Times):
    guarded: Units


class Change(_Figures):
    at: Moment
    by: str
    what: str


class Report(ReportHead):
    orders: list[OrderFigures]
    machines: list[MachineFigures]
    output: list[Output]
    not_made: list[NotMade]
    waits: list[Wait]
    resources: list[ResourceFigures]
    resource_waits: list[ResourceWait]
    cycle_times: list[CycleTimes]
    learnt_times: list[LearntTimes]
    changes: list[Change]


class Reports(BaseModel):
    reports: list[ReportHead]


class _Tally:
    """The daemon counts how the machines spend their time, and stores that only now and then, or if asked."""

    def __init__(self, desk: Desk) -> None:
        self._desk, self._one_at_a_time = desk, asyncio.Lock()
        self._stored_at: Instant | None = None
        self._asked_at = -_TALLY_GAP_S

    async def stored_at(self) -> Instant | None:
        async with self._one_at_a_time:
            if time.monotonic() >= self._asked_at + _TALLY_GAP_S:
                self._stored_at = None
                with suppress(ProblemError):
                    self._stored_at = (await self._desk.ask("tally"))["now"]
                self._asked_at = time.monotonic()
            return self._stored_at


def add_routes(api: APIRouter, desk: Desk) -> None:
    tally = _Tally(desk)

    @api.get("/reports", tags=["reports"], response_model=Reports, responses=problems(*OF_A_READ))
    async def list_reports(
        after: Annotated[int, Query(ge=0, description="The last number of the page before.")] = 0,
        limit: Limit = 100,
    ) -> Any:
        """The main figures of each shift or batch that the journal keeps, oldest first."""
        zone = (await desk.status()).zone
        return {"reports": await desk.read(lambda: reports(desk.state_dir, after, limit, zone), slow=True)}

    @api.get("/reports/{shift}", tags=["reports"], response_model=Report, responses=problems(404, *OF_A_READ))
    async def get_report(shift: Annotated[int, Path(ge=0, description="Its number.")]) -> Any:
        """As `fms report --json` prints it."""
        zone, now = (await desk.status()).zone, await tally.stored_at()
        return await desk.read(lambda: report(desk.state_dir, shift, zone, now), slow=True)
