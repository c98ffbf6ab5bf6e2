"""A plant in words, so that its author can see whether the file says what was meant."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from itertools import groupby

from supervisor.cli.plant.hops import hops
from supervisor.files.values.days import days_text
from supervisor.model.plant import Plant
from supervisor.model.reasons import Reason
from supervisor.model.shop.calendar import EVERY_DAY, Basis, Maintenance, Shift
from supervisor.model.shop.carriers import Carrier
from supervisor.model.shop.line import EVERY_MACHINE, Line, Product, Stage
from supervisor.model.shop.resources import Resource
from supervisor.model.shop.routes import Step
from supervisor.model.text import counted
from supervisor.model.ticks import (
    DAY,
    HOUR,
    MILLISECOND,
    MINUTE,
    SECOND,
    Ticks,
    duration_text,
    to_datetime,
    units_text,
)

Row = tuple[str, ...]
_MOST_ROWS = 20
_MOST_ROUTES = 200


def sections(plant: Plant) -> Iterator[tuple[str, list[Row]]]:
    """Each with its title. One that would only say "as by default" is left out."""
    yield from _sections_on_the_line(plant.line)
    yield from _sections_on_time(plant)


def _sections_on_the_line(line: Line) -> Iterator[tuple[str, list[Row]]]:
    handling = line.handling
    stages = [s for s in line.stages if s.machines[0] not in (*handling.places, *handling.carriers)]
    staged = [line.machines[position] for stage in stages for position in stage.machines]
    has_stages = any(m.stage or m.buffer is not None or m.transfer or m.bypass for m in staged)
    if has_stages or (line.overtaking and not line.has_routes):
        order = "parts may overtake each other" if line.overtaking else "parts keep their order"
        yield f"Stages, where {order}:", [(stage.name, _stage(line, stage)) for stage in stages]
    if handling.carriers:
        yield "Carriers:", [_carrier(line, position, one) for position, one in handling.carriers.items()]
        yield "Places that they serve:", [_place(line, place) for place in handling.places]
    if line.has_routes or any(
        product.per_cycle or product.setups or product.holds for product in line.products
    ):
        yield "Routes:", list(_routes(line))
    if handling.carriers and (rows := list(_hops(line))):
        yield "Hops between the steps:", rows
    if lots := [(product.name, _lot(product)) for product in line.products if product.lot != 1]:
        yield "Lots:", _first([*lots])
    if last := [(machine.name, machine.set_up_for) for machine in line.machines if machine.set_up_for]:
        yield "Set up for, until the journal knows better:", list(last)
    if line.resources:
        yield "Resources:", _first([(one.name, _count(one), _users(line, one)) for one in line.resources])
    if families := Counter(product.family for product in line.products if product.family):
        yield "Families:", _first([(name, counted(n, "product")) for name, n in families.items()])
    if line.changeovers:
        rules = Counter(position for rule in line.changeovers for position in rule.machines)
        yield (
            "Changeovers:",
            [
                (machine.name, counted(rules[position], "rule") if rules[position] else "none")
                for position, machine in enumerate(line.machines)
            ],
        )


def _sections_on_time(plant: Plant) -> Iterator[tuple[str, list[Row]]]:
    line, calendar = plant.line, plant.calendar
    if calendar.shifts:
        rows = [_shift(line, shift) for shift in calendar.shifts]
        yield f"Shifts, on the clock of {calendar.zone}:", rows
    if calendar.holidays:
        effect = "on which no shift starts" if calendar.shifts else "on which the line is closed"
        yield f"Holidays, {effect}:", _first([(span,) for span in _runs_of(sorted(calendar.holidays))])
    if plant.maintenance:
        yield "Maintenance:", _first([(_machines(line, w), _window(plant, w)) for w in plant.maintenance])
    if plant.reasons:
        yield "Reasons:", _first([(reason.name, _reason(reason)) for reason in plant.reasons])
    if plant.keep != Plant.keep:
        yield "History:", [(f"is kept for {duration_text(plant.keep)}",)]


def _reason(reason: Reason) -> str:
    codes = f", for fault {', '.join(map(str, reason.fault_codes))}" if reason.fault_codes else ""
    return ("planned" if reason.planned else "a loss") + codes


def _stage(line: Line, stage: Stage) -> str:
    machines = [line.machines[position] for position in stage.machines]
    facts = [" or ".join(machine.name for machine in machines)] if machines[0].stage else []
    facts += (f"a part with no work on {m.name} bypasses it" for m in machines if m.bypass)
    if stage is not line.stages[-1] or line.has_routes:
        room = "unlimited room" if stage.buffer is None else counted(stage.buffer, "place")
        facts.append(f"then {room}" + (f" and {_length(stage.transfer)} of travel" if stage.transfer else ""))
    return ", ".join(facts)


def _carrier(line: Line, position: int, carrier: Carrier) -> Row:
    first, *others = (line.machines[place].name for place in carrier.serves)
    longest = max(map(max, carrier.travel), default=0)
    travel = f"and up to {_length(longest)} of travel" if longest else "with no travel"
    serves = f"serves {', '.join((f'{first} (where it starts)', *others))}"
    return line.machines[position].name, f"{_length(carrier.move)} a move, {travel}", serves


def _place(line: Line, place: int) -> Row:
    machine, first, room = line.machines[place], line.position_for_plc(place), line.handling.places[place]
    numbers = (
        f"positions {first} to {first + machine.store - 1}" if machine.store > 1 else f"position {first}"
    )
    facts = ["a store"] if machine.store else []
    if machine.stage:
        facts.append(f"of stage {machine.stage}")
    facts.append(f"holds {'any number of parts' if room is None else counted(room, 'part')}")
    if machine.transfer:
        facts.append(f"then {_length(machine.transfer)} of transfer")
    if machine.bypass:
        facts.append("a part with no work here bypasses it")
    return machine.name, numbers, ", ".join(facts)


def _hops(line: Line) -> Iterator[Row]:
    for product in line.products[:_MOST_ROUTES]:
        for nth, row in enumerate(hops(line, line.route_of(product.name))):
            yield "" if nth else product.name, *row
    if len(line.products) > _MOST_ROUTES:
        yield f"and {len(line.products) - _MOST_ROUTES:,} more", "", "", ""


def _shift(line: Line, shift: Shift) -> Row:
    facts = _days(shift.days) + (", then a pause" if shift.pause else "")
    if shift.without:
        facts += f", without {', '.join(name for name in line.position_of if name in shift.without)}"
    return shift.name, f"{_clock(shift.start)} to {_clock(shift.end)}", facts


def _routes(line: Line) -> Iterator[Row]:
    for product in line.products[:_MOST_ROUTES]:
        for index, step in enumerate(line.route_of(product.name)):
            work = _step(line, step) + f", recipe {step.recipe or product.recipe}"
            for verb, names in (("needs", step.needs), ("holds", step.holds)):
                work += f", {verb} {' and '.join(names)}" if names else ""
            if not step.split:
                work += ", each order on one machine"
            if step.transfer:
                work += f", then {_length(step.transfer)} of transfer"
            yield "" if index else product.name, str(index + 1), step.label, work
    if len(line.products) > _MOST_ROUTES:
        yield f"and {len(line.products) - _MOST_ROUTES:,} more", "", "", ""


def _step(line: Line, step: Step) -> str:
    names: defaultdict[tuple[str, str], list[str]] = defaultdict(list)
    for way in step.ways:
        cycle = _length(way.time)
        if way.per_cycle > 1:
            cycle += f" for {way.per_cycle:,} pieces"
        setup = f" after a set-up of {_length(way.setup)}" if way.setup else ""
        names[cycle, setup].append(line.machines[way.machine].name)
    return ", or ".join(f"{cycle} on {' or '.join(alike)}{setup}" for (cycle, setup), alike in names.items())


def _count(resource: Resource) -> str:
    return ", ".join(f"{count} in {shift}" for shift, count in resource.by_shift) or str(resource.count)


def _users(line: Line, resource: Resource) -> str:
    uses = {
        "sets up": [machine.name for machine in line.machines if machine.setup_by == resource.name],
        "needed at": [machine.name for machine in line.machines if resource.name in machine.needs],
    }
    return "; ".join(f"{use} {', '.join(names)}" for use, names in uses.items() if names)


def _lot(product: Product) -> str:
    return "the whole order" if product.lot is None else f"{product.lot:,} pieces"


def _machines(line: Line, window: Maintenance) -> str:
    every = EVERY_MACHINE in window.machines and EVERY_MACHINE not in line.position_of
    names = "every machine" if every else ", ".join(window.machines)
    names = f"{window.count} of {names}" if window.count else names
    return f"{names}, by {' and '.join(window.needs)}" if window.needs else names


def _window(plant: Plant, window: Maintenance) -> str:
    if window.basis is Basis.DAILY:
        words = f"{_clock(window.start)} to {_clock(window.end)}, {_days(window.days)}"
        words += f", from {window.first_day}" if window.first_day else ""
        words += f", until {window.last_day}" if window.last_day else ""
    elif window.basis is Basis.DATED:
        start, end = (to_datetime(edge, plant.calendar.zone) for edge in (window.start, window.end))
        words = (
            f"{start:%a %Y-%m-%d %H:%M} to {end:{'' if start.date() == end.date() else '%a %Y-%m-%d '}%H:%M}"
        )
    else:
        zero = "each shift's start" if plant.calendar.shifts else "time zero"
        words = f"{_length(window.start)} to {_length(window.end)} after {zero}"
    if window.duration:
        return f"{words}: a slot of {_length(window.duration)}, which the planner places"
    return f"{words}: a pause, which an operation may span" if window.pause else words


def _runs_of(days: Sequence[date]) -> Iterator[str]:
    for _, run in groupby(enumerate(days), lambda pair: pair[1] - timedelta(pair[0])):
        first, *rest = (f"{day:%a %Y-%m-%d}" for _, day in run)
        yield f"{first} to {rest[-1]}" if rest else first


def _first(rows: list[Row]) -> list[Row]:
    if len(rows) <= _MOST_ROWS:
        return rows
    return [*rows[:_MOST_ROWS], (f"and {len(rows) - _MOST_ROWS:,} more", *[""] * (len(rows[0]) - 1))]


def _days(days: frozenset[int]) -> str:
    return "every day" if days == EVERY_DAY else days_text(days)


def _clock(after_midnight: Ticks) -> str:
    minutes, seconds = divmod(after_midnight % DAY // SECOND, 60)
    return f"{minutes // 60:02}:{minutes % 60:02}" + (f":{seconds:02}" if seconds else "")


def _length(ticks: Ticks) -> str:
    """Exact, and with its unit, since a wrong `time_unit` is what a reader should be able to spot."""
    if 0 < ticks < SECOND:
        return f"{units_text(ticks, MILLISECOND)}ms"
    hours, minutes, rest = ticks // HOUR, ticks % HOUR // MINUTE, ticks % MINUTE
    pieces = ((hours, f"{hours}h"), (minutes, f"{minutes}min"), (rest, f"{units_text(rest, SECOND)}s"))
    return " ".join(text for amount, text in pieces if amount) or "0"
