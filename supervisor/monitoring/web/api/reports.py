"""The reports of `fms report`, from the journal alone."""

from typing import Annotated, Any

from fastapi import APIRouter, Path, Query
from pydantic import BaseModel, ConfigDict

from supervisor.journal.report import report, shift_numbers
from supervisor.monitoring.web.api.desk import Desk, Limit
from supervisor.monitoring.web.problems import OF_A_READ, problems


class Report(BaseModel):
    """As `fms report --json` prints it."""

    model_config = ConfigDict(extra="allow")

    number: int
    shift: str | None
    over: bool


class Reports(BaseModel):
    reports: list[Report]


def add_routes(api: APIRouter, desk: Desk) -> None:
    async def of_shift(number: int) -> dict[str, Any]:
        zone = (await desk.status()).zone
        return await desk.read(lambda: report(desk.state_dir, number, zone))

    @api.get("/reports", tags=["reports"], response_model=Reports, responses=problems(*OF_A_READ))
    async def list_reports(
        after: Annotated[int | None, Query(ge=0, description="The last number of the page before.")] = None,
        limit: Limit = 10,
        newest_first: bool = False,
    ) -> Any:
        """One for each shift or batch that the journal keeps."""
        numbers = await desk.read(lambda: shift_numbers(desk.state_dir))
        if after is not None:
            numbers = [number for number in numbers if (number < after if newest_first else number > after)]
        # One by one, so that other reads have their turn between them.
        return {
            "reports": [await of_shift(number) for number in sorted(numbers, reverse=newest_first)[:limit]]
        }

    @api.get("/reports/{shift}", tags=["reports"], response_model=Report, responses=problems(404, *OF_A_READ))
    async def get_report(shift: Annotated[int, Path(ge=0, description="Its number.")]) -> Any:
        return await of_shift(shift)
