"""Finds the work that could never have its people, tools and pallets."""

from collections import Counter
from collections.abc import Iterable, Iterator
from functools import cache, partial

from supervisor.model.shop.calendar import Calendar, Maintenance
from supervisor.model.shop.line import Line
from supervisor.model.shop.resources import Resource


def shortages(line: Line, calendar: Calendar) -> Iterator[str]:
    """One sentence for each machine and each step that lacks something at all times."""
    if not line.resources:
        return

    lack = cache(partial(_lack, line, calendar))
    blamed = set()
    for position, machine in enumerate(line.machines):
        for key, names in (("each operation", machine.needs), ("a set-up", (machine.setup_by,))):
            if cause := lack(position, tuple(filter(None, names))):
                blamed.add(position)
                yield f"{key} on {machine.name!r} {cause}"
    for product in line.products:
        for number, step in enumerate(line.route_of(product.name), 1):
            for way in step.ways:
                needs = (*step.needs, *line.machines[way.machine].needs) if way.time else ()
                if way.machine not in blamed and (cause := lack(way.machine, (*needs, *step.holds))):
                    yield f"step {number} of {product.name!r} {cause}"
                    break


def _lack(line: Line, calendar: Calendar, machine: int, names: tuple[str, ...]) -> str | None:
    name = line.machines[machine].name
    shifts = [shift.name for shift in calendar.shifts if name not in shift.without]
    wanted = _wanted(line, names)
    if cause := _too_many(wanted):
        return cause
    if shifts and not any(all(_present(one, shift) >= n for one, n in wanted.items()) for shift in shifts):
        listed = " and ".join(f"{count} x {one.name!r}" for one, count in wanted.items())
        return f"needs {listed}, and no shift of {name!r} has all that; change the counts or the shifts"
    return None


def fault_in(window: Maintenance, line: Line) -> tuple[str, str] | None:
    """The key of a window that does not go with what it names, and why."""
    if not line.resources and window.count is None:
        return None
    away = _wanted(line, window.machines)
    closes_machines = bool(line.machines_named(window.machines))
    if window.count is not None and not away:
        return "count", "goes with a resource, of which so many are away; name one, or leave count out"
    if window.count and (cause := _too_many(dict.fromkeys(away, window.count), "takes away")):
        return "count", cause
    if away and window.duration is not None:
        return "duration", "cannot go with a resource, as the planner cannot move an absence; give its times"
    if not closes_machines and (window.needs or window.pause):
        key = "needs" if window.needs else "pause"
        return key, f"goes with a machine, and this is an absence; leave {key} out"
    if cause := _too_many(_wanted(line, window.needs)):
        return "needs", f"the work {cause}"
    return None


def crew_in_two_places(window: Maintenance, line: Line) -> str | None:
    machines = 0 if window.duration or not window.needs else len(line.machines_named(window.machines))
    for resource, count in _wanted(line, window.needs).items():
        if count * machines > resource.count:
            return (
                f"takes {count * machines} x {resource.name!r} at once, on {machines} machines, but the "
                f"plant has {resource.count}; give it a `duration`, and the planner sends the crew round"
            )
    return None


def _wanted(line: Line, names: Iterable[str]) -> dict[Resource, int]:
    return Counter(line.resources[position] for position in line.resources_named(names))


def _too_many(wanted: dict[Resource, int], verb: str = "needs") -> str | None:
    for resource, count in wanted.items():
        if count > resource.count:
            return (
                f"{verb} {count} x {resource.name!r}, but the plant never has more than {resource.count}; "
                "raise its count, or ask for fewer"
            )
    return None


def _present(resource: Resource, shift: str) -> int:
    return dict(resource.by_shift).get(shift, 0) if resource.by_shift else resource.count
