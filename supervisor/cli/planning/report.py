"""What `fms plan` prints for people."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import compress, groupby

from rich.cells import cell_len, set_cell_size
from rich.console import Console
from rich.text import Text

from supervisor.cli.planning.gantt import TextAxis, draw, flowed
from supervisor.model.plans.plan import OrderEnd, Plan
from supervisor.model.plans.runs import runs_in
from supervisor.model.plans.schedule import Schedule
from supervisor.model.plans.set_ups import set_ups_in
from supervisor.model.plans.step_names import StepNames
from supervisor.model.plant import Plant
from supervisor.model.shop.orders import Part
from supervisor.model.text import counted, printable
from supervisor.model.ticks import (
    DAY,
    FOREVER,
    HOUR,
    MINUTE,
    SECOND,
    Ticks,
    shown_twice,
    to_datetime,
    units_text,
)
from supervisor.planning.horizon import Outlook, past_the_end

_MOST_ROWS = 20
_MOST_OPERATIONS = 40
_MOST_NAMED = 60
_MOST_DRAWN_ORDERS = 8


def show(plant: Plant, outlook: Outlook, plan: Plan) -> None:
    console, schedule = Console(highlight=False), plan.schedule
    dated = [order for order in outlook.order_ends(schedule) if order.due is not None]
    dated.sort(key=lambda order: (-order.weight * order.late, order.due))
    blocks = [[Text(words) for words in _heading(plant, outlook, schedule.parts)]]
    if schedule.parts:
        axis, width = _axis(plant, outlook, schedule.makespan), console.width
        drawn = dated[:_MOST_DRAWN_ORDERS]
        blocks.append(draw(plant.line, schedule, outlook.problem.windows, axis, width, drawn))
        is_plain = outlook.problem.is_flow and all(part.pieces == 1 for part in schedule.parts)
        times = (_by_stage if is_plain else _by_step)(plant, schedule, bool(dated))
        fits = times and all(row.cell_len <= width for row in times)
        blocks.append(times if fits else _sequence(plant, schedule, width))
    blocks += [
        _orders(plant, outlook, dated),
        _moves(plant, outlook, schedule),
        _set_ups(plant, outlook, schedule),
        _slots(plant, outlook, schedule),
    ]
    if warning := overrun(plant, outlook, schedule):
        blocks.append([Text(warning, "bold")])
    blocks.append([Text(sentence) for sentence in _verdict(plant, outlook, plan, dated)])
    console.print(Text("\n\n").join(Text("\n").join(block) for block in blocks if block))


def overrun(plant: Plant, outlook: Outlook, schedule: Schedule) -> str | None:
    """Which parts the shift is too short for."""
    if outlook.shift is None:
        return None
    end = outlook.shift.end - outlook.zero
    if not (late := past_the_end(schedule, end)):
        return None
    if len(late) <= 10:
        names = [part.describe() for part in late]
    else:
        kinds = Counter((part.product, part.order) for part in late)
        names = [
            f"{count} x {product}" + (f" (order {order})" if order else "")
            for (product, order), count in kinds.items()
        ]
    return (
        f"{len(late):,} of {counted(len(schedule.parts), 'part')} will not fit before the shift ends at "
        f"{_moment(plant, outlook, end, '%H:%M')}: {' '.join(_listed(names))}."
    )


def _heading(plant: Plant, outlook: Outlook, parts: Sequence[Part]) -> Iterator[str]:
    line, pieces = plant.line, sum(part.pieces for part in parts)
    work = (
        f"{pieces:,} pieces in {counted(len(parts), 'lot')}"
        if pieces > len(parts)
        else counted(pieces, "part")
    )
    stores, carriers = len(line.handling.stores), len(line.handling.carriers)
    words = f"{plant.name}: {work} on {counted(len(line.machines) - stores - carriers, 'machine')}"
    if carriers:
        words += f", with {counted(carriers, 'carrier')}"
        if stores:
            words += f" and {counted(stores, 'store')}"
    if outlook.shift is not None:
        words += f", shift {outlook.shift.name}"
    if plant.on_the_clock:
        words += f", from {_moment(plant, outlook, outlook.problem.under_way.now, '%a %Y-%m-%d %H:%M')}"
    yield printable(words)
    for stage in line.stages:
        if len(stage.machines) > 1:
            yield printable(
                f"Stage {stage.name}: {' or '.join(line.machines[m].name for m in stage.machines)}"
            )


def _verdict(plant: Plant, outlook: Outlook, plan: Plan, dated: Sequence[OrderEnd]) -> Iterator[str]:
    unit = plant.time_unit
    if late := sum(bool(order.late) for order in dated):
        bound = f"lower bound {units_text(plan.tardiness_bound, unit)}"
        if plan.tardiness_bound == plan.tardiness:
            bound = "proven the least"
        elif not plan.tardiness_bound:
            bound = "not proven the least"
        yield (
            f"{late:,} of {counted(len(dated), 'order')} with a due time will be late: "
            f"tardiness {units_text(plan.tardiness, unit)}, {bound}"
        )
    elif dated:
        yield f"Every due time{' in the plan' if outlook.unplanned else ''} is kept."
    if outlook.unplanned:
        yield f"The plan leaves out {counted(sum(order.parts for order in outlook.unplanned), 'part')}."
    if plan.status == "optimal":
        quality = "proven optimal"
    elif plan.lower_bound == plan.makespan:
        quality = "proven the least at this tardiness"
    else:
        gap = (plan.makespan - plan.lower_bound) / plan.makespan
        among = " at this tardiness" if dated else ""
        quality = f"lower bound {units_text(plan.lower_bound, unit)}{among}, gap {max(gap, 0.0001):.2%}"
    yield f"makespan {units_text(plan.makespan, unit)}, {quality} ({plan.solver}, {plan.seconds:.2f} s)"
    finish = ""
    if plant.on_the_clock and plan.schedule.parts:
        finish = f" The last part is done {_moment(plant, outlook, plan.makespan)}."
    yield f"Times are in units of {_unit_text(unit)}.{finish}"


def _orders(plant: Plant, outlook: Outlook, dated: Sequence[OrderEnd]) -> list[Text]:
    rows = [
        [
            order.id or "standing",
            order.product,
            _when(plant, outlook, order.end),
            _when(plant, outlook, order.due or 0),
            units_text(order.late, plant.time_unit) if order.late else "-",
            str(order.weight),
        ]
        for order in dated
    ]
    return _first_rows(["order", "product", "end", "due", "late", "weight"], rows)


def _moves(plant: Plant, outlook: Outlook, schedule: Schedule) -> list[Text]:
    rows, names = [], [machine.name for machine in plant.line.machines]
    for carrier, part, source, target, start, end in runs_in(schedule):
        when = (_when(plant, outlook, edge) for edge in (start, end))
        rows.append([names[carrier], part.id if part else "(empty)", names[source], names[target], *when])
    return _first_rows(["carrier", "moves", "from", "to", "start", "end"], rows)


def _set_ups(plant: Plant, outlook: Outlook, schedule: Schedule) -> list[Text]:
    rows = []
    for position, start, end, part in set_ups_in(schedule):
        machine, when = plant.line.machines[position], (_when(plant, outlook, edge) for edge in (start, end))
        rows.append([machine.name, part.product, machine.setup_by or "", *when])
    return _first_rows(["set-up of", "for", "by", "start", "end"], rows)


def _slots(plant: Plant, outlook: Outlook, schedule: Schedule) -> list[Text]:
    """Of those that recur, only the ones that this plan or its shift reaches."""
    problem, shift = outlook.problem, outlook.shift
    until = max(schedule.makespan, shift.end - outlook.zero if shift else 0)
    reached = [
        slot
        for slot, span in zip(schedule.slots, problem.slots, strict=True)
        if span.earliest < until or problem.horizon == FOREVER
    ]
    rows = [
        [plant.line.machines[machine].name, _when(plant, outlook, start), _when(plant, outlook, end)]
        for machine, start, end in sorted(reached, key=lambda slot: slot.start)
    ]
    return _first_rows(["slot on", "start", "end"], rows)


def _first_rows(header: Sequence[str], rows: Sequence[Sequence[str]]) -> list[Text]:
    lines = _table([header, *rows[:_MOST_ROWS]]) if rows else []
    if len(rows) > _MOST_ROWS:
        lines.append(Text(f"... and {len(rows) - _MOST_ROWS:,} more (--json holds all)"))
    return lines


def _table(rows: Sequence[Sequence[str]]) -> list[Text]:
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    return [Text("  ".join(map(set_cell_size, row, widths)).rstrip()) for row in cells]


def _axis(plant: Plant, outlook: Outlook, makespan: Ticks) -> TextAxis:
    start, unit = outlook.problem.under_way.now, plant.time_unit
    if not plant.on_the_clock:
        steps = [unit * k * 10**power // 1000 for power in range(22) for k in (1, 2, 5)]
        return TextAxis(start, steps, lambda moment: units_text(moment, unit))
    span = makespan - start
    form = "%H:%M" if span < DAY else "%m-%d %H:%M"
    if span < 10 * MINUTE:
        form = "%H:%M:%S"
    steps = [k * size for size in (SECOND, MINUTE) for k in (1, 2, 5, 10, 15, 30)]
    steps += [k * HOUR for k in (1, 2, 3, 6, 12)] + [DAY * 2**power for power in range(12)]
    midnight = plant.calendar.on_day(to_datetime(outlook.zero, plant.calendar.zone).date(), 0)
    return TextAxis(
        start, steps, lambda moment: _clock(plant, outlook, moment, form), midnight - outlook.zero
    )


def _by_stage(plant: Plant, schedule: Schedule, with_orders: bool) -> list[Text]:
    """Each operation's start and end, if the plan is small enough to be read that way."""
    if len(schedule.parts) > _MOST_ROWS:
        return []
    unit, machines, stages = plant.time_unit, plant.line.machines, plant.line.stages
    names = [stage.name if len(stage.machines) > 1 else machines[stage.machines[0]].name for stage in stages]
    table = [["part", *(["order"] if with_orders else []), *names]]
    for position, part in enumerate(schedule.parts):
        spans = (
            f"{units_text(start, unit)}-{units_text(end, unit)}"
            + (f" on {machines[machine].name}" if len(stage.machines) > 1 else "")
            for stage, (_, machine, start, end) in zip(stages, schedule.route(position), strict=True)
        )
        order = [part.order or "-"] if with_orders else []
        table.append([part.id, *order, *spans])
    return _table(table)


def _by_step(plant: Plant, schedule: Schedule, with_orders: bool) -> list[Text]:
    """The operations' table for a cell, whose parts share no columns, and for lots."""
    if schedule.firsts[-1] > _MOST_OPERATIONS:
        return []
    unit, names = plant.time_unit, StepNames.of(plant.line.products)
    has_lots = any(part.pieces > 1 for part in schedule.parts)
    table = [["part", "order", "pieces", "step", "machine", "start", "end"]]
    for operation in schedule.operations():
        part, machine, start, end = operation
        step = names.of_operation(operation) or f"step {operation.step}"
        where = [step, plant.line.machines[machine].name, units_text(start, unit), units_text(end, unit)]
        table.append([part.id, part.order or "-", f"{part.pieces:,}", *where])
    is_shown = [True, with_orders, has_lots, True, True, True, True]
    return _table([list(compress(row, is_shown)) for row in table])


def _sequence(plant: Plant, schedule: Schedule, width: int) -> list[Text]:
    runs = [(product, len(list(run))) for product, run in groupby(part.product for part in schedule.parts)]
    entries = _listed([name if count == 1 else f"{count} x {name}" for name, count in runs])
    title = "Sequence of first starts:" if plant.line.overtaking else "Sequence:"
    return flowed([Text(entry) for entry in (title, *entries)], " ", width)


def _listed(names: Sequence[str]) -> list[str]:
    shown = [printable(name) for name in names[:_MOST_NAMED]]
    if len(names) > _MOST_NAMED:
        shown.append("... (--csv and --json hold every part)")
    return [f"{name}," for name in shown[:-1]] + shown[-1:]


def _unit_text(unit: Ticks) -> str:
    for size, name in ((HOUR, "h"), (MINUTE, "min"), (SECOND, "s")):
        if unit % size == 0:
            return f"{unit // size} {name}"
    return f"{unit / 1000:g} ms"


def _clock(plant: Plant, outlook: Outlook, moment: Ticks, form: str) -> str:
    return to_datetime(outlook.zero + moment, plant.calendar.zone).strftime(form)


def _moment(plant: Plant, outlook: Outlook, moment: Ticks, form: str = "%a %Y-%m-%d %H:%M:%S") -> str:
    twice = shown_twice(to_datetime(outlook.zero + moment, plant.calendar.zone))
    return _clock(plant, outlook, moment, f"{form} %Z" if twice else form)


def _when(plant: Plant, outlook: Outlook, moment: Ticks) -> str:
    if plant.on_the_clock:
        return _moment(plant, outlook, moment, "%a %m-%d %H:%M:%S")
    return units_text(moment, plant.time_unit)
