"""What people say of an operation: that they have done it, or what became of one in doubt."""

from dataclasses import replace
from typing import Literal, TypeAlias

from supervisor.control.commands import carriers, confirmations
from supervisor.control.commands.confirmations import Confirmed, Counts, aside, counted, names
from supervisor.control.commands.line import recorded
from supervisor.control.core import Core
from supervisor.control.dispatch.guards import places, tools
from supervisor.control.dispatch.state import runs
from supervisor.control.dispatch.state.view import LineView
from supervisor.control.protocols.interface import Condition, Tally
from supervisor.control.protocols.manual import ManualProtocol
from supervisor.control.records import Ruled
from supervisor.control.refusals import NotFoundError, NotNowError
from supervisor.control.status.alarms import alarms
from supervisor.control.status.progress import good_in_doubt, progress
from supervisor.model.errors import InputError
from supervisor.model.plans.work import Work
from supervisor.model.shop.carriers import ANYWHERE
from supervisor.model.shop.orders import Part
from supervisor.model.shop.routes import StepName
from supervisor.model.ticks import Instant

Ruling: TypeAlias = Literal["done", "repeat", "scrap"]
_UNCOUNTED = Counts()


def require_open_question(core: Core, job: str, machine: str | None, now: Instant, *, caught: bool) -> None:
    """For a ruling that answers an alarm: the part is still in doubt, or still caught, on that machine."""
    ids = {part.id for part in core.on_the_line if names(job, part.id, part.number)}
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
    confirmations.require_step(core, core.dispatcher.view.present_work(part_on_the_line(core, job)), step)


def resolve(
    core: Core,
    job: str,
    ruling: Ruling,
    by: str,
    now: Instant,
    good: int | None = None,
    reason: str | None = None,
) -> str:
    """With "repeat", `good` is how many good pieces the operation has made. Only the rest is made then."""
    part = part_on_the_line(core, job)
    position = next((k for k, machine in enumerate(core.machines) if machine.claimed == part.number), None)
    machine = None if position is None else core.machines[position]
    in_doubt = machine is not None and machine.intent is not None and machine.intent.doubt is not None
    carrier = places.carrier_of(core.dispatcher.view, part.number)
    move = None if carrier is None else core.machines[carrier].intent
    ruled = _ruled(core, part, position if carrier is None else carrier, ruling, reason, by, now)
    if ruling == "scrap":
        if (
            carrier is not None
            and move
            and (move.doubt or isinstance(core.machines[carrier].protocol, ManualProtocol))
        ):
            core.dispatcher.moves.lose_track(carrier)
        if machine is not None:
            machine.record = replace(machine.record, again=None)
            # Its command may have started it without our having heard.
            machine.may_be_set_up_for(part.product)
            if in_doubt or isinstance(machine.protocol, ManualProtocol):
                machine.protocol.settle()
            machine.save(core.outbox)
        replacement = core.scrap(part, now)
        outcome = "is scrapped" + (f", and {replacement.describe()} replaces it" if replacement else "")
    elif carrier is not None and move and move.doubt:
        if good is not None:
            raise InputError(
                f"it is the move of {part.id} that is in doubt; give --done, --repeat or --scrap"
            )
        outcome = carriers.rule_on_move(core, carrier, part, has_arrived=ruling == "done", now=now)
    elif position is None or not in_doubt:
        raise NotNowError(f"{part.describe()} is not in doubt; only --scrap applies to it")
    else:
        outcome = _rule_on_operation(core, position, part, ruling, good, now)
    core.outbox.save(ruled)
    return recorded(
        core, by, now, f"{part.describe()} {outcome}" + (f"; the reason is {reason}" if reason else "")
    )


def confirm(
    core: Core,
    position: int,
    job: str | None,
    reject: bool,
    by: str,
    now: Instant,
    step: StepName | None = None,
    counts: Counts = _UNCOUNTED,
    to: int | None = None,
    reason: str | None = None,
) -> Confirmed:
    """A person says what is made at their station. With its job named, a repeat changes nothing.

    A forklift's driver says that a run has ended, and with `to` where.
    """
    machine = core.machines[position]
    name, intent, protocol = machine.name, machine.intent, machine.protocol
    if not isinstance(protocol, ManualProtocol):
        raise NotNowError(f"{name} is no manual station, and its PLC says when it is done; see `fms resolve`")
    if machine.is_carrier:
        if reject or reason or counts != _UNCOUNTED:
            raise InputError(f"{name} only moves parts; to scrap one, run `fms resolve` with --scrap")
        repeat = carriers.repeated(core, position, job, to, step)
        return Confirmed(repeat or recorded(core, by, now, carriers.confirm_move(core, position, now)), False)
    if to is not None:
        raise InputError(f"--to is for a carrier, and {name} is none; leave it out")
    part = core.parts.part(intent.job.number) if intent and intent.started and not intent.doubt else None
    if job is not None and (earlier := confirmations.confirmed_before(core, position, part, job, step)):
        return confirmations.repeated(machine.record, earlier, reject=reject or counts.good == 0)
    if part is None:
        raise NotNowError(f"no part is being worked on at {name}; `fms status` shows what it waits for")
    if job is not None and not names(job, part.id, part.number):
        raise NotNowError(f"{name} is working on {part.describe()}, and not on {job!r}; nothing is changed")
    work = core.parts.work(part)
    if step is not None:
        confirmations.require_step(core, work, step)
    return _count_by_hand(core, position, work, counts, reject=reject, reason=reason, by=by, now=now)


def _count_by_hand(
    core: Core,
    position: int,
    work: Work,
    counts: Counts,
    *,
    reject: bool,
    reason: str | None,
    by: str,
    now: Instant,
) -> Confirmed:
    """Book what a person says of the operation that is under way at their station."""
    machine, part = core.machines[position], work.part
    intent, protocol = machine.intent, machine.protocol
    assert intent is not None and isinstance(protocol, ManualProtocol)
    so_far, earlier_runs = progress(core, position, work), core.parts.made_of(work)
    totals = confirmations.totals_stated(work, so_far, counts, reject=reject)
    tally = Tally(totals.good - earlier_runs.good, totals.scrap - earlier_runs.scrap)
    if min(tally) < 0:
        raise InputError(f"{counted(*earlier_runs)} of {part.id} are settled already; give at least those")
    left, where = so_far.pieces - totals.total, f"at {machine.name}{aside(work)}"
    what = f"{part.describe()} has {counted(*totals)} {where}"
    if left > 0 and tally == intent.tally:
        return Confirmed(f"{what} already, and nothing is changed", False)
    if (scrapped := totals.scrap - so_far.scrap) > 0:
        ruled = _ruled(core, part, position, "scrap", reason, by, now)
        core.outbox.save(ruled._replace(ruling="reject", pieces=scrapped, counts_against=True))
    elif reason is not None:
        raise InputError(
            "reason: this scraps no piece, and nothing is changed; give it with a reject or scrap"
        )
    if left <= 0:
        machine.record = confirmations.remembered(machine.record, work, totals)
    for news in protocol.confirm(tally):
        core.dispatcher.hear(position, news, intent.job, now)
    core.dispatcher.count(position, now)
    machine.save(core.outbox)
    core.follow_up(now)
    if left > 0:
        core.replanner.changed(now)
        return Confirmed(recorded(core, by, now, f"{what}, with {left:,} to go"), False)
    what = f"{part.describe()} is {'done' if totals.good else 'rejected'} {where}"
    what += f", with {counted(*totals)}" if so_far.pieces > 1 else ""
    return Confirmed(recorded(core, by, now, what), not totals.good)


def _ruled(
    core: Core, part: Part, position: int | None, ruling: Ruling, reason: str | None, by: str, now: Instant
) -> Ruled:
    """Call before the ruling has moved the part. `position` is the machine or carrier that has it, if any."""
    site, row = core.site, core.parts.on_line.get(part.number)
    is_at_work = row is not None and len(row.starts) > len(row.ends)
    if position is None and row is not None and row.place != ANYWHERE:
        position = row.place
    return Ruled(
        part=part.number,
        period=site.period.number,
        at=now + site.skew,
        by=by,
        ruling=ruling,
        machine=None if position is None else core.machines[position].name,
        step=core.dispatcher.view.present_work(part).step_number,
        pieces=part.pieces if ruling == "scrap" else 0,
        counts_against=is_at_work and part.pieces == 1,
        reason=reason,
    )


def _rule_on_operation(
    core: Core, position: int, part: Part, ruling: Ruling, good: int | None, now: Instant
) -> str:
    machine, dispatcher = core.machines[position], core.dispatcher
    if machine.protocol.condition is Condition.RUNNING:
        raise NotNowError(f"{machine.name} is still running; wait until it stops, then look at the part")
    intent, setups = machine.intent, machine.record.setups
    assert intent is not None
    work, tally = core.parts.work(part), intent.tally
    if ruling == "done":
        tally = Tally(max(tally.good, intent.job.pieces - tally.scrap), tally.scrap)
    elif good is not None:
        least, most = good_in_doubt(core, position, work)
        if not least <= good <= most:
            raise InputError(
                f"good: {machine.name} has made from {least:,} to {most:,} good pieces of {part.id}, and not "
                f"{good:,}; count all that this lot has had at this step"
            )
        tally = Tally(tally.good + good - least, tally.scrap)
    made = core.parts.made_of(work).good + tally.good
    # A part that is to be repeated may never have left its place, and keeps that until it is seen to start.
    # But a plan takes it for begun, so after a stray start without room or set-up it needs a new turn.
    view = dispatcher.view
    has_its_place = tally.total or view.has_started(work) or _has_all(view, position, work)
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
        return f"will be made again when there is room{aside(work)}; put it back where it came from"
    if part.pieces > 1:
        rest = "; the rest is still to be made" if machine.claimed == part.number else ", and is done there"
        return f"has {made:,} good pieces on {machine.name}{aside(work)}{rest}"
    is_done = machine.claimed != part.number
    return f"{'counts as done' if is_done else 'will be made again'} on {machine.name}{aside(work)}"


def _has_all(view: LineView, machine: int, work: Work) -> bool:
    lacking = tools.shortage(view, machine, view.parts.tools(work, machine).takes)
    owed = runs.set_up_owed(view.site.line, view.machines[machine], machine, work)
    number, is_served = work.part.number, machine in view.site.line.handling.places
    if (
        is_served
        and view.parts.marking.lies_in.get(number) != machine
        and places.fullness(view, machine, machine)
    ):
        return False
    return (
        view.has_room(machine, number) and places.is_at_hand(view, machine, number) and not (lacking or owed)
    )


def open_part(core: Core, job: str) -> Part:
    waiting = (part for part in core.parts.waiting.values() if names(job, part.id, part.number))
    return next(waiting, None) or part_on_the_line(core, job)


def part_on_the_line(core: Core, job: str) -> Part:
    for part in core.on_the_line:
        if names(job, part.id, part.number):
            return part
    for part in core.parts.waiting.values():
        if job in (part.id, str(part.number)):
            raise NotNowError(f"{part.describe()} has not started; to cancel it, change its order")
    for part in (row.part for row in core.parts.finished):
        if job in (part.id, str(part.number)):
            raise NotNowError(f"{part.describe()} is finished and has left the line; order another")
    raise NotFoundError(f"there is no part {job!r} in the plan; `fms status` shows the parts on the line")
