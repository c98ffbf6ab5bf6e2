"""The routes in the plant file's products."""

from collections.abc import Collection, Mapping

from supervisor.files.plant.stages import doubt_shadowed_stage
from supervisor.files.route_rules import NO_STEP, Value, by_position, gap_in, idle_one
from supervisor.files.toml.document import Document
from supervisor.files.toml.schema import StepTable
from supervisor.files.toml.validation import Keys
from supervisor.files.values.scope import Scope
from supervisor.model.limits import MAX_STEPS
from supervisor.model.shop.line import Line, Product
from supervisor.model.shop.routes import Route, Step, Way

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
                steps.append(
                    Step(
                        ways,
                        entry.name,
                        entry.recipe,
                        entry.transfer,
                        split=entry.split,
                        needs=entry.needs,
                        holds=entry.holds,
                    )
                )
    return tuple(steps) if len(steps) == len(stated) else ()


def as_route(product: Product, working: Line, line: Line) -> Route:
    """For a product with `times`, which count in `working`: the line without its stores and carriers."""
    positions = [line.position_of[machine.name] for machine in working.machines]
    steps = []
    for stage in working.stages:
        ways = filter(None, map(product.way_on, stage.machines))
        steps.append(Step(tuple(way._replace(machine=positions[way.machine]) for way in ways), stage.name))
    return tuple(steps)


def refuse_gaps(document: Document, keys: Keys, product: str, route: Route, line: Line) -> None:
    if gap := gap_in(product, route, line):
        document.fault(keys, gap[1])


def unfit_for_carriers(product: Product, line: Line) -> str | None:
    if not line.handling.carriers:
        return None
    if idle := idle_one((line.machines[m].name for step in product.route for m in step.machines), line):
        return f"{product.name!r} has a step at {idle}; {NO_STEP}"
    gap = gap_in(product.name, product.route, line)
    return gap[1] if gap else None


def _for_each(
    key: str, stated: Mapping[str | None, Value], machines: Collection[int], line: Line
) -> dict[int, Value]:
    """A value under None is for all machines."""
    if None in stated:
        return dict.fromkeys(machines, stated[None])
    named = {name: value for name, value in stated.items() if name}
    for name in named:
        if (meant := line.machines_named([name])) and set(meant).isdisjoint(machines):
            raise ValueError(f"has a {key} for {name!r}, which does not do that step; remove it")
    return by_position(named, line)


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
    if idle := idle_one(times, line):
        raise ValueError(f"is at {idle}; {NO_STEP}")
    able = {machine: time for machine, time in by_position(times, line).items() if time is not None}
    if not able and all(line.machines_named([name]) for name in times):
        raise ValueError("has no machine that can do it, so no part could be finished; give one a time")
    if step.needs and able and not any(able.values()):
        raise ValueError("has needs, but with a time of 0 the part only passes; give it a time")
    per_cycle = _for_each("per_cycle", step.per_cycle, able, line)
    setups = _for_each("setup", step.setup, able, line)
    if any(setups.get(machine) and not time for machine, time in able.items()):
        raise ValueError("has a setup, but with a time of 0 the part only passes; give it a time")
    return tuple(Way(m, time, per_cycle.get(m, 1), setups.get(m, 0)) for m, time in able.items())
