"""The machines' stops, and their reasons."""

from typing import Annotated, Any

from fastapi import APIRouter, Path, Query, Response
from pydantic import BaseModel, Field

from supervisor.control.records import StopCause
from supervisor.files.report_csv import stops_csv
from supervisor.journal.queries.stops import StopFilter, stop_document, stop_numbered, stops
from supervisor.monitoring.web.api.days import Days, csv_route, download
from supervisor.monitoring.web.api.desk import Desk, Limit, tagged
from supervisor.monitoring.web.api.replies import Done, Moment, Units, Version
from supervisor.monitoring.web.api.sender import Editor
from supervisor.monitoring.web.api.tally import Tally
from supervisor.monitoring.web.problems import OF_A_CHANGE, OF_A_READ, problems
from supervisor.remote import commands

Id = Annotated[int, Path(ge=0, lt=2**62)]
Machine = Annotated[str | None, Query(max_length=200)]
Unexplained = Annotated[bool, Query(description="Only losses that have no reason.")]


class Stop(BaseModel):
    id: int
    etag: Version
    machine: str
    start: Moment
    end: Moment | None = Field(description="Null while it lasts.")
    time: Units = Field(description="What it has taken of the shifts, in the plant's time unit.")
    cause: StopCause
    fault_code: int | None
    reason: str | None
    planned: bool = Field(description="It is no loss.")
    note: str | None
    by: str | None = Field(description="Who last set its reason or note.")


class Stops(BaseModel):
    time_unit_seconds: float
    stops: list[Stop]


class ExplainedStop(Done, Stop):
    pass


def add_routes(api: APIRouter, desk: Desk) -> None:
    tally = Tally(desk)

    async def chosen(choice: StopFilter) -> dict[str, Any]:
        zone = (await desk.status()).zone
        await tally.stored_at()
        return await desk.read(lambda: stops(desk.state_dir, choice, zone), slow=choice.limit is None)

    @api.get("/stops", tags=["stops"], response_model=Stops, responses=problems(404, *OF_A_READ))
    async def list_stops(
        days: Days,
        machine: Machine = None,
        unexplained: Unexplained = False,
        newest: Annotated[bool, Query(description="The newest come first.")] = False,
        after: Annotated[
            int | None, Query(ge=0, lt=2**62, description="The last id of the page before.")
        ] = None,
        limit: Limit = 100,
    ) -> Any:
        """Each stretch of time in which a machine stood for one cause, oldest first."""
        return await chosen(StopFilter(*days, machine, unexplained, newest, after, limit))

    @api.get("/stops.csv", tags=["stops"], **csv_route(404))
    async def export_stops(days: Days, machine: Machine = None, unexplained: Unexplained = False) -> Response:
        """All of them, for a spreadsheet."""
        listed = await chosen(StopFilter(*days, machine, unexplained))
        return download("stops", days, await desk.read(lambda: stops_csv(listed), slow=True))

    @api.get("/stops/{id}", tags=["stops"], response_model=Stop, responses=problems(404, *OF_A_READ))
    async def get_stop(id: Id, response: Response) -> Any:
        status = await desk.status()
        await tally.stored_at()
        found = await desk.read(lambda: stop_numbered(desk.state_dir, id))
        return tagged(stop_document(*found, status.zone, status.time_unit), response)

    @api.patch(
        "/stops/{id}", tags=["stops"], response_model=ExplainedStop, responses=problems(404, *OF_A_CHANGE)
    )
    async def explain_stop(id: Id, changes: commands.StopChanges, sent: Editor, response: Response) -> Any:
        """Sets its reason or its note. What is left out stays as it is, and what is null is cleared."""
        given = {name: getattr(changes, name) or "" for name in changes.model_fields_set}
        return tagged(await desk.change("stop_explain", sent, None, id=id, **given), response)
