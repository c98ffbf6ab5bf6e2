"""The plant file's carriers and stores, and the positions by which a carrier's PLC knows them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from supervisor.files.faults import shown
from supervisor.files.plant.links.read import PROTOCOLS, read_link
from supervisor.files.plant.stages import StatedTable
from supervisor.files.toml.document import Document
from supervisor.files.toml.schema import CarrierTable
from supervisor.files.toml.validation import Keys
from supervisor.files.values.fields import items_of
from supervisor.files.values.scope import Scope
from supervisor.model.limits import MAX_POSITION
from supervisor.model.shop.carriers import Carrier
from supervisor.model.shop.line import EVERY_MACHINE, Machine
from supervisor.model.text import counted
from supervisor.model.ticks import Ticks
from supervisor.model.wiring.links import Link

_NOT_IN_A_STORE = ("stage", "bypass", "buffer", "transfer", "set_up_for", "needs", "setup_by", *PROTOCOLS)
_SERVES = 'serves = ["load", "mill"]'


class _Span(NamedTuple):
    """The positions of one machine or store."""

    first: int
    last: int
    stated: StatedTable


def without_work(document: Document, keys: Keys, table: dict[str, Any]) -> dict[str, Any]:
    """A store's table, less the keys that only a machine can have. Each of those is a fault."""
    for key in filter(table.__contains__, _NOT_IN_A_STORE):
        cause = "only carriers reach into it" if key in PROTOCOLS else "it only holds parts"
        document.fault((*keys, key), f"has no meaning for a store, as {cause}; remove it, or remove `store`")
    return {key: value for key, value in table.items() if key not in _NOT_IN_A_STORE}


def read_carriers(
    document: Document, scope: Scope, machines: Sequence[StatedTable]
) -> list[tuple[Machine, Link | None]]:
    """Where a machine has a fault there are none, since positions no longer say which machine is meant."""
    all_sound, before = len(machines) == document.count("machines"), document.faults.count
    carriers = []
    for keys, table in document.tables("carriers"):
        entry = document.read(CarrierTable, keys, table, scope)
        link = read_link(document, keys, table, scope)
        if entry is None or not _require_own_name(document, keys, entry.name, scope):
            continue
        if all_sound and (carrier := _carrier(document, keys, entry, scope, machines)):
            carriers.append((Machine(entry.name, carrier=carrier), link))
    for keys, machine in machines:
        if machine.store:
            _require_own_name(document, keys, machine.name, scope)
    if all_sound and document.faults.count == before:
        served = served_by([machine for machine, _ in carriers])
        _require_served(document, machines, served)
        _require_own_positions(document, machines, served)
    return carriers


def served_by(carriers: Sequence[Machine]) -> set[int]:
    return {place for machine in carriers if machine.carrier for place in machine.carrier.serves}


def _require_own_name(document: Document, keys: Keys, name: str, scope: Scope) -> bool:
    if name == EVERY_MACHINE or scope.stages.spelling(name):
        other = "every machine" if name == EVERY_MACHINE else "a stage"
        sentence = f"{name!r} also names {other}, so a window could mean either; choose another name"
        document.fault((*keys, "name"), sentence)
        return False
    return True


def _carrier(
    document: Document, keys: Keys, entry: CarrierTable, scope: Scope, machines: Sequence[StatedTable]
) -> Carrier | None:
    try:
        groups = _serves(entry.serves, scope, machines)
    except ValueError as error:
        document.fault((*keys, "serves"), str(error))
        return None
    serves = tuple(place for group in groups for place in group)
    names = [machines[place].table.name for place in serves]
    try:
        travel = () if entry.travel is None else _travel(entry.travel, names, len(groups), scope)
    except ValueError as error:
        document.fault((*keys, "travel"), str(error))
        return None
    return Carrier(serves, entry.move, travel)


def _serves(stated: object, scope: Scope, machines: Sequence[StatedTable]) -> list[list[int]]:
    """For each name, its machines."""
    items = [] if stated == [] else items_of(stated, scope.machines, scope.stages)
    groups = [_named(item, scope, machines) for item in items]
    places = [place for group in groups for place in group]
    if twice := [place for place in places if places.count(place) > 1]:
        raise ValueError(f"has {machines[twice[0]].table.name!r} twice, by its name or its stage; remove one")
    if len(places) < 2:
        raise ValueError(f"has fewer than two machines, so no part could be moved; write {_SERVES}")
    if all(machines[place].table.store for place in places):
        raise ValueError("has only stores, and no part goes from store to store; add a machine")
    return groups


def _named(item: object, scope: Scope, machines: Sequence[StatedTable]) -> list[int]:
    if not scope.machines.knows(item):
        if scope.stages.knows(item):
            stage = scope.stages.find(item)
            return [place for place, (_, table) in enumerate(machines) if table.stage == stage]
        if item == EVERY_MACHINE:
            raise ValueError(f'"*" does not say where the carrier starts; list the machines: {_SERVES}')
    name = scope.machines.find(item)
    places = [place for place, (_, table) in enumerate(machines) if table.name == name]
    if not places:
        raise ValueError(f"{name!r} is a carrier; to hand parts over, add a machine that both serve")
    return places


def _travel(stated: object, names: Sequence[str], listed: int, scope: Scope) -> tuple[tuple[Ticks, ...], ...]:
    """`listed` is the number of names in `serves`, where a stage is one."""
    count = len(names)
    shape = f"write {count} rows of {count} times, for {', '.join(map(repr, names))} in that order"
    if not isinstance(stated, list) or not all(isinstance(row, list) for row in stated):
        raise ValueError(f"is not a list of rows, such as [[0, 2], [2, 0]]; {shape}")
    if len(stated) == listed != count:
        raise ValueError(f"has one row for a stage, which leaves the travel within it open; {shape}")
    if len(stated) != count:
        raise ValueError(f"has {counted(len(stated), 'row')}; {shape}")
    rows = []
    for index, (name, row) in enumerate(zip(names, stated, strict=True)):
        if len(row) != count:
            raise ValueError(f"has {counted(len(row), 'time')} in the row of {name!r}; {shape}")
        times = tuple(_time(value, name, to, scope) for value, to in zip(row, names, strict=True))
        if times[index]:
            raise ValueError(
                f"has {shown(row[index])} from {name!r} to itself; write 0 there, and the time to pick a "
                "part up and put it down under `move`"
            )
        rows.append(times)
    return tuple(rows)


def _time(value: object, origin: str, to: str, scope: Scope) -> Ticks:
    try:
        return scope.notation.duration(value)
    except ValueError as error:
        raise ValueError(f"from {origin!r} to {to!r}: {error}") from None


def _require_served(document: Document, machines: Sequence[StatedTable], served: set[int]) -> None:
    for place, (keys, table) in enumerate(machines):
        if place in served:
            continue
        if table.store:
            sentence = f"no carrier serves {table.name!r}, so no part could get there"
            document.fault((*keys, "store"), f"{sentence}; add it to `serves` under [[carriers]]")
        elif table.position:
            sentence = f"has no effect, as no carrier serves {table.name!r}; add it to a carrier's `serves`"
            document.doubt((*keys, "position"), sentence)


def _require_own_positions(document: Document, machines: Sequence[StatedTable], served: set[int]) -> None:
    spans = []
    for place in sorted(served):
        table = machines[place].table
        first = table.position or place + 1
        spans.append(_Span(first, first + (table.store or 1) - 1, machines[place]))
    free = max((span.last for span in spans), default=0) + 1
    for index, span in enumerate(spans):
        keys = (*span.stated.keys, "position")
        other = next((o for o in spans[:index] if o.first <= span.last and span.first <= o.last), None)
        if span.last > MAX_POSITION:
            cause = f"{_having(span)}, but a PLC's INT ends at {MAX_POSITION:,}"
            document.fault(keys, f"{cause}; give it a lower position, or fewer places")
        elif other:
            remedy = "give one of them another `position`"
            if free + span.last - span.first <= MAX_POSITION:
                remedy += f", such as {free}"
                free += span.last - span.first + 1
            cause = f"{_having(span)} and {_having(other)}, so a carrier could not tell them apart"
            document.fault(keys, f"{cause}; {remedy}")


def _having(span: _Span) -> str:
    table = span.stated.table
    numbers = (
        f"position {span.first}" if span.first == span.last else f"positions {span.first} to {span.last}"
    )
    origin = " (by its place in the file)" if table.position is None else ""
    return f"{table.name!r} has {numbers}{origin}"
