"""What people say of a carrier's move: a forklift's driver confirms it, and anyone settles its doubt."""

from supervisor.control.commands import confirmations
from supervisor.control.commands.confirmations import names
from supervisor.control.core import Core
from supervisor.control.dispatch.moves import in_words
from supervisor.control.protocols.interface import Condition, Tally
from supervisor.control.protocols.manual import ManualProtocol
from supervisor.control.refusals import NotNowError
from supervisor.model.shop.orders import Part
from supervisor.model.shop.routes import StepName
from supervisor.model.ticks import Instant


def rule_on_move(core: Core, carrier: int, part: Part, *, has_arrived: bool, now: Instant) -> str:
    """For a move in doubt. Gives the end of a sentence that begins with the part."""
    trip, line = core.machines[carrier].trip, core.site.line
    assert trip is not None and trip.source is not None
    settle(core, carrier)
    if has_arrived:
        core.dispatcher.moves.arrive(carrier, part, now)
    core.follow_up(now)
    core.replanner.changed(now)
    source, target = line.machines[trip.source].name, line.machines[trip.target].name
    return f"is at {target}" if has_arrived else f"is still at {source}, and will be fetched again"


def settle(core: Core, carrier: int) -> None:
    live = core.machines[carrier]
    if live.protocol.condition is Condition.RUNNING and not isinstance(live.protocol, ManualProtocol):
        raise NotNowError(f"{live.name} is still running; wait until it stops, then look where the part is")
    core.dispatcher.moves.lose_track(carrier)


def repeated(core: Core, carrier: int, job: str | None, to: int | None, step: StepName | None) -> str | None:
    """The answer to a driver's confirmation, unless that is about the run which is open."""
    live, line = core.machines[carrier], core.site.line
    intent, trip, part = live.intent, live.trip, core.parts.part(live.carried or 0)
    is_open = intent is not None and intent.started and not intent.doubt and live.is_told_to_people
    is_its_job = job is None or (part is not None and names(job, part.id, part.number))
    if trip and is_open and is_its_job and to in (None, trip.target):
        if part and step is not None:
            confirmations.require_step(core, core.parts.work(part), step)
        if part and job is not None and to is None and _has_only_just_come(core, carrier, part):
            raise NotNowError(
                f"{live.name} has brought {part.id} just before, and is now to take it on; nothing is "
                f"changed, so name where you have put it, as in --to {line.machines[trip.target].name!r}"
            )
        return None
    if job is not None and any(names(job, one.job, one.part) for one in live.record.confirmed):
        return f"that move of {job} was confirmed at {live.name} before, and nothing is changed"
    if job is None and to is not None and live.record.at == to:
        return f"{live.name} is at {line.machines[to].name} already, and nothing is changed"
    if trip is None or not is_open:
        raise NotNowError(f"{live.name} has no move to confirm; `fms status` shows what it waits for")
    remedy = "" if part else "; confirm that without a job"
    raise NotNowError(
        f"{live.name} is to make {in_words(line, trip, part.id if part else 'a part')}, and nothing is "
        f"changed{remedy}"
    )


def confirm_move(core: Core, carrier: int, now: Instant) -> str:
    """Ends the run that is open."""
    live = core.machines[carrier]
    intent, trip, part = live.intent, live.trip, core.parts.part(live.carried or 0)
    assert intent is not None and trip is not None and isinstance(live.protocol, ManualProtocol)
    if part:
        live.record = confirmations.remembered(live.record, core.parts.work(part), Tally(1))
    for news in live.protocol.confirm(Tally(1)):
        core.dispatcher.hear(carrier, news, intent.job, now)
    live.save(core.outbox)
    core.follow_up(now)
    return f"{live.name} has made {in_words(core.site.line, trip, part.describe() if part else 'a part')}"


def _has_only_just_come(core: Core, carrier: int, part: Part) -> bool:
    """By this carrier's last move, with no work on it since. Nothing else tells a double tap."""
    row, confirmed = core.parts.on_line[part.number], core.machines[carrier].record.confirmed
    is_the_last = bool(confirmed) and confirmed[-1].part == part.number
    return is_the_last and (row.last_move is not None or row.starts[-1] == row.ends[-1])
