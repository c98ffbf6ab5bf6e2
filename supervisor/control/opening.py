"""Builds the core's state from the journal and the plant file."""

from dataclasses import replace

from supervisor.control.book import follow_files, for_machines
from supervisor.control.machine import MachineControl
from supervisor.control.periods import period_at
from supervisor.control.progress import Progress
from supervisor.control.records import MachineRecord, Orders, PlanRecord, Stored
from supervisor.control.refusals import require_same_machines, require_workable
from supervisor.control.state import Options, State
from supervisor.control.stock import follow_calendar, follow_orders, open_period, retire_finished
from supervisor.model.links import LinkTimes
from supervisor.model.plant import Plant
from supervisor.model.ticks import Instant, Ticks


def as_last_read(plant: Plant, stored: Stored) -> Plant | None:
    """The plant with the orders and the files' maintenance that were last in force, if they still fit it."""
    orders = stored.orders.orders
    maintenance = tuple(entry.in_file for entry in stored.book.entries if entry.in_file is not None)
    same_machines = stored.line.machines == tuple(plant.line.position_of)
    if not same_machines or any(order.product not in plant.line.product_named for order in orders):
        return None
    return replace(plant, orders=orders, maintenance=maintenance)


def open_state(
    plant: Plant, stored: Stored, options: Options, now: Instant, skew: Ticks, quiet_since: Instant | None
) -> State:
    names = tuple(machine.name for machine in plant.line.machines)
    old_names = stored.line.machines or names
    timeouts = {name: link.timeout for name, link in zip(names, plant.links, strict=False) if link}

    def controls(machines: tuple[str, ...]) -> list[MachineControl]:
        return [
            MachineControl(
                stored.machines.get(name, MachineRecord(name)),
                timeouts.get(name, LinkTimes().timeout),
                options.speed,
                quiet_since,
            )
            for name in machines
        ]

    book = follow_files(stored.book, plant.maintenance, now, skew)
    state = State(
        plant,
        options,
        replace(stored.line, machines=names, skew=skew),
        stored.period or period_at(plant.calendar, None, now, skew),
        stored.ledger,
        dict(stored.counts),
        book,
        Progress.restore(stored, old_names),
        controls(old_names),
        stored.plan,
    )
    if old_names != names:
        require_same_machines(plant, state.on_the_line)
        retire_finished(state)
        state.progress = Progress(state.progress.parts, [[] for _ in names], [[] for _ in names])
        state.machines, state.rights = controls(names), PlanRecord()
        state.book = for_machines(state.book, old_names, names)
        if dropped := {entry.id for entry in book.entries} - {entry.id for entry in state.book.entries}:
            state.tell(f"windows {sorted(dropped)} are dropped, because their machines are gone", "warning")
    require_workable(plant, state.book, state.on_the_line, now, skew)
    if state.book != stored.book:
        state.save(state.book)
    if plant.orders != stored.orders.orders:
        state.save(Orders(plant.orders))
    if stored.period is None:
        open_period(state, state.period, now)
    if stored.period is None or follow_calendar(state, now):
        # After a crash the line goes on at once. Only an empty line in a new period waits for the planner.
        state.first_plan_ready = bool(state.on_the_line)
    else:
        state.first_plan_ready = state.period.zero is not None
        follow_orders(state, now)
    return state
