"""The commands that list and change maintenance, and say what a change costs."""

import asyncio
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from supervisor.control.commands import maintenance as editing
from supervisor.control.commands.maintenance import Edit
from supervisor.control.maintenance.stated import FromNow, Span, span_words
from supervisor.control.refusals import NotFoundError, require_room
from supervisor.control.replanning.plan import ActivePlan
from supervisor.daemon.handlers.call import Answer, Call, read, time_in
from supervisor.files.values.days import days_text, parse_day, parse_days
from supervisor.files.values.fields import Scope, parse_machines
from supervisor.model.calendar import EVERY_DAY, Basis, Maintenance, Moment
from supervisor.model.errors import InputError
from supervisor.model.ticks import Instant, in_units
from supervisor.remote import commands


async def listed(call: Call, _: commands.MaintenanceList) -> Answer:
    plant, plan, now = call.core.site.plant, call.core.replanner.plan, call.now
    entries = call.core.maintenance.listed(now)

    def document() -> Answer:
        windows = [
            {
                "id": entry.id,
                "machine": ", ".join(window.machines),
                "machines": [plant.line.machines[m].name for m in plant.line.machines_named(window.machines)],
                **dict(zip(("start", "end"), span_words(plant, window), strict=True)),
                "kind": window.basis.value,
                "source": "file" if entry.window == entry.in_file else "command",
                "days": None if window.days == EVERY_DAY else days_text(window.days),
                "first_day": window.first_day and window.first_day.isoformat(),
                "last_day": window.last_day and window.last_day.isoformat(),
                "pause": window.pause,
                "duration": window.duration and in_units(window.duration, plant.time_unit),
                "notice": window.duration and in_units(window.notice, plant.time_unit),
                "slots": _slots(call, plan, entry.id, window, now) if window.duration else [],
            }
            for entry, window in entries
        ]
        return {"windows": windows}

    return await asyncio.to_thread(document)


async def add(call: Call, command: commands.MaintenanceAdd) -> Answer:
    def edit(now: Instant) -> Edit:
        scope = Scope.of(call.core.site.plant)
        window = _with_changes(Maintenance((), Basis.ZERO, 0, 0), command, scope)
        return editing.adding(call.core, window, _span(scope, command.start, command.end), now)

    return await _carried_out(call, edit, dry_run=command.dry_run)


async def move(call: Call, command: commands.MaintenanceMove) -> Answer:
    def edit(now: Instant) -> Edit:
        scope, (_, window) = Scope.of(call.core.site.plant), editing.numbered(call.core, command.id, now)
        start, end = (Moment(window.basis, ticks) for ticks in (window.start, window.end))
        span = _span(
            scope,
            start if command.start is None else command.start,
            end if command.end is None else command.end,
        )
        return editing.moving(call.core, command.id, _with_changes(window, command, scope), span, now)

    return await _carried_out(call, edit, dry_run=command.dry_run)


async def remove(call: Call, command: commands.MaintenanceRemove) -> Answer:
    return await _carried_out(
        call, lambda now: editing.removing(call.core, command.id, now), dry_run=command.dry_run
    )


async def _carried_out(call: Call, drawn_up: Callable[[Instant], Edit], *, dry_run: bool) -> Answer:
    core, plant = call.core, call.core.site.plant
    if (edit := drawn_up(call.now)).needs_room:
        await asyncio.to_thread(require_room, plant, edit.entries, core.products_in_work())
    if dry_run:
        before = await call.plan_as_it_stands()
        message, given = editing.tried(core, edit := drawn_up(call.now), call.now)
        return {"id": None, **_cost(call, message, edit, before, await call.trial(given))}
    # The guards must know of the change at once, so the plan to compare with is timed afterwards.
    was_true, before, observed = (
        core.replanner.is_true(call.now),
        core.replanner.plan,
        core.replanner.observed(call.now),
    )

    def apply() -> tuple[Edit, str]:
        edit = drawn_up(call.now)
        return edit, editing.apply(core, edit, call.by, call.now)

    edit, message = await call.change(apply)
    await call.runner.replanned(searched=edit.entry.window is not None and edit.window.duration is not None)
    after = core.replanner.plan
    before = before if was_true else await call.retimed(observed)
    return {"id": edit.entry.id, **_cost(call, message, edit, before, after)}


def _cost(call: Call, message: str, edit: Edit, before: ActivePlan, after: ActivePlan) -> Answer:
    unit = call.core.site.plant.time_unit
    return {
        "message": message,
        "makespan": in_units(after.makespan, unit),
        "makespan_before": in_units(before.makespan, unit),
        "tardiness": in_units(after.tardiness, unit),
        "tardiness_before": in_units(before.tardiness, unit),
        "optimal": after.optimal,
        "expected_finish": call.clock(after.zero + after.makespan),
        "movable": edit.entry.window is not None and edit.window.duration is not None,
        "slots": _slots(call, after, edit.entry.id, edit.window, call.now),
    }


def _slots(
    call: Call, plan: ActivePlan, entry: int, window: Maintenance, now: Instant
) -> list[dict[str, Any]]:
    """The next one on each of its machines."""
    site, found = call.core.site, {}
    for slot in plan.draft.all_slots:
        if slot.key.entry == entry and slot.start + slot.duration > now and slot.machine not in found:
            found[slot.machine] = {
                "machine": plan.given.line.machines[slot.machine].name,
                "start": in_units(slot.start - plan.zero, site.plant.time_unit),
                "end": in_units(slot.start + slot.duration - plan.zero, site.plant.time_unit),
                "start_time": call.clock(slot.start),
                "end_time": call.clock(slot.start + slot.duration),
                "firm_from": call.clock(slot.start - window.notice),
                "firm": slot.start - window.notice <= now or slot.earliest == slot.latest,
            }
    return list(found.values())


def _span(scope: Scope, start: object, end: object) -> Span:
    def time(flag: str, value: object) -> Moment | FromNow:
        return value if isinstance(value, Moment) else time_in(scope, flag, value, scope.notation.moment)

    first, day = time("--start", start), read("--end", lambda: scope.notation.date_alone(end))
    if day is None:
        return first, time("--end", end)
    midnight, last = (scope.notation.moment(f"{day} {clock}") for clock in ("00:00", "24:00"))
    is_that_day = isinstance(first, Moment) and first.basis is Basis.DATED and first.ticks >= midnight.ticks
    return first, last if is_that_day else midnight


def _with_changes(window: Maintenance, command: commands.WindowChanges, scope: Scope) -> Maintenance:
    notation = scope.notation
    if (names := command.machine) is not None:
        try:
            window = replace(window, machines=parse_machines(names, scope))
        except ValueError as error:
            raise NotFoundError(str(error).replace("unknown machine", "the line has no machine")) from None
    if (days := command.days) is not None:
        window = replace(window, days=read("--days", lambda: parse_days(days)))
    if (first := command.first_day) is not None:
        window = replace(window, first_day=read("--first-day", lambda: parse_day(first, None)))
    if (last := command.last_day) is not None:
        window = replace(window, last_day=read("--last-day", lambda: parse_day(last, None)))
    if command.pause is not None:
        window = replace(window, pause=command.pause)
    if command.duration is not None:
        window = replace(window, duration=read("--duration", lambda: notation.duration(command.duration)))
    if command.notice is not None:
        if window.duration is None:
            raise InputError("--notice goes with --duration, as a fixed window never moves")
        window = replace(window, notice=read("--notice", lambda: notation.duration(command.notice)))
    return window
