"""The commands that list and change maintenance, and say what a change costs."""

import asyncio
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from supervisor.control.commands import maintenance as editing
from supervisor.control.commands.maintenance import Edit
from supervisor.control.commands.versions import require_version, window_version
from supervisor.control.maintenance.stated import span_words
from supervisor.control.plan import ActivePlan
from supervisor.control.records import MaintenanceEntry
from supervisor.control.refusals import NotFoundError, require_room
from supervisor.control.replanning.fallback import require_plan
from supervisor.daemon.handlers import costs, times
from supervisor.daemon.handlers.call import Answer, Call, read
from supervisor.files.values.days import days_text, parse_day, parse_days
from supervisor.files.values.fields import parse_away, parse_closed, parse_resources
from supervisor.files.values.scope import Scope
from supervisor.model.errors import InputError
from supervisor.model.shop.calendar import EVERY_DAY, Basis, Maintenance, Moment
from supervisor.model.ticks import Instant, Ticks, in_units
from supervisor.remote import commands

_OF_THE_GIST = ("id", "etag", "read", "movable", "makespan_before", "tardiness_before")


async def listed(call: Call, _: commands.MaintenanceList) -> Answer:
    plant, plan, now = call.core.site.plant, call.core.replanner.plan, call.now
    entries = call.core.maintenance.listed(now)

    def document() -> Answer:
        windows = [
            {
                "id": entry.id,
                "etag": window_version(entry),
                "machine": ", ".join(window.machines),
                "machines": [plant.line.machines[m].name for m in plant.line.machines_named(window.machines)],
                **dict(zip(("start", "end"), span_words(plant, window), strict=True)),
                "words": times.window_words(plant, window),
                "typed": times.typed(plant, window),
                "kind": window.basis.value,
                "source": "file" if entry.window == entry.in_file else "command",
                "days": None if window.days == EVERY_DAY else days_text(window.days),
                "first_day": window.first_day and window.first_day.isoformat(),
                "last_day": window.last_day and window.last_day.isoformat(),
                "pause": window.pause,
                "duration": window.duration and in_units(window.duration, plant.time_unit),
                "notice": window.duration and in_units(window.notice, plant.time_unit),
                "needs": list(window.needs),
                "count": window.count,
                "reason": window.reason,
                "slots": _slots(call, plan, entry.id, window.notice, now) if window.duration else [],
            }
            for entry, window in entries
        ]
        return {"windows": windows}

    return await asyncio.to_thread(document)


async def add(call: Call, command: commands.MaintenanceAdd) -> Answer:
    def edit(now: Instant) -> tuple[Edit, Answer]:
        scope = Scope.of(call.core.site.plant)
        window = _with_changes(Maintenance((), Basis.ZERO, 0, 0), command, scope)
        span = times.span_in(scope, command.start, command.end, on_the_clock=command.repeats is not None)
        added = editing.adding(call.core, window, span, now, command.repeats)
        return added, times.window_reading(call, added.window, command, span)

    return await _carried_out(call, edit, dry_run=command.dry_run)


async def move(call: Call, command: commands.MaintenanceMove) -> Answer:
    def edit(now: Instant) -> tuple[Edit, Answer]:
        scope, (entry, window) = Scope.of(call.core.site.plant), editing.numbered(call.core, command.id, now)
        _require_as_seen(entry, command)
        start, end = (Moment(window.basis, ticks) for ticks in (window.start, window.end))
        span = times.span_in(
            scope,
            start if command.start is None else command.start,
            end if command.end is None else command.end,
            on_the_clock=command.repeats is not None,
        )
        changed = _with_changes(_cleared(window, command), command, scope)
        moved = editing.moving(call.core, command.id, changed, span, now, command.repeats)
        return moved, times.window_reading(call, moved.window, command, span)

    return await _carried_out(call, edit, dry_run=command.dry_run)


async def remove(call: Call, command: commands.MaintenanceRemove) -> Answer:
    def edit(now: Instant) -> tuple[Edit, Answer]:
        _require_as_seen(editing.numbered(call.core, command.id, now)[0], command)
        removed = editing.removing(call.core, command.id, now)
        words = times.window_words(call.core.site.plant, removed.window)
        return removed, {"words": words, "warnings": [], "confirm": {}}

    return await _carried_out(call, edit, dry_run=command.dry_run)


async def with_cost(call: Call, gist: Answer) -> Answer:
    await call.runner.replanned(searched=gist["movable"])
    return _cost(call, gist, call.core.replanner.plan)


def _require_as_seen(entry: MaintenanceEntry, conditions: commands.Conditions) -> None:
    require_version(
        f"window {entry.id}", window_version(entry), conditions.if_match, conditions.if_none_match
    )


async def _carried_out(
    call: Call, drawn_up: Callable[[Instant], tuple[Edit, Answer]], *, dry_run: bool
) -> Answer:
    """`drawn_up` gives the edit, and how its times were read. The line may change at each await."""
    core, plant = call.core, call.core.site.plant
    edit, _ = drawn_up(call.now)
    if edit.needs_room:
        await asyncio.to_thread(require_room, plant, edit.entries, core.products_in_work())
    if dry_run:
        before = await call.plan_as_it_stands()
        edit, reading = drawn_up(call.now)
        message, given = editing.tried(core, edit, call.now)
        # Its version is the present one, for the change itself to name.
        present = next((e for e in core.maintenance.entries.entries if e.id == edit.entry.id), None)
        after = await call.trial(given)
        cost = _cost(call, _gist(call, edit, reading, message, before), after)
        delayed = await asyncio.to_thread(costs.delayed, call, before, after)
        return cost | {"id": None, "etag": present and window_version(present), "delayed": delayed}
    if edit.entry.window is not None:
        await asyncio.to_thread(require_plan, editing.tried(core, drawn_up(call.now)[0], call.now)[1])
    # The guards must know of the change at once, so the plan to compare with is timed afterwards.
    was_true = core.replanner.is_true(call.now)
    before = core.replanner.plan
    observed = core.replanner.observed(call.now)

    def apply() -> Answer:
        edit, reading = drawn_up(call.now)
        return _gist(call, edit, reading, editing.apply(core, edit, call.by, call.now), before)

    answer = await with_cost(call, await call.change(apply))
    if was_true:
        return answer
    # The new plan has the same state and paces, so its timing may spare this one much work.
    observed = replace(observed, recall=core.replanner.plan.draft.recall, is_forecast=True)
    return answer | _before(call, await call.retimed(observed))


def _gist(call: Call, edit: Edit, reading: Answer, message: str, before: ActivePlan) -> Answer:
    return {
        "id": edit.entry.id,
        "etag": window_version(edit.entry),
        "message": message,
        "read": reading,
        "movable": edit.entry.window is not None and edit.window.duration is not None,
        "notice": edit.window.notice,
        "left_out": len(before.draft.reach.left_out),
        **_before(call, before),
    }


def _before(call: Call, plan: ActivePlan) -> Answer:
    unit = call.core.site.plant.time_unit
    return {
        "makespan_before": in_units(plan.makespan, unit),
        "tardiness_before": in_units(plan.tardiness, unit),
    }


def _cost(call: Call, gist: Answer, after: ActivePlan) -> Answer:
    unit, left_out = call.core.site.plant.time_unit, len(after.draft.reach.left_out)
    # Without those parts the makespan falls, which would look like a gain.
    warning = f"; {left_out:,} parts stay out of the plan" if left_out > gist["left_out"] else ""
    return {
        **{name: gist[name] for name in _OF_THE_GIST},
        "message": gist["message"] + warning,
        "makespan": in_units(after.makespan, unit),
        "tardiness": in_units(after.tardiness, unit),
        "optimal": after.optimal,
        "expected_finish": call.clock(after.zero + after.makespan),
        "slots": _slots(call, after, gist["id"], gist["notice"], call.now),
    }


def _slots(call: Call, plan: ActivePlan, entry: int, notice: Ticks, now: Instant) -> list[dict[str, Any]]:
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
                "firm_from": call.clock(slot.start - notice),
                "firm": slot.start - notice <= now or slot.earliest == slot.latest,
            }
    return list(found.values())


def _cleared(window: Maintenance, command: commands.MaintenanceMove) -> Maintenance:
    for name in command.clear:
        if getattr(command, name) is not None:
            raise InputError(f"--clear: {name} is also given a value; do one or the other")
    names = {*command.clear, "notice"} if "duration" in command.clear else set(command.clear)
    plain = Maintenance(window.machines, window.basis, window.start, window.end)
    return replace(window, **{name: getattr(plain, name) for name in names})


def _with_changes(window: Maintenance, command: commands.WindowChanges, scope: Scope) -> Maintenance:
    notation = scope.notation
    if command.machine is not None:
        try:
            window = replace(window, machines=parse_closed(command.machine, scope))
        except ValueError as error:
            raise NotFoundError(str(error).replace("unknown machine", "the line has no machine")) from None
    parsers: dict[str, tuple[str, Callable[[Any], Any]]] = {
        "days": ("--days", parse_days),
        "first_day": ("--first-day", lambda day: parse_day(day, notation.date_order)),
        "last_day": ("--last-day", lambda day: parse_day(day, notation.date_order)),
        "needs": ("--needs", lambda needs: parse_resources(needs, scope)),
        "count": ("--count", parse_away),
        "reason": ("reason", scope.reasons.find),
        "pause": ("--pause", bool),
        "duration": ("--duration", notation.duration),
    }
    for field, (flag, parse) in parsers.items():
        if (stated := getattr(command, field)) is not None:
            window = replace(window, **{field: read(flag, partial(parse, stated))})
    if command.notice is not None:
        if window.duration is None:
            raise InputError("--notice goes with --duration, as a fixed window never moves")
        window = replace(window, notice=read("--notice", lambda: notation.duration(command.notice)))
    return window
