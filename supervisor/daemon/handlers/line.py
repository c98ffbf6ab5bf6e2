"""The commands that watch and steer the line as a whole, and those about one part."""

import asyncio

from supervisor.control.commands import line as steering
from supervisor.control.refusals import NotFoundError
from supervisor.control.status import snapshot
from supervisor.daemon.handlers.call import Answer, Call
from supervisor.files.values.fields import Scope
from supervisor.journal.report import report as report_from_journal
from supervisor.model.errors import InputError
from supervisor.remote import commands

_FEW_ORDERS = 100


async def status(call: Call, _: commands.Status) -> Answer:
    shown = snapshot(call.core, call.now)
    return shown.document() if len(shown.orders) <= _FEW_ORDERS else await asyncio.to_thread(shown.document)


async def tally(call: Call, _: commands.Tally) -> Answer:
    now = call.now
    call.core.dispatcher.waits.store_all(now)
    await call.runner.committer.flush()
    return {"now": now}


async def report(call: Call, command: commands.Report) -> Answer:
    now = (await tally(call, commands.Tally()))["now"]
    return await asyncio.to_thread(
        report_from_journal, call.state_dir, command.id, call.core.site.plant.calendar.zone, now
    )


async def hold(call: Call, _: commands.Hold) -> Answer:
    return {
        "message": await call.change(lambda: steering.hold(call.core, call.by, call.now), even_unstored=True)
    }


async def resume(call: Call, _: commands.Resume) -> Answer:
    return {"message": await call.change(lambda: steering.resume(call.core, call.by, call.now))}


async def drain(call: Call, _: commands.Drain) -> Answer:
    return {"message": await call.change(lambda: steering.drain(call.core, call.by, call.now))}


async def batch(call: Call, _: commands.Batch) -> Answer:
    message = await call.change(lambda: steering.batch(call.core, call.by, call.now))
    await call.runner.replanned()
    return {"message": message}


async def reload(call: Call, _: commands.Reload) -> Answer:
    return {"message": await call.reload()}


async def resolve(call: Call, command: commands.Resolve) -> Answer:
    flags: dict[steering.Ruling, bool] = {
        "done": command.done,
        "repeat": command.repeat,
        "scrap": command.scrap,
    }
    rulings = {ruling for ruling, given in flags.items() if given or ruling == command.ruling}
    if len(rulings) != 1:
        raise InputError("say what became of the part, with exactly one of --done, --repeat and --scrap")
    return {
        "message": await call.change(
            lambda: steering.resolve(call.core, command.job, rulings.pop(), call.by, call.now)
        )
    }


async def confirm(call: Call, command: commands.Confirm) -> Answer:
    plant = call.core.site.plant
    try:
        position = plant.line.position_of[Scope.of(plant).machines.find(command.machine)]
    except ValueError as error:
        raise NotFoundError(str(error)) from None
    job, reject = command.job, command.reject
    return {
        "message": await call.change(
            lambda: steering.confirm(call.core, position, job, reject, call.by, call.now)
        )
    }
