"""The commands that watch and steer the line as a whole, and those about one part."""

import asyncio

from supervisor.control.commands import by_hand, rulings, set_ups
from supervisor.control.commands import line as line_commands
from supervisor.control.commands.confirmations import Counts
from supervisor.control.refusals import NotFoundError
from supervisor.control.status.snapshot import snapshot
from supervisor.daemon.handlers import edited_files
from supervisor.daemon.handlers.call import Answer, Call, read, reason_in
from supervisor.files.values.scope import Scope
from supervisor.journal.queries.report import report as report_from_journal
from supervisor.model.errors import InputError
from supervisor.remote import commands
from supervisor.remote.editions import EDITION

_FEW_ORDERS = 100


async def edition(call: Call, _: commands.Edition) -> Answer:
    return {"edition": EDITION}


async def status(call: Call, _: commands.Status) -> Answer:
    await call.runner.as_foretold()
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


async def hold(call: Call, command: commands.Hold) -> Answer:
    reason = reason_in(call, command.reason)
    return await call.change(
        lambda: {"message": line_commands.hold(call.core, call.by, call.now, reason)}, even_unstored=True
    )


async def resume(call: Call, command: commands.Resume) -> Answer:
    return await call.change(
        lambda: {"message": line_commands.resume(call.core, call.by, call.now, command.hold_number)}
    )


async def drain(call: Call, _: commands.Drain) -> Answer:
    return await call.change(lambda: {"message": line_commands.drain(call.core, call.by, call.now)})


async def batch(call: Call, _: commands.Batch) -> Answer:
    answer = await call.change(lambda: {"message": line_commands.batch(call.core, call.by, call.now)})
    await call.runner.replanned()
    return answer


async def reload(call: Call, command: commands.Reload) -> Answer:
    if command.dry_run:
        return await edited_files.dry_run(call, command)
    if command.text is not None:
        raise InputError("FILE goes with --dry-run; to put it in force, copy it over the plant file first")
    return {"message": await call.reload()}


async def resolve(call: Call, command: commands.Resolve) -> Answer:
    flags: dict[rulings.Ruling, bool] = {
        "done": command.done,
        "repeat": command.repeat,
        "scrap": command.scrap,
    }
    stated = {ruling for ruling, given in flags.items() if given or ruling == command.ruling}
    if command.good is not None:
        if stated - {"repeat"}:
            raise InputError("--good says what is made, and the rest is made then; give it alone")
        stated = {"repeat"}
    if len(stated) != 1:
        raise InputError("say what became of the part, with exactly one of --done, --repeat and --scrap")
    core, job, named = call.core, command.job, command.machine
    machine = None if named is None else read("machine", lambda: _machine(call, named))

    def rule() -> Answer:
        if machine is not None or command.caught:
            rulings.require_open_question(core, job, machine, call.now, caught=command.caught)
        if command.step is not None:
            rulings.require_at_step(core, job, command.step)
        ruling, reason = stated.pop(), reason_in(call, command.reason)
        return {"message": rulings.resolve(core, job, ruling, call.by, call.now, command.good, reason)}

    return await call.change(rule)


async def confirm(call: Call, command: commands.Confirm) -> Answer:
    if command.setup:
        return await call.change(lambda: _end_set_up(call, command))
    if command.product is not None:
        raise InputError("--product goes with --setup; to name an operation, give its --job")

    def end() -> Answer:
        position, counts = _position(call, command.machine), Counts(command.good, command.scrap)
        to = None if command.to is None else _position(call, command.to)
        reason = reason_in(call, command.reason)
        message, rejected = rulings.confirm(
            call.core,
            position,
            command.job,
            command.reject,
            call.by,
            call.now,
            command.step,
            counts,
            to,
            reason=reason,
        )
        return {"message": message, "rejected": rejected}

    return await call.change(end)


def _end_set_up(call: Call, command: commands.Confirm) -> Answer:
    if command.reject or (command.step, command.good, command.scrap, command.reason) != (
        None,
        None,
        None,
        None,
    ):
        raise InputError(
            "--setup takes no --reject, --step, --good, --scrap or --reason; confirm the operation apart"
        )
    position, product = _position(call, command.machine), command.product
    if product is None and command.job is not None:
        product = rulings.open_part(call.core, command.job).product
    return {
        "message": set_ups.confirm_set_up(call.core, position, product, call.by, call.now),
        "rejected": False,
    }


async def set_up(call: Call, command: commands.SetUp) -> Answer:
    def note() -> Answer:
        position = _position(call, command.machine)
        product = read("product", lambda: Scope.of(call.core.site.plant).products.find(command.product))
        return {"message": set_ups.set_up(call.core, position, product, call.by, call.now)}

    answer = await call.change(note)
    await call.runner.replanned()
    return answer


async def moved(call: Call, command: commands.Moved) -> Answer:
    if (command.to is None) != command.out:
        raise InputError("say where the part is, with exactly one of --to and --out")

    def note() -> Answer:
        place = None if command.to is None else _position(call, command.to)
        return {"message": by_hand.moved(call.core, command.job, place, command.position, call.by, call.now)}

    answer = await call.change(note)
    await call.runner.replanned()
    return answer


def _position(call: Call, name: str) -> int:
    try:
        return call.core.site.line.position_of[_machine(call, name)]
    except ValueError as error:
        raise NotFoundError(str(error)) from None


def _machine(call: Call, name: str) -> str:
    return Scope.of(call.core.site.plant).machines.find(name)
