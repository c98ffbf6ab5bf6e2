"""Fits what the journal holds to the plant file that the daemon starts with. All of it is pure."""

from dataclasses import replace

from supervisor.control.demand.accounts import as_judged, as_left
from supervisor.control.dispatch.state.machine import LiveMachine
from supervisor.control.maintenance.entries import follow_files, for_line
from supervisor.control.protocols.choice import protocol_for
from supervisor.control.records import Account, LineRecord, MachineRecord, PlanRecord, Stays, Stored, Trip
from supervisor.control.refusals import (
    MustWaitError,
    require_empty_line,
    require_few_lots,
    require_known_routes,
    require_products,
    require_room,
    require_steps,
    same_layout,
)
from supervisor.model.names import fold
from supervisor.model.plant import Plant
from supervisor.model.shop.carriers import ANYWHERE
from supervisor.model.shop.orders import Part
from supervisor.model.ticks import Instant
from supervisor.model.wiring.links import NoLink


def on_the_line(stored: Stored) -> list[Part]:
    """With the parts that a machine may have been asked for."""
    intents = (machine.memory.intent for machine in stored.machines if machine.trip is None)
    claimed = {intent.job.number for intent in intents if intent}
    claimed |= {machine.again for machine in stored.machines if machine.again}
    return [
        *(row.part for row in stored.on_line),
        *(part for part in stored.waiting if part.number in claimed),
    ]


def require_places(plant: Plant, stored: Stored) -> None:
    """No core can be built unless each stored part has its machines and its product."""
    parts = on_the_line(stored)
    if not same_layout(stored.line, plant.line):
        require_empty_line(plant, parts)
    require_known_routes(plant, [part for part in parts if part.number not in stored.routes])
    require_products(plant, parts, [(account.id, account.product) for account in _commanded(stored)])
    accounts = {fold(account.id): account for account in stored.accounts}
    require_steps(plant, map(as_left, _commanded(stored)), MustWaitError)
    require_steps(plant, (as_judged(accounts.get(fold(order.id or "")), order) for order in plant.orders))


def require_fit(plant: Plant, stored: Stored, now: Instant) -> None:
    """All that a reload would ask of this plant."""
    require_places(plant, stored)
    parts, commanded = on_the_line(stored), _commanded(stored)
    # This counts a standing order in full, though commands may have taken the room that its made parts left.
    if plant.orders != stored.accepted.orders or plant.text != stored.accepted.text:
        accounts = {fold(account.id): account for account in stored.accounts}
        left = (as_judged(accounts.get(fold(order.id or "")), order) for order in plant.orders)
        require_few_lots(plant, [*left, *map(as_left, commanded)])
    entries = follow_files(stored.entries, plant.maintenance, now, stored.line.skew)
    products = {part.product for part in parts} | {account.product for account in commanded}
    require_room(plant, for_line(entries, stored.line.machines, plant.line), products)


def fitted(plant: Plant, stored: Stored) -> Stored:
    if not same_layout(stored.line, plant.line):
        period = stored.period and replace(
            stored.period, retired=stored.period.retired + len(stored.finished), piled_up=()
        )
        machines, plan = tuple(map(_off_the_map, stored.machines)), PlanRecord(stored.plan.numbers)
        return replace(stored, period=period, finished=(), plan=plan, stays=Stays(), machines=machines)
    # Release 1.0.0 did not store the recipe that a part began with.
    recipes = {name: product.recipe for name, product in plant.line.product_folded.items()}
    rows = (
        row._replace(recipe=recipes[fold(row.part.product)]) if row.recipe == 0 else row
        for row in stored.on_line
    )
    return replace(stored, on_line=tuple(rows))


def with_layout(record: LineRecord, plant: Plant) -> LineRecord:
    line = plant.line
    unlinked = {position for position, link in enumerate(plant.links) if isinstance(link, NoLink)}
    places = [machine.name for k, machine in enumerate(line.machines) if machine.store or k in unlinked]
    return replace(
        record,
        machines=tuple(line.position_of),
        stages=line.stage_of,
        overtaking=line.overtaking,
        places=tuple(places),
        served=line.handling.served,
        stores=tuple(line.machines[store].store for store in line.handling.stores),
    )


def live_machines(
    plant: Plant, stored: Stored, speed: float, quiet_since: Instant | None
) -> list[LiveMachine]:
    records = {fold(record.name): record for record in stored.machines}
    links = plant.links or [None] * len(plant.line.machines)
    machines = []
    for machine, link in zip(plant.line.machines, links, strict=True):
        record = replace(records.get(fold(machine.name), MachineRecord("")), name=machine.name)
        if record.setups == (None,):
            record = replace(record, setups=(machine.set_up_for,))
        protocol = protocol_for(link, record.memory, record.protocol, speed, quiet_since)
        machines.append(LiveMachine(record, protocol, is_carrier=machine.carrier is not None))
    return machines


def _off_the_map(machine: MachineRecord) -> MachineRecord:
    """A carrier's places were those of another line."""
    if machine.trip is None:
        return machine
    return replace(machine, trip=Trip(0, None, ANYWHERE), at=ANYWHERE)


def _commanded(stored: Stored) -> list[Account]:
    return [a for a in stored.accounts if a.source == "command" and not (a.withdrawn or a.finished)]
