"""What happened between two snapshots."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

from supervisor.model.alarms import AlarmKind
from supervisor.model.snapshot import Snapshot, Status
from supervisor.model.ticks import units_text


class LineEvent(NamedTuple):
    kind: AlarmKind | Literal["new_plan", "part_finished"]
    message: str
    plan_revision: int
    machine: str | None = None
    job: str | None = None
    order: str | None = None


def events_since(before: Status | None, snapshot: Snapshot) -> Iterator[LineEvent]:
    status = snapshot.status
    revision = status.plan_revision
    if before is not None and (count := status.totals.get("parts", 0) - before.totals.get("parts", 0)) > 0:
        for part, machine in snapshot.lately_made[-count:]:
            name = status.machines[machine].name
            yield LineEvent(
                "part_finished", f"{part.describe()} is finished", revision, name, part.id, part.order
            )
    if status.makespan is not None and (before is None or before.plan_revision != revision):
        makespan = units_text(status.makespan, status.time_unit)
        yield LineEvent("new_plan", f"Plan {revision} is in force, with makespan {makespan}", revision)
    # An alarm's wording may change while it stands, so the message is no part of its identity.
    standing = (
        {(alarm.kind, alarm.machine, alarm.job, alarm.order) for alarm in before.alarms} if before else set()
    )
    for alarm in status.alarms:
        if (alarm.kind, alarm.machine, alarm.job, alarm.order) not in standing:
            yield LineEvent(alarm.kind, alarm.message, revision, alarm.machine, alarm.job, alarm.order)
