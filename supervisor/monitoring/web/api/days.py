"""The days that a request is about, and CSV as an answer."""

from datetime import date
from typing import Annotated, Any, TypeAlias

from fastapi import Depends, Query, Response

from supervisor.files.values.days import parse_span
from supervisor.model.errors import InputError
from supervisor.monitoring.web.problems import OF_A_READ, ProblemError, problems

DaySpan: TypeAlias = tuple[date | None, date | None]


async def _span(
    first: Annotated[
        str | None, Query(alias="from", max_length=100, description="A day: 2027-05-03.")
    ] = None,
    last: Annotated[str | None, Query(alias="to", max_length=100, description="It counts too.")] = None,
) -> DaySpan:
    try:
        return parse_span(first, last)
    except InputError as error:
        raise ProblemError(422, str(error).replace("--", "")) from None


Days = Annotated[DaySpan, Depends(_span)]


class Csv(Response):
    media_type = "text/csv"


def csv_route(*statuses: int) -> dict[str, Any]:
    return {"response_class": Csv, "responses": problems(*statuses, *OF_A_READ)}


def download(name: str, span: DaySpan, content: bytes) -> Response:
    stem = "_".join([name, *(day.isoformat() for day in span if day)])
    return Csv(content, headers={"Content-Disposition": f'attachment; filename="{stem}.csv"'})
