"""Answers the requests that come over the control socket."""

import asyncio
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, ValidationError

from supervisor.control import commands
from supervisor.control.book import FromNow, Span
from supervisor.control.commands import Ruling
from supervisor.control.retiming import Course, retime
from supervisor.control.state import State
from supervisor.control.status import snapshot
from supervisor.daemon.runner import Runner
from supervisor.files.values.times import parse_duration, parse_moment
from supervisor.journal.report import report
from supervisor.model.calendar import Moment
from supervisor.model.errors import InputError
from supervisor.model.ticks import Ticks, in_units, to_datetime
from supervisor.planning.worker import PlannerError
from supervisor.remote.client import RefusedError

_TRIAL_S = 1.0
_TRIAL_PATIENCE_S = 3.0


class Request(BaseModel):
    model_config = ConfigDict(coerce_numbers_to_str=True)

    command: Literal[
        "status",
        "report",
        "hold",
        "resume",
        "batch",
        "resolve",
        "maintenance_list",
        "maintenance_add",
        "maintenance_move",
        "maintenance_remove",
    ]
    id: int | None = None
    job: str = ""
    ruling: Ruling | None = None
    machine: str = ""
    start: str = ""
    end: str = ""
    dry_run: bool = False


async def answer(runner: Runner, state_dir: Path, raw: dict[str, Any], by: str) -> dict[str, Any]:
    try:
        request = Request.model_validate(raw)
    except ValidationError as error:
        raise InputError(*(f"{fault['loc'][0]}: {fault['msg']}" for fault in error.errors())) from None
    core, state = runner.core, runner.core.state
    if request.command == "status":
        return snapshot(core, runner.clock.now()).status.document()
    if request.command == "maintenance_list":
        return {"windows": _windows(state)}
    if request.command == "report":
        core.waits.store_all(runner.clock.now())
        await runner.committer.flush()
        return await asyncio.to_thread(report, state_dir, request.id, state.plant.calendar.zone)
    if request.dry_run:
        return await _trial(runner, request)
    if state.stopping:
        raise RefusedError(
            "unavailable", "the daemon is stopping or taking a new line; try again in a moment"
        )
    if state.journal_fault and request.command != "hold":
        raise RefusedError(
            "unavailable", f"nothing was changed: the journal cannot be written: {state.journal_fault}"
        )
    reply = _change(runner, request, by)
    runner.react()
    if fault := await runner.committer.flush():
        raise RefusedError(
            "unavailable",
            f"{reply['message']}; but that is not stored yet ({fault}), and a restart before there is room "
            "on the disk would undo it",
        )
    return reply


def _change(runner: Runner, request: Request, by: str) -> dict[str, Any]:
    core, state, now = runner.core, runner.core.state, runner.clock.now()
    if request.command in ("hold", "resume"):
        return {"message": commands.hold(core, request.command == "hold", by, now)}
    if request.command == "batch":
        return {"message": commands.batch(core, by, now)}
    if request.command == "resolve":
        if request.ruling is None:
            raise InputError("say what became of the part, with --done, --repeat or --scrap")
        return {"message": commands.resolve(core, request.job, request.ruling, by, now)}
    before = core.replanner.makespan(now)
    if request.command == "maintenance_add":
        edit = commands.add_window(core, request.machine, _span(state, request), by, now)
    elif request.command == "maintenance_move":
        edit = commands.move_window(core, request.id or 0, _span(state, request), by, now)
    else:
        edit = commands.remove_window(core, request.id or 0, by, now)
    return {"id": edit.id, **_outcome(state, edit.message, state.course, before)}


async def _trial(runner: Runner, request: Request) -> dict[str, Any]:
    state = runner.core.state
    if request.command != "maintenance_add":
        raise InputError("only `maintenance add` has a dry run")
    now = runner.clock.now()
    message, situation = commands.with_window(state, request.machine, _span(state, request), now)
    before = (await asyncio.to_thread(retime, state.situation(now))).timetable.makespan
    course = await asyncio.to_thread(retime, situation)
    if course.lower_bound < course.timetable.makespan:
        # If the planner is busy, the cost in the present order is still a true answer.
        with suppress(TimeoutError, PlannerError):
            async with asyncio.timeout(_TRIAL_PATIENCE_S):
                plan = await runner.planner.search(course.problem, time_limit_s=_TRIAL_S)
                course = replace(course, timetable=plan.timetable)
    return {"id": None, **_outcome(state, message, course, before)}


def _outcome(state: State, message: str, course: Course, before: Ticks) -> dict[str, Any]:
    makespan = course.timetable.makespan
    finish = to_datetime(course.zero + state.line.skew + makespan, state.plant.calendar.zone)
    return {
        "message": message,
        "makespan": in_units(makespan, state.plant.time_unit),
        "makespan_before": in_units(before, state.plant.time_unit),
        "expected_finish": finish.isoformat(timespec="milliseconds"),
    }


def _span(state: State, request: Request) -> Span:
    def time(flag: str, text: str) -> Moment | FromNow:
        text, plant = text.strip(), state.plant
        try:
            if text.lower() == "now":
                return FromNow(0)
            if text.startswith("+"):
                return FromNow(parse_duration(text[1:], plant.time_unit))
            return parse_moment(text, plant.time_unit, plant.calendar.zone)
        except ValueError as error:
            raise InputError(f"{flag}: {error}; `now` and `+10min` also work") from None

    return time("--start", request.start), time("--end", request.end)


def _windows(state: State) -> list[dict[str, Any]]:
    return [
        {
            "id": entry.id,
            "machine": ", ".join(window.machines),
            **dict(zip(("start", "end"), commands.span_words(state, window), strict=True)),
            "kind": window.basis.value,
            "source": "file" if entry.window == entry.in_file else "command",
        }
        for entry, window in commands.windows(state)
    ]
