"""The plant file's people, tools and pallets."""

from supervisor.files.toml.document import Document
from supervisor.files.toml.schema import ResourceTable
from supervisor.files.toml.validation import Keys
from supervisor.files.values.names import Names
from supervisor.files.values.scope import Scope
from supervisor.model.shop.calendar import Calendar
from supervisor.model.shop.line import EVERY_MACHINE
from supervisor.model.shop.resources import Resource


def resources_of(
    document: Document, scope: Scope, tables: dict[Keys, ResourceTable], calendar: Calendar
) -> tuple[Resource, ...]:
    """Their tables are read first, for the names. The rest needs the machines and the shifts."""
    shifts = Names("shift")
    for shift in calendar.shifts:
        shifts.add(shift.name)
    resources = []
    for keys, table in tables.items():
        if (
            table.name == EVERY_MACHINE
            or scope.machines.spelling(table.name)
            or scope.stages.spelling(table.name)
        ):
            sentence = f"{table.name!r} also names a machine or a stage, so a window could mean either"
            document.fault((*keys, "name"), f"{sentence}; rename one of them")
        if isinstance(table.count, int):
            resources.append(Resource(table.name, table.count))
            continue
        try:
            by_shift = _by_shift(table.count, shifts)
        except ValueError as error:
            document.fault((*keys, "count"), str(error))
            continue
        resources.append(Resource(table.name, max(by_shift.values()), tuple(by_shift.items())))
    return tuple(resources)


def _by_shift(stated: dict[str, int], shifts: Names) -> dict[str, int]:
    counts: dict[str, int] = {}
    for name, count in stated.items():
        shift = shifts.find(name)
        if shift in counts:
            raise ValueError(f"has two numbers for {shift!r}; remove one")
        counts[shift] = count
    return counts
