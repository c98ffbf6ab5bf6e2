"""What `fms plan` prints."""

import json
from collections import Counter
from collections.abc import Sequence
from itertools import groupby

from rich.cells import cell_len, set_cell_size
from rich.console import Console
from rich.text import Text

from supervisor.cli.planning.gantt import Axis, draw, flowed
from supervisor.model.horizon import Outlook, past_the_end
from supervisor.model.orders import Part
from supervisor.model.plan import Plan
from supervisor.model.plant import Plant
from supervisor.model.schedule import Schedule
from supervisor.model.text import printable
from supervisor.model.ticks import DAY, HOUR, MINUTE, SECOND, Ticks, in_units, to_datetime, units_text

_MOST_ROWS = 20
_MOST_NAMED = 60


def as_json(plant: Plant, plan: Plan) -> str:
    unit, machines = plant.time_unit, plant.line.machines
    return json.dumps(
        {
            "makespan": in_units(plan.makespan, unit),
            "lower_bound": in_units(plan.lower_bound, unit),
            "status": plan.status,
            "solver": plan.solver,
            "seconds": round(plan.seconds, 3),
            "sequence": [part.id for part in plan.timetable.parts],
            "operations": [
                {
                    "job": part.id,
                    "product": part.product,
                    "machine": machines[j].name,
                    "start": in_units(start, unit),
                    "end": in_units(end, unit),
                }
                for part, j, start, end in plan.timetable.operations()
            ],
        }
    )


def show(plant: Plant, outlook: Outlook, plan: Plan) -> None:
    console, timetable = Console(highlight=False), plan.timetable
    blocks = [[Text(_heading(plant, outlook, len(timetable.parts)))]]
    if timetable.parts:
        axis = _axis(plant, outlook, timetable.makespan)
        blocks.append(draw(plant.line, timetable, outlook.problem.windows, axis, console.width))
        blocks.append(_times(plant, timetable, console.width) or _sequence(timetable.parts, console.width))
    if warning := overrun(plant, outlook, timetable):
        blocks.append([Text(warning, "bold")])
    blocks.append([Text(sentence) for sentence in _verdict(plant, outlook, plan)])
    console.print(Text("\n\n").join(Text("\n").join(block) for block in blocks))


def overrun(plant: Plant, outlook: Outlook, timetable: Schedule) -> str | None:
    """Which parts the shift is too short for."""
    if outlook.shift is None:
        return None
    end = outlook.shift.end - outlook.zero
    if not (late := past_the_end(timetable, end)):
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
        f"{len(late):,} of {_counted(len(timetable.parts), 'part')} will not fit before the shift ends at "
        f"{_clock(plant, outlook, end, '%H:%M')}: {' '.join(_listed(names))}."
    )


def _heading(plant: Plant, outlook: Outlook, parts: int) -> str:
    words = f"{plant.name}: {_counted(parts, 'part')} on {_counted(len(plant.line.machines), 'machine')}"
    if outlook.shift is not None:
        start = _clock(plant, outlook, outlook.problem.under_way.now, "%a %Y-%m-%d %H:%M")
        words += f", shift {outlook.shift.name}, from {start}"
    return printable(words)


def _verdict(plant: Plant, outlook: Outlook, plan: Plan) -> list[str]:
    unit = plant.time_unit
    if plan.status == "optimal":
        quality = "proven optimal"
    else:
        gap = (plan.makespan - plan.lower_bound) / plan.makespan
        quality = f"lower bound {units_text(plan.lower_bound, unit)}, gap {max(gap, 0.0001):.2%}"
    finish = ""
    if outlook.shift is not None and plan.timetable.parts:
        finish = f" The last part is done {_clock(plant, outlook, plan.makespan, '%a %Y-%m-%d %H:%M:%S')}."
    return [
        f"makespan {units_text(plan.makespan, unit)}, {quality} ({plan.solver}, {plan.seconds:.2f} s)",
        f"Times are in units of {_unit_text(unit)}.{finish}",
    ]


def _axis(plant: Plant, outlook: Outlook, makespan: Ticks) -> Axis:
    start, unit = outlook.problem.under_way.now, plant.time_unit
    if outlook.shift is None:
        steps = [unit * k * 10**power // 1000 for power in range(22) for k in (1, 2, 5)]
        return Axis(start, steps, lambda moment: units_text(moment, unit))
    span = makespan - start
    form = "%H:%M:%S" if span < 10 * MINUTE else "%H:%M" if span < DAY else "%m-%d %H:%M"
    steps = [k * size for size in (SECOND, MINUTE) for k in (1, 2, 5, 10, 15, 30)]
    steps += [k * HOUR for k in (1, 2, 3, 6, 12)] + [DAY * 2**power for power in range(12)]
    midnight = plant.calendar.on_day(to_datetime(outlook.zero, plant.calendar.zone).date(), 0)
    return Axis(start, steps, lambda moment: _clock(plant, outlook, moment, form), midnight - outlook.zero)


def _times(plant: Plant, timetable: Schedule, width: int) -> list[Text]:
    """Each operation's start and end, if the plan is small enough to be read that way."""
    if len(timetable.parts) > _MOST_ROWS:
        return []
    unit = plant.time_unit
    table = [["part", *(printable(machine.name) for machine in plant.line.machines)]]
    for part, starts, ends in zip(timetable.parts, timetable.starts, timetable.ends, strict=True):
        spans = (f"{units_text(a, unit)}-{units_text(b, unit)}" for a, b in zip(starts, ends, strict=True))
        table.append([printable(part.id), *spans])
    widths = [max(map(cell_len, column)) for column in zip(*table, strict=True)]
    rows = [Text("  ".join(map(set_cell_size, row, widths)).rstrip()) for row in table]
    return rows if all(row.cell_len <= width for row in rows) else []


def _sequence(parts: Sequence[Part], width: int) -> list[Text]:
    runs = [(product, len(list(run))) for product, run in groupby(part.product for part in parts)]
    entries = _listed([name if count == 1 else f"{count} x {name}" for name, count in runs])
    return flowed([Text(entry) for entry in ("Sequence:", *entries)], " ", width)


def _listed(names: Sequence[str]) -> list[str]:
    shown = [printable(name) for name in names[:_MOST_NAMED]]
    if len(names) > _MOST_NAMED:
        shown.append("... (--csv and --json hold every part)")
    return [f"{name}," for name in shown[:-1]] + shown[-1:]


def _counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _unit_text(unit: Ticks) -> str:
    for size, name in ((HOUR, "h"), (MINUTE, "min"), (SECOND, "s")):
        if unit % size == 0:
            return f"{unit // size} {name}"
    return f"{unit / 1000:g} ms"


def _clock(plant: Plant, outlook: Outlook, moment: Ticks, form: str) -> str:
    return to_datetime(outlook.zero + moment, plant.calendar.zone).strftime(form)
