"""Holding, draining and resuming the line, and saying what became of a part."""

from dataclasses import replace
from typing import Literal, TypeAlias

from supervisor.control.core import Core
from supervisor.control.protocols.interface import Condition
from supervisor.control.protocols.manual import ManualProtocol
from supervisor.control.records import Change, Period
from supervisor.control.refusals import NotFoundError, NotNowError
from supervisor.model.names import fold
from supervisor.model.orders import Part
from supervisor.model.ticks import Instant

Ruling: TypeAlias = Literal["done", "repeat", "scrap"]
_REMEMBERED_CONFIRMATIONS = 20


def recorded(core: Core, by: str, now: Instant, what: str) -> str:
    core.outbox.save(Change(core.site.period.number, now + core.site.skew, by, what))
    core.outbox.tell(f"{what} (by {by})")
    return what


def hold(core: Core, by: str, now: Instant) -> str:
    site = core.site
    if site.record.held:
        return "the line is already held"
    site.save_record(replace(site.record, held=True))
    return recorded(core, by, now, "the line is held: running operations finish, and nothing starts")


def drain(core: Core, by: str, now: Instant) -> str:
    site = core.site
    if site.record.draining:
        return "the line is already being drained"
    site.save_record(replace(site.record, draining=True))
    if site.line.overtaking and site.period.zero is not None:
        core.replanner.changed(now)
    held = (
        "; but it is held, and `fms resume` lifts that first"
        if site.record.held and not core.is_empty
        else ""
    )
    return recorded(core, by, now, f"the line is being drained: no new part enters{held}")


def resume(core: Core, by: str, now: Instant) -> str:
    """A line that is held while it drains goes on draining."""
    site, record = core.site, core.site.record
    if not (record.held or record.draining):
        return "the line is not held"
    draining = record.held and record.draining and not core.is_empty
    site.save_record(replace(record, held=False, draining=draining))
    if site.period.zero is not None:
        core.replanner.changed(now)
    return recorded(core, by, now, "the line goes on draining" if draining else "the line is resumed")


def batch(core: Core, by: str, now: Instant) -> str:
    site = core.site
    if site.plant.calendar.shifts:
        raise NotNowError("this plant has shifts, and makes its standing orders in each; no batch is needed")
    if not core.finished:
        raise NotNowError(
            f"{len(core.parts)} parts of this batch are still to be made; wait for them, or remove their "
            "orders"
        )
    if all(order.id is not None or not order.left for order in site.plant.orders):
        raise NotNowError("the plant has no standing orders; add an order without an id")
    core.dispatcher.waits.store_all(now)
    core.roll_over(Period(site.period.number + 1, now + site.skew, None, None), now)
    core.demand.follow_period(now)
    core.replanner.changed(now)
    return recorded(core, by, now, f"a new batch of {len(core.parts)} parts is being planned")


def resolve(core: Core, job: str, ruling: Ruling, by: str, now: Instant) -> str:
    part = _on_the_line(core, job)
    position = next((k for k, machine in enumerate(core.machines) if machine.claimed == part.number), None)
    machine = None if position is None else core.machines[position]
    in_doubt = machine is not None and machine.intent is not None and machine.intent.doubt is not None
    if ruling == "scrap":
        if machine is not None:
            machine.record = replace(machine.record, again=None)
            # Its command may have started it without our having heard.
            machine.may_be_set_up_for(part.product)
            if in_doubt or isinstance(machine.protocol, ManualProtocol):
                machine.protocol.settle()
            machine.save(core.outbox)
        replacement = core.scrap(part, now)
        outcome = "is scrapped" + (f", and {replacement.describe()} replaces it" if replacement else "")
    elif position is None or not in_doubt:
        raise NotNowError(f"{part.describe()} is not in doubt; only --scrap applies to it")
    else:
        outcome = _rule_on_operation(core, position, part, ruling, now)
    return recorded(core, by, now, f"{part.describe()} {outcome}")


def confirm(core: Core, position: int, job: str | None, reject: bool, by: str, now: Instant) -> str:
    """A person has finished the operation at their station. With its job named, a repeat changes nothing."""
    machine = core.machines[position]
    name, intent, protocol = machine.name, machine.intent, machine.protocol
    if not isinstance(protocol, ManualProtocol):
        raise NotNowError(f"{name} is no manual station, and its PLC says when it is done; see `fms resolve`")
    for number, known in machine.record.confirmed:
        if job is not None and _names(job, known, number):
            return f"{known} was confirmed at {name} before, and nothing is changed"
    part = core.parts.part(intent.job.number) if intent and intent.started and not intent.doubt else None
    if part is None or intent is None:
        raise NotNowError(f"no part is being worked on at {name}; `fms status` shows what it waits for")
    if job is not None and not _names(job, part.id, part.number):
        raise NotNowError(f"{name} is working on {part.describe()}, and not on {job!r}; nothing is changed")
    confirmed = (*machine.record.confirmed[1 - _REMEMBERED_CONFIRMATIONS :], (part.number, part.id))
    machine.record = replace(machine.record, confirmed=confirmed)
    core.dispatcher.hear(position, protocol.confirm(reject=reject), *intent.job, now)
    machine.save(core.outbox)
    core.follow_up(now)
    return recorded(core, by, now, f"{part.describe()} is {'rejected' if reject else 'done'} at {name}")


def _rule_on_operation(core: Core, position: int, part: Part, ruling: Ruling, now: Instant) -> str:
    machine, dispatcher = core.machines[position], core.dispatcher
    if machine.protocol.condition is Condition.RUNNING:
        raise NotNowError(f"{machine.name} is still running; wait until it stops, then look at the part")
    assert machine.intent is not None
    # A part that is to be repeated may never have left its place, and keeps that until it is seen to start.
    if ruling == "done" and not dispatcher.view.has_started(position, part):
        dispatcher.start(position, part, machine.record.intended_at, machine.intent.job.recipe)
    setups = machine.record.setups
    if ruling == "done":
        dispatcher.end(position, part, now, timed=False)
    # The part may have been finished by hand, with the machine never set up for it.
    machine.record = replace(machine.record, setups=setups, again=part.number if ruling == "repeat" else None)
    machine.protocol.settle()
    machine.save(core.outbox)
    core.follow_up(now)
    core.replanner.changed(now)
    return f"{'counts as done' if ruling == 'done' else 'will be made again'} on {machine.name}"


def _on_the_line(core: Core, job: str) -> Part:
    for part in core.on_the_line:
        if _names(job, part.id, part.number):
            return part
    for part in core.parts.waiting.values():
        if job in (part.id, str(part.number)):
            raise NotNowError(f"{part.describe()} has not started; to cancel it, change its order")
    for part in (row.part for row in core.parts.finished):
        if job in (part.id, str(part.number)):
            raise NotNowError(f"{part.describe()} is finished and has left the line; order another")
    raise NotFoundError(f"there is no part {job!r} in the plan; `fms status` shows the parts on the line")


def _names(job: str, part_id: str, number: int) -> bool:
    return job in (part_id, str(number)) or fold(job) == fold(part_id)
