"""Whether the whole line stands although it has work, whatever the cause."""

from collections.abc import Iterator

from supervisor.control.core import Core
from supervisor.control.dispatch.state.view import Wait
from supervisor.model.alarms import Alarm
from supervisor.model.ticks import MINUTE, SECOND, Instant

_PATIENCE = 10 * SECOND
"""In real time. It lets a new plan arrive, and a command be withdrawn."""
_SOON = 10 * MINUTE


def is_stopped_by(core: Core, machines: set[str | None], now: Instant) -> bool:
    """One of these machines has work, and no machine runs or is about to."""
    waits = _waits(core)
    if not any(core.machines[machine].name in machines for machine in waits):
        return False
    return all(wait and (wait.until is None or wait.until > now + _SOON) for wait in waits.values())


def alarms(core: Core, now: Instant) -> Iterator[Alarm]:
    """For machines that only wait for each other. Every other wait has an end in time, or its own alarm."""
    site, waits = core.site, _waits(core)
    if site.record.draining and core.is_empty:
        return
    blocked = {}
    for machine, wait in waits.items():
        if wait is None or wait.until is not None:
            return
        if wait.cause in ("part", "buffer", "resource"):
            blocked[machine] = wait
        elif wait.cause != "hold" or site.record.held:
            return
    since = max(core.dispatcher.waits.since)
    if not blocked or now - since <= site.real(_PATIENCE):
        return
    if any(machine.intent is not None for machine in core.machines):
        return
    reasons = [f"{core.machines[machine].name}: {wait.reason}" for machine, wait in blocked.items()]
    first = next(iter(blocked))
    part = core.dispatcher.view.next_part(first)
    yield Alarm(
        "stalled",
        f"the line has work, and has stood since {site.when(since)}: {'; '.join(reasons[:3])}",
        core.machines[first].name,
        part and part.id,
        remedy="hold and resume the line for a new plan, or take a part that is in the way off and scrap it",
    )


def _waits(core: Core) -> dict[int, Wait | None]:
    """Of the machines that have work. None for one that is doing it."""
    view, current = core.dispatcher.view, core.dispatcher.waits.current
    return {machine: wait for machine, wait in enumerate(current) if view.next_part(machine) is not None}
