"""The routes in the plant file's products."""

from collections.abc import Mapping

from supervisor.files.plant.document import Document
from supervisor.files.plant.schema import StepTable
from supervisor.files.plant.stages import doubt_shadowed_stage
from supervisor.files.validation import Keys
from supervisor.files.values.fields import Scope
from supervisor.model.limits import MAX_STEPS
from supervisor.model.line import Line
from supervisor.model.routes import Route, Step, Way
from supervisor.model.ticks import Ticks

_EXAMPLE = '{ at = "saw", time = 4 }'


def read_route(document: Document, keys: Keys, stated: object, scope: Scope, line: Line) -> Route:
    """`keys` lead to the product. Gives no steps if one has a fault."""
    name = document.top["products"][keys[1]].get("name")
    keys, owner = (*keys, "route"), f"the route of {name!r}" if isinstance(name, str) else "the route"
    if not isinstance(stated, list) or not stated:
        document.fault(keys, f"{owner} has no steps; list them, as in route = [{_EXAMPLE}]")
        return ()
    if len(stated) > MAX_STEPS:
        cause = f"{owner} has {len(stated):,} steps, which is past the limit of {MAX_STEPS} steps"
        document.fault(keys, f"{cause}; join those that follow each other on one machine")
        return ()
    steps = []
    for index, table in enumerate(stated):
        place, step = (*keys, index), f"step {index + 1} of {owner}"
        if not isinstance(table, dict) or not table:
            cause = "is empty" if table == {} else "is not a table"
            document.fault(place, f"{step} {cause}; write one such as {_EXAMPLE}")
        elif entry := document.read(StepTable, place, table, scope):
            try:
                ways = _ways(entry, line)
            except ValueError as error:
                document.fault(place, f"{step} {error}")
                continue
            doubt_shadowed_stage(document, place, line, [*(entry.at or entry.times or ())])
            if ways:
                steps.append(Step(ways, entry.name, entry.recipe, entry.transfer))
    return tuple(steps) if len(steps) == len(stated) else ()


def ways_of(times: Mapping[str, Ticks | None], line: Line) -> tuple[Way, ...]:
    """`times` is by machine or stage. A machine's own time stands in place of its stage's."""
    by_machine: dict[int, Ticks | None] = {}
    for name in sorted(times, key=lambda name: -len(line.machines_named([name]))):
        by_machine.update(dict.fromkeys(line.machines_named([name]), times[name]))
    return tuple(Way(machine, time) for machine, time in sorted(by_machine.items()) if time is not None)


def _ways(step: StepTable, line: Line) -> tuple[Way, ...]:
    """There are none if its machines are missing from the line for faults of their own."""
    if step.times is not None:
        if step.at is not None or step.time is not None:
            raise ValueError("has `times`, which is in place of `at` and `time`; keep one or the other")
        times = step.times
    elif step.at is None:
        raise ValueError('names no machine; add one, as in at = "saw"')
    elif step.time is None:
        raise ValueError("has no time; add one, as in time = 4")
    else:
        times = dict.fromkeys(step.at, step.time)
    ways = ways_of(times, line)
    if not ways and all(line.machines_named([name]) for name in times):
        raise ValueError("has no machine that can do it, so no part could be finished; give one a time")
    return ways
