"""Alarms about people's work: set-ups that are late, and maintenance that finds no crew."""

from collections.abc import Iterator
from shlex import quote

from supervisor.control.core import Core
from supervisor.model.alarms import Alarm
from supervisor.model.ticks import SECOND, Instant

_LATE_BY_A_SHARE, _LATE_BEYOND = 10, 2 * SECOND
"""A tenth of its time, and real time on top."""
_MOST_SLOTS = 3


def alarms(core: Core, now: Instant) -> Iterator[Alarm]:
    site, plan = core.site, core.replanner.plan
    for machine in core.machines:
        task, name = machine.set_up, machine.name
        if task and now > task.due + (task.due - task.since) // _LATE_BY_A_SHARE + site.real(_LATE_BEYOND):
            yield Alarm(
                "setup_late",
                f"{name}: its set-up for {task.product} is late: it was due at {site.when(task.due)}",
                name,
                task.job,
                remedy=f"send a setter, and once it is done run `fms confirm {quote(name)} --setup`",
            )
    for slot in [slot for slot in plan.without_crew if slot.start + slot.duration > now][:_MOST_SLOTS]:
        name = core.machines[slot.machine].name
        yield Alarm(
            "crew",
            f"{name}: its maintenance at {site.when(slot.start)} has no crew, which is away or at "
            "another machine",
            name,
            remedy="move it with `fms maintenance move`, or find another crew",
            window=slot.key.entry,
        )
