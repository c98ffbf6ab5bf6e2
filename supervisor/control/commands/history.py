"""What people add to the history: why a machine stood, and a part's serial."""

from supervisor.control.commands.line import recorded
from supervisor.control.core import Core
from supervisor.control.records import WINDOW_CAUSES, SerialGiven, Stop, StopExplained
from supervisor.model.reasons import reason_named
from supervisor.model.ticks import Instant


def explain(core: Core, stop: Stop, reason: str | None, note: str | None, by: str, now: Instant) -> str:
    """`stop` is as the journal holds it. The reason and the note take the place of its own."""
    stated = reason_named(core.site.plant.reasons, reason) if reason else None
    if reason is None:
        planned = stop.cause in WINDOW_CAUSES
    else:
        # An edit of the plant file does not reach back, so a new note leaves the verdict as it was.
        planned = stop.planned if stated is None or reason == stop.reason else stated.planned
    what = f"stop {stop.number} of {stop.machine} has " + (f"the reason {reason}" if reason else "no reason")
    what += f", and the note: {note}" if note else ""
    if (reason, note) == (stop.reason, stop.note):
        return f"{what}; nothing is changed"
    core.dispatcher.waits.stops.explain(StopExplained(stop.number, reason, planned, note, by))
    return recorded(core, by, now, what)


def give_serial(
    core: Core, number: int, job: str, before: str | None, serial: str | None, by: str, now: Instant
) -> str:
    what = f"{job} has the serial {serial}" if serial else f"{job} has no serial"
    if serial == before:
        return f"{what}; nothing is changed"
    core.outbox.save(SerialGiven(number, serial))
    return recorded(core, by, now, what + (f", and had {before}" if before else ""))
