"""The commands that trace a part, and those that add a reason or a serial to the history."""

import asyncio

from supervisor.control.commands import history as adding
from supervisor.control.commands.versions import require_version, stop_version
from supervisor.control.status.whereabouts import whereabouts as whereabouts_of
from supervisor.daemon.handlers.call import Answer, Call, read, reason_in
from supervisor.files.values.names import parse_name, parse_note
from supervisor.journal.queries import parts, stops
from supervisor.model.errors import InputError
from supervisor.remote import commands
from supervisor.remote.client import RefusedError


async def explain_stop(call: Call, command: commands.StopExplain) -> Answer:
    """Empty text clears."""
    if command.reason is None and command.note is None:
        raise InputError("nothing would change; give a reason or a note")
    async with call.runner.editing_history:
        await _require_stored(call)
        stop, _ = await asyncio.to_thread(stops.stop_numbered, call.state_dir, command.id)
        require_version(f"stop {stop.number}", stop_version(stop), command.if_match, command.if_none_match)
        is_kept = command.reason in (None, stop.reason)
        reason = stop.reason if is_kept else reason_in(call, command.reason or None)
        note = stop.note if command.note is None else read("note", lambda: parse_note(command.note or ""))

        def explain() -> Answer:
            message = adding.explain(call.core, stop, reason, note, call.by, call.now)
            return {"id": stop.number, "message": message}

        return await with_stop(call, await call.change(explain))


async def with_stop(call: Call, gist: Answer) -> Answer:
    plant = call.core.site.plant
    found = await asyncio.to_thread(stops.stop_numbered, call.state_dir, gist["id"])
    return gist | stops.stop_document(*found, plant.calendar.zone, plant.time_unit)


async def part(call: Call, command: commands.PartGet) -> Answer:
    await call.runner.committer.flush()
    zone = call.core.site.plant.calendar.zone
    trace = await asyncio.to_thread(parts.trace, call.state_dir, command.job, zone)
    return trace | await whereabouts(call, commands.Whereabouts(number=trace["number"]))


async def whereabouts(call: Call, command: commands.Whereabouts) -> Answer:
    """What only the daemon knows of a part's trace. Nothing, once it is closed."""
    await call.runner.as_foretold()
    open_part = call.core.parts.part(command.number)
    if open_part is None:
        return {}
    found = whereabouts_of(call.core, open_part)
    return found._asdict() | {"expected_finish": found.expected_finish and call.clock(found.expected_finish)}


async def give_serial(call: Call, command: commands.PartSerial) -> Answer:
    serial = read("serial", lambda: parse_name(command.serial)) if command.serial else None
    async with call.runner.editing_history:
        await _require_stored(call)
        found = await asyncio.to_thread(parts.part_to_name, call.state_dir, command.job, serial)

        def give() -> Answer:
            message = adding.give_serial(
                call.core, found.number, found.job, found.serial, serial, call.by, call.now
            )
            return {"job": found.job, "message": message}

        return await with_part(call, await call.change(give))


async def with_part(call: Call, gist: Answer) -> Answer:
    return gist | await part(call, commands.PartGet(job=gist["job"]))


async def _require_stored(call: Call) -> None:
    """The change is judged by the journal, which must hold all that came before."""
    call.require_running()
    if fault := call.core.site.journal_fault or await call.runner.committer.flush():
        raise RefusedError("unavailable", f"nothing was changed: the journal cannot be written: {fault}")
