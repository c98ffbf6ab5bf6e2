"""Takes the picture of the line that a retiming starts from. It only copies references, so it is quick."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from supervisor.control.demand.demand import Demand
from supervisor.control.dispatch.state.machine import LiveMachine
from supervisor.control.dispatch.state.parts import Parts
from supervisor.control.dispatch.state.runs import stretch_of
from supervisor.control.maintenance.keeper import MaintenanceKeeper
from supervisor.control.measuring.stopwatch import Stopwatch
from supervisor.control.plan import OpenOperation, OpenTrip, ReplanInput
from supervisor.control.records import MachineRecord, PlanRecord
from supervisor.control.site import Site
from supervisor.model.names import fold
from supervisor.model.ticks import MILLISECOND, Instant

SLACK = 300 * MILLISECOND
"""How far the line may be from its plan, in real time, before it is retimed."""


def observe(
    site: Site,
    parts: Parts,
    machines: Sequence[LiveMachine],
    maintenance: MaintenanceKeeper,
    stopwatch: Stopwatch,
    demand: Demand,
    out: frozenset[int],
    claims: int,
    now: Instant,
) -> ReplanInput:
    line, operations, on_line = site.line, [], parts.on_line.copy()
    for position, machine in enumerate(machines):
        if (number := machine.claimed) is None:
            continue
        if part := parts.part(number):
            work, running = parts.work(part), machine.intent is not None and machine.intent.started
            since, *cycles = stretch_of(parts, machine, position, work, now)
            operations.append(OpenOperation(number, work.nth, position, since, running, *cycles))
        elif line.is_cell and (lying := parts.marking.on[position]) is not None:
            # The command for a scrapped part may still push this one off, so its place is spoken for.
            on_line[lying] = on_line[lying]._replace(in_buffer=True)
    records = [_once_set_up(machine.record) for machine in machines]
    by_people = [position for position, machine in enumerate(line.machines) if machine.setup_by]
    tasks = {position: machines[position].record.set_up for position in by_people}
    setups = (line.product_folded.get(fold(record.setups[-1] or "")) for record in records)
    return ReplanInput(
        line=line,
        paces=stopwatch.paces,
        maintenance=maintenance.view,
        zero=site.zero_or(now),
        now=now,
        shift_end=site.shift_end,
        finished=tuple(parts.finished),
        on_line=tuple(on_line.values()),
        waiting=tuple(parts.waiting.values()),
        open_operations=tuple(operations),
        last_products=tuple(product.name if product else None for product in setups),
        dates=dict(demand.dates),
        came_in=dict(demand.came_in),
        out=out,
        grace=site.grace,
        slack=site.real(SLACK),
        claims=claims,
        early_ends=0,
        before=PlanRecord(),
        draining=site.record.draining,
        last_steps=tuple(record.last_step for record in records),
        stays=parts.stays,
        steering=dict(demand.steering),
        frozen=site.plant.frozen,
        routes=parts.routes.kept,
        setting_up={position: task.due for position, task in tasks.items() if task},
        prepared=frozenset(position for position in by_people if records[position].prepared),
        open_trips=tuple(_open_trips(parts, machines)),
        carriers_at={k: machines[k].stands_at(carrier) for k, carrier in line.handling.carriers.items()},
    )


def _open_trips(parts: Parts, machines: Sequence[LiveMachine]) -> Iterator[OpenTrip]:
    for position, live in enumerate(machines):
        if live.intent and live.trip:
            number = live.carried if live.carried in parts.on_line else None
            since, length = live.record.intended_at, live.record.length
            yield OpenTrip(position, number, live.trip, since, live.intent.started, length)


def _once_set_up(record: MachineRecord) -> MachineRecord:
    task = record.set_up
    return (
        replace(record, setups=(task.product,), last_step=task.order_step, prepared=True) if task else record
    )
