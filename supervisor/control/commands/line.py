"""Holding, draining and resuming the line, and saying what became of a part."""

from dataclasses import replace
from typing import Literal, NamedTuple, TypeAlias

from supervisor.control.alarms import alarms
from supervisor.control.core import Core
from supervisor.control.protocols.interface import Condition, Tally
from supervisor.control.protocols.manual import ManualProtocol
from supervisor.control.records import Change, Confirmation, MachineRecord, Period
from supervisor.control.refusals import NotFoundError, NotNowError
from supervisor.model.errors import InputError
from supervisor.model.names import fold
from supervisor.model.orders import Part
from supervisor.model.routes import Step, StepName, index_of
from supervisor.model.ticks import Instant
from supervisor.model.work import Work

Ruling: TypeAlias = Literal["done", "repeat", "scrap"]
_REMEMBERED_CONFIRMATIONS = 20


class Confirmed(NamedTuple):
    message: str
    rejected: bool
    """By the confirmation that holds, which is the first."""


def recorded(core: Core, by: str, now: Instant, what: str) -> str:
    core.outbox.save(Change(core.site.period.number, now + core.site.skew, by, what))
    core.outbox.tell(f"{what} (by {by})")
    return what


def hold(core: Core, by: str, now: Instant) -> str:
    """A hold of a held line counts too: whoever gives it may be about to reach into a machine."""
    site, record = core.site, core.site.record
    others = tuple(name for name in record.held_by if name != by) if record.held else ()
    site.save_record(replace(record, held=True, held_by=(*others, by), hold_number=record.hold_number + 1))
    if record.held:
        already = f"the line is already held{_by(record.held_by)}"
        return already if by in record.held_by else recorded(core, by, now, f"{already}, and now by {by} too")
    return recorded(core, by, now, "the line is held: running operations finish, and nothing starts")


def drain(core: Core, by: str, now: Instant) -> str:
    site = core.site
    if site.record.draining:
        return "the line is already being drained"
    site.save_record(replace(site.record, draining=True, hold_number=site.record.hold_number + 1))
    if site.line.overtaking and site.period.zero is not None:
        core.replanner.changed(now)
    held = (
        "; but it is held, and `fms resume` lifts that first"
        if site.record.held and not core.is_empty
        else ""
    )
    return recorded(core, by, now, f"the line is being drained: no new part enters{held}")


def resume(core: Core, by: str, now: Instant, hold_number: int | None = None) -> str:
    """A line that is held while it drains goes on draining. `hold_number` is the one that its sender saw."""
    site, record = core.site, core.site.record
    if not (record.held or record.draining):
        return "the line is not held"
    if hold_number not in (None, record.hold_number):
        state = f"held{_by(record.held_by)}" if record.held else "being drained"
        raise NotNowError(
            f"the line was held, drained or resumed meanwhile, and is now {state}; nothing is changed, so "
            "look again before you resume it"
        )
    draining = record.held and record.draining and not core.is_empty
    site.save_record(
        replace(record, held=False, held_by=(), draining=draining, hold_number=record.hold_number + 1)
    )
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


def require_open_question(core: Core, job: str, machine: str | None, now: Instant, *, caught: bool) -> None:
    """For a ruling that answers an alarm: the part is still in doubt, or still caught, on that machine."""
    ids = {part.id for part in core.on_the_line if _names(job, part.id, part.number)}
    kind, words = ("caught", "caught") if caught else ("in_doubt", "in doubt")
    places = {alarm.machine for alarm in alarms(core, now) if alarm.kind == kind and alarm.job in ids}
    if not places or (machine is not None and machine not in places):
        place = "" if machine is None else f" on {machine}"
        raise NotNowError(
            f"{job} is not {words}{place} now, and nothing is changed; someone may have settled it, so look "
            "where the part is"
        )


def require_at_step(core: Core, job: str, step: StepName) -> None:
    """For a ruling: the part may have gone on since, and be in doubt on the same machine again."""
    _require_step(core, core.dispatcher.view.present_work(_on_the_line(core, job)), step)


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


def confirm(
    core: Core,
    position: int,
    job: str | None,
    reject: bool,
    by: str,
    now: Instant,
    step: StepName | None = None,
) -> Confirmed:
    """A person has finished the operation at their station. With its job named, a repeat changes nothing."""
    machine = core.machines[position]
    name, intent, protocol = machine.name, machine.intent, machine.protocol
    if not isinstance(protocol, ManualProtocol):
        raise NotNowError(f"{name} is no manual station, and its PLC says when it is done; see `fms resolve`")
    part = core.parts.part(intent.job.number) if intent and intent.started and not intent.doubt else None
    if job is not None and (earlier := _confirmed_before(core, position, part, job, step)):
        return _repeated(machine.record, earlier, reject=reject)
    if part is None or intent is None:
        raise NotNowError(f"no part is being worked on at {name}; `fms status` shows what it waits for")
    if job is not None and not _names(job, part.id, part.number):
        raise NotNowError(f"{name} is working on {part.describe()}, and not on {job!r}; nothing is changed")
    work = core.parts.work(part)
    if step is not None:
        _require_step(core, work, step)
    latest = Confirmation(part.number, part.id, work.step_number)
    confirmed = (*machine.record.confirmed[1 - _REMEMBERED_CONFIRMATIONS :], latest)
    rejects = {*machine.record.rejected, part.number} if reject else set(machine.record.rejected)
    rejected = tuple(sorted(rejects & {one.part for one in confirmed}))
    machine.record = replace(machine.record, confirmed=confirmed, rejected=rejected)
    left = intent.job.pieces - intent.tally.total
    good, scrap = intent.tally
    for news in protocol.confirm(Tally(good, scrap + left) if reject else Tally(good + left, scrap)):
        core.dispatcher.hear(position, news, intent.job, now)
    machine.save(core.outbox)
    core.follow_up(now)
    what = f"{part.describe()} is {'rejected' if reject else 'done'} at {name}{_aside(work)}"
    return Confirmed(recorded(core, by, now, what), reject)


def _confirmed_before(
    core: Core, position: int, at_the_station: Part | None, job: str, step: StepName | None
) -> Confirmation | None:
    """The confirmation that this one repeats. A part may come back, and each visit is confirmed apart."""
    machine = core.machines[position]
    earlier = [one for one in machine.record.confirmed if _names(job, one.job, one.part)]
    if not earlier:
        return None
    part = core.parts.part(earlier[-1].part)
    if step is not None and (part is not None or isinstance(step, int)):
        wanted = step if part is None else _position(core, part, step)
        return next((one for one in earlier if one.step in (wanted, None)), None)
    if part is None or part != at_the_station:
        return earlier[-1]
    work = core.parts.work(part)
    if earlier[-1].step == work.step_number - 1:
        # It never left, so nothing but the step tells a double tap from a second confirmation.
        raise NotNowError(
            f"{part.id} was confirmed at {machine.name} before, and is now at its next step there"
            f"{_aside(work)}; nothing is changed, so name the step that you confirm"
        )
    return None


def _repeated(record: MachineRecord, earlier: Confirmation, *, reject: bool) -> Confirmed:
    # A reject is the last that is heard of a part.
    last = [one for one in record.confirmed if one.part == earlier.part][-1]
    rejected = earlier == last and earlier.part in record.rejected
    before = f"{earlier.job} was {'rejected' if rejected else 'confirmed as done'} at {record.name} before"
    if rejected == reject:
        return Confirmed(f"{before}, and nothing is changed", rejected)
    outcome = "it stays scrap" if rejected else "it counts as good there"
    return Confirmed(f"{before}, and that holds: {outcome}, and nothing is changed", rejected)


def _require_step(core: Core, work: Work, step: StepName) -> None:
    if _position(core, work.part, step) != work.step_number:
        raise NotNowError(
            f"{work.part.describe()} is at {work.step_name or f'step {work.step_number}'}, which is not the "
            f"step {step!r} that was named; nothing is changed, so look where the part is"
        )


def _position(core: Core, part: Part, step: StepName) -> int:
    """From 1, in the route that this part keeps."""
    if isinstance(step, int):
        return step
    steps = core.parts.routes.steps_of(part)
    skipped = [Step(steps[0].ways)] * part.skipped
    try:
        return index_of((*skipped, *steps), step) + 1
    except ValueError as error:
        raise InputError(f"step: the route of {part.id} {error}") from None


def _aside(work: Work) -> str:
    return f" ({work.step_name})" if work.step_name else ""


def _by(holders: tuple[str, ...]) -> str:
    return f" by {', '.join(holders)}" if holders else ""


def _rule_on_operation(core: Core, position: int, part: Part, ruling: Ruling, now: Instant) -> str:
    machine, dispatcher = core.machines[position], core.dispatcher
    if machine.protocol.condition is Condition.RUNNING:
        raise NotNowError(f"{machine.name} is still running; wait until it stops, then look at the part")
    intent, setups = machine.intent, machine.record.setups
    assert intent is not None
    work, tally = core.parts.work(part), intent.tally
    if ruling == "done":
        tally = Tally(max(tally.good, intent.job.pieces - tally.scrap), tally.scrap)
    # A part that is to be repeated may never have left its place, and keeps that until it is seen to start.
    # But a plan takes it for begun, so after a stray start without room it needs a new turn.
    view = dispatcher.view
    has_its_place = tally.total or view.has_started(work) or view.has_room(position, work)
    goes_back = view.queues.plan.given.is_cell and not has_its_place
    machine.record = replace(machine.record, again=None if goes_back else part.number)
    if tally.total:
        if not intent.started:
            dispatcher.operations.start(position, part, machine.record.intended_at, intent.job.recipe)
        machine.record = replace(machine.record, again=None)
        dispatcher.operations.end(position, part, intent.job, tally, now, timed=False)
    # The part may have been finished by hand, with the machine never set up for it.
    machine.record = replace(machine.record, setups=setups)
    machine.protocol.settle()
    machine.save(core.outbox)
    core.follow_up(now)
    core.replanner.changed(now)
    if goes_back:
        return f"will be made again when there is room{_aside(work)}; put it back where it came from"
    return f"{'counts as done' if ruling == 'done' else 'will be made again'} on {machine.name}{_aside(work)}"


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
