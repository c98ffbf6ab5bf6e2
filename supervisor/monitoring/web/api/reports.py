"""The reports of `fms report`. They are worked out here, from the journal, and not in the daemon."""

from datetime import date
from typing import Annotated, Any

from fastapi import APIRouter, Path, Query, Response
from pydantic import BaseModel, ConfigDict, Field

from supervisor.files.report_csv import losses_csv, summary_csv
from supervisor.journal.queries.report import report, reports
from supervisor.journal.queries.summary import summary
from supervisor.monitoring.web.api.days import Days, DaySpan, csv_route, download
from supervisor.monitoring.web.api.desk import Desk, Limit
from supervisor.monitoring.web.api.replies import Moment, Units
from supervisor.monitoring.web.api.tally import Tally
from supervisor.monitoring.web.problems import OF_A_READ, problems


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
    moves: int | None = Field(description="Null unless it is a carrier.")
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


class Loss(_Figures):
    machine: str
    cause: str = Field(description="A use of its time, or slow or scrap.")
    reason: str | None
    fault_code: int | None
    time: Units
    stops: int | None = Field(description="How many stops it sums, if any.")


class Scrap(_Figures):
    machine: str | None = Field(description="The one that it counts against.")
    product: str
    reason: str | None
    pieces: int


class _Lists(_Figures):
    losses: list[Loss] = Field(description="The largest first.")
    scrap: list[Scrap] = Field(description="What people scrapped, by reason.")
    orders: list[OrderFigures]
    machines: list[MachineFigures]
    output: list[Output]
    waits: list[Wait]
    resources: list[ResourceFigures]
    resource_waits: list[ResourceWait]


class Report(_Lists, ReportHead):
    not_made: list[NotMade]
    cycle_times: list[CycleTimes]
    learnt_times: list[LearntTimes]
    changes: list[Change]


class Reports(BaseModel):
    reports: list[ReportHead]


class PlannedParts(_Figures):
    parts: int


class RealParts(PlannedParts):
    pieces: int


class _Totals(_Figures):
    shifts: int
    over: bool
    length: Units
    planned: PlannedParts
    real: RealParts
    scrapped: int
    orders_on_time: int
    orders_late: int
    oee: float | None = Field(description="Of all machines, each by its planned busy time.")
    busy_time: Units
    lost_time: Units


class Day(_Totals):
    day: date
    first_shift: int = Field(description="Its number.")


class Summary(_Lists, _Totals):
    first: date = Field(alias="from")
    to: date
    time_unit_seconds: float
    days: list[Day] = Field(description="Those on which a shift began.")


def add_routes(api: APIRouter, desk: Desk) -> None:
    tally = Tally(desk)

    async def summed(days: DaySpan) -> dict[str, Any]:
        zone, now = (await desk.status()).zone, await tally.stored_at()
        return await desk.read(lambda: summary(desk.state_dir, *days, zone, now), slow=True)

    @api.get("/reports/summary", tags=["reports"], response_model=Summary, responses=problems(*OF_A_READ))
    async def get_summary(days: Days) -> Any:
        """The figures of the shifts that began on these days. By default, of the last seven."""
        return await summed(days)

    @api.get("/reports/summary.csv", tags=["reports"], **csv_route())
    async def export_summary(days: Days) -> Response:
        """With a row for each figure."""
        figures = await summed(days)
        return download("summary", days, await desk.read(lambda: summary_csv(figures), slow=True))

    @api.get("/reports/losses.csv", tags=["reports"], **csv_route())
    async def export_losses(days: Days) -> Response:
        """With a row for each of the summary's losses."""
        return download("losses", days, losses_csv(await summed(days)))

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
