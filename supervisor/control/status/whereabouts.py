"""Where an open part is, what it waits for, and when the plan has it done."""

from typing import Literal, NamedTuple

from supervisor.control.core import Core
from supervisor.model.shop.carriers import ANYWHERE
from supervisor.model.shop.orders import Part
from supervisor.model.shop.routes import Visit
from supervisor.model.ticks import Instant


class Whereabouts(NamedTuple):
    state: Literal["waiting", "running", "in_doubt", "between_steps", "moving"]
    machine: str | None
    """The machine, carrier or store that has it. None before it enters, and while it is lifted out."""
    next_machine: str | None
    waiting_for: str | None
    expected_finish: Instant | None


def whereabouts(core: Core, part: Part) -> Whereabouts:
    plan, row = core.replanner.plan, core.parts.on_line.get(part.number)
    position = plan.position_of.get(part.number)
    end = None if position is None else plan.zero + plan.schedule.part_ends[position]
    nth = core.parts.work(part).nth
    for machine, live in enumerate(core.machines):
        in_doubt = bool(live.intent and live.intent.doubt)
        has_begun = row is not None and len(row.starts) > len(row.ends)
        if live.claimed == part.number and (in_doubt or has_begun):
            wait, following = core.dispatcher.waits.current[machine], _planned_on(core, part, nth + 1)
            return Whereabouts(
                "in_doubt" if in_doubt else "running",
                live.name,
                None if following is None else core.machines[following].name,
                wait and wait.reason,
                end,
            )
        if live.carried == part.number and live.intent and live.trip and (in_doubt or live.intent.started):
            wait, target = core.dispatcher.waits.current[machine], core.machines[live.trip.target].name
            return Whereabouts(
                "in_doubt" if in_doubt else "moving", live.name, target, wait and wait.reason, end
            )
    following = _planned_on(core, part, nth)
    return Whereabouts(
        "waiting" if row is None else "between_steps",
        None if row is None or row.place == ANYWHERE else core.machines[row.place].name,
        None if following is None else core.machines[following].name,
        "a place in the plan" if following is None else _awaited(core, part, following),
        end,
    )


def _planned_on(core: Core, part: Part, nth: int) -> int | None:
    plan = core.replanner.plan
    operation = plan.operation(Visit(part.number, nth))
    return None if operation is None else plan.schedule.machine_of[operation]


def _awaited(core: Core, part: Part, machine: int) -> str | None:
    ahead, wait = core.dispatcher.view.next_part(machine), core.dispatcher.waits.current[machine]
    if ahead is None or ahead.number == part.number:
        return wait and wait.reason
    turn = f"its turn at {core.machines[machine].name}, which has {ahead.id} first"
    return f"{turn}, and waits: {wait.reason}" if wait else turn
