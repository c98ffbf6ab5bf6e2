"""Puts the line's state as a problem for the planner. All of it is pure.

The planner knows nothing of scatter or of failed machines. They reach it as earlier windows, and as machines
that cannot make a product.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from supervisor.control.maintenance.slots import LiveSlot
from supervisor.control.measuring.pace import CHANGEOVERS, Pace
from supervisor.control.records import PartOnLine
from supervisor.control.replanning.plan import ReplanInput
from supervisor.model.line import Line, Product
from supervisor.model.misfits import longest_gaps
from supervisor.model.names import fold
from supervisor.model.orders import OrderKey, Part
from supervisor.model.problem import Dates, PlacedPart, SlotSpan, UnderWay
from supervisor.model.ticks import FOREVER, Ticks
from supervisor.model.windows import LineWindows, Window, end_of_work, fit, merge

_OF_A_GAP = 0.95


def longest_lengths(given: ReplanInput) -> tuple[Ticks, ...]:
    if all(pace == Pace() for pace in given.paces):
        return ()
    view = given.maintenance
    gaps = longest_gaps(view.calendar, given.line, list(view.entries.values()))
    return tuple(FOREVER if gap is None else int(gap * _OF_A_GAP) for gap in gaps)


def measured_line(
    given: ReplanInput, products: Sequence[Product], longest: Sequence[Ticks]
) -> tuple[Line, list[Ticks]]:
    """The line with its typical times, and for each machine how much longer an operation is guarded."""
    line, margins = given.line, [0] * len(given.line.machines)
    if not longest:
        return line, margins
    times = {product.name: list(product.times) for product in products}
    keys, scales = {product.name: fold(product.name) for product in products}, [1.0] * len(margins)
    for machine, pace in enumerate(given.paces):
        if pace == Pace():
            continue
        rules = [rule.time for rule in line.changeovers if machine in rule.machines]
        changeover, scales[machine] = max(rules, default=0), pace.typical(CHANGEOVERS)
        for product in (product for product in products if product.times[machine]):
            length = line.length(machine, product.name, None)
            most = max(length + changeover, longest[machine])
            typical, guarded = (
                min(time, most) for time in pace.lengths(keys[product.name], length, changeover)
            )
            margins[machine] = max(margins[machine], guarded - typical)
            plain = min(pace.lengths(keys[product.name], length, 0).typical, most - changeover)
            if typical == most:
                scales[machine] = min(scales[machine], 1.0)
            if plain != length:
                times[product.name][machine] = max(1, _rounded(plain) - line.overhead)
        slowest = max((time or 0 for time in (row[machine] for row in times.values())), default=0)
        room = longest[machine] - slowest - line.overhead - round(changeover * scales[machine])
        margins[machine] = max(0, min(margins[machine], room))
    changeovers = line.changeovers
    if set(scales) != {1.0}:
        changeovers = tuple(
            rule._replace(
                machines=tuple(m for m in rule.machines if scales[m] == scale),
                time=_rounded(rule.time * scale),
            )
            for rule in line.changeovers
            for scale in dict.fromkeys(scales[machine] for machine in rule.machines)
        )
    learnt = tuple(replace(p, times=tuple(times[p.name])) if p.name in times else p for p in line.products)
    return replace(line, products=learnt, changeovers=changeovers), margins


def _rounded(ticks: float) -> Ticks:
    """Down to four digits, which keeps the planner's numbers small."""
    step: int = 10 ** max(0, len(str(int(ticks))) - 4)
    return int(ticks) // step * step


class Detours(NamedTuple):
    line: Line
    """In which a failed machine cannot make what a partner can."""
    blocked: frozenset[str]
    """The products that cannot do without a failed machine."""
    closed: frozenset[int]
    """The failed machines that other parts can go round."""


def detours(line: Line, out: frozenset[int]) -> Detours:
    avoidable = frozenset(
        m for m in out if len(line.stages[line.stage_of[m]].machines) > 1 or line.machines[m].bypass
    )
    if not avoidable:
        return Detours(line, frozenset(), frozenset())
    products, blocked = [], set()
    for product in line.products:
        times = list(product.times)
        for stage in (line.stages[index] for index in {line.stage_of[machine] for machine in avoidable}):
            able = [m for m in stage.machines if times[m] is not None]
            failed = [m for m in able if m in out and (times[m] or not line.machines[m].bypass)]
            if failed == able:
                blocked.add(product.name)
            for machine in failed if failed != able else ():
                times[machine] = None
        products.append(replace(product, times=tuple(times)))
    return Detours(replace(line, products=tuple(products)), frozenset(blocked), avoidable)


def with_places_kept(line: Line, given: ReplanInput) -> tuple[Line, frozenset[int]]:
    """A part that a failed machine was asked for counts as begun. But it may not have left the stage before,
    so the guard keeps a buffer place for it, and a plan that used that place would wait for the machine.

    Also gives the machines that are out: where no place is left, such a part blocks the one it lies on.
    """
    asked = {one.part for one in given.open_operations if one.machine in given.out and not one.started}
    if not asked:
        return line, given.out
    places, out = [stage.buffer for stage in line.stages], set(given.out)
    rows = (row for row in given.on_line if row.part.number in asked and len(row.ends) == len(row.starts))
    for row in sorted(rows, key=lambda row: not row.in_buffer):
        if left := places[stage := len(row.ends) - 1]:
            places[stage] = left - 1
        elif left == 0:
            out.add(row.machines[-1])
    machines = (replace(m, buffer=places[s]) for m, s in zip(line.machines, line.stage_of, strict=True))
    return replace(line, machines=tuple(machines)), frozenset(out)


def needs_any(line: Line, row: PartOnLine, machines: frozenset[int]) -> bool:
    """Whether a stage that the part has yet to start at has only these machines for it."""
    times = line.product_named[row.part.product].times
    return any(
        all(
            m in machines and (times[m] or not line.machines[m].bypass)
            for m in stage.machines
            if times[m] is not None
        )
        for stage in (line.stages[len(row.starts) :] if machines else ())
    )


def time_for(line: Line, parts: Sequence[Part], out: frozenset[int]) -> Ticks:
    """About how long the busiest stage takes for these parts, with the machines that it has left."""
    loads = [0] * len(line.stages)
    counts: dict[str, int] = {}
    for part in parts:
        counts[part.product] = counts.get(part.product, 0) + 1
    for index, stage in enumerate(line.stages):
        for name, count in counts.items():
            times = line.product_named[name].times
            loads[index] += count * min(time for m in stage.machines if (time := times[m]) is not None)
        loads[index] //= max(1, len(set(stage.machines) - out))
    return max(loads)


def under_way(
    given: ReplanInput, windows: LineWindows, returns: Mapping[int, Ticks]
) -> tuple[UnderWay, set[int]]:
    """An operation that a machine may have been asked for counts as begun, since it cannot move.

    `returns` is when each failed machine is taken to be back. Also gives the numbers of the parts placed.
    """
    line, zero, now = given.line, given.zero, max(0, given.now - given.zero)
    rows = {
        row.part.number: PlacedPart(
            row.part,
            tuple([start - zero for start in row.starts]),
            tuple([end - zero for end in row.ends]),
            row.machines,
            row.in_buffer,
        )
        for row in given.on_line
    }
    claimed = {operation.part for operation in given.open_operations}
    waiting = {part.number: part for part in given.waiting if part.number in claimed}
    last_products = list(given.last_products)
    for number, machine, since, started, length in sorted(given.open_operations, key=lambda one: one.since):
        row = rows.get(number) or PlacedPart(waiting[number])
        time = min(length, line.length(machine, row.part.product, None))
        typical = given.paces[machine].lengths(fold(row.part.product), time, length - time).typical
        if len(row.starts) == line.stage_of[machine]:
            row = row._replace(starts=(*row.starts, now), machines=(*row.machines, machine), in_buffer=False)
        if machine in returns:
            end = returns[machine] + typical
        elif started:
            end = max(now, end_of_work(windows[machine], since - zero, typical))
        else:
            end = fit(windows[machine], now, typical, lambda _: given.grace)[1]
        rows[number], last_products[machine] = row._replace(ends=(*row.ends, end)), row.part.product
    placed = list(rows.values())
    if line.overtaking:
        placed.sort(key=lambda row: row.starts[0])
    return UnderWay(now, tuple(placed), tuple(last_products)), set(rows)


def guarded_windows(
    windows: LineWindows, margins: Sequence[Ticks], extra: Mapping[int, Sequence[Window]], now: Ticks
) -> LineWindows:
    """Each begins earlier by its machine's margin, so that what a plan puts before it also passes the
    guard."""

    def earlier(row: Sequence[Window], margin: Ticks) -> Iterator[Window]:
        ahead = (window for window in row if window.end > now)
        return (window if window.pause else window._replace(start=window.start - margin) for window in ahead)

    return tuple(
        merge(earlier([*row, *extra.get(machine, ())], margin)) if margin or machine in extra else row
        for machine, (row, margin) in enumerate(zip(windows, margins, strict=True))
    )


def span_of(slot: LiveSlot, zero: Ticks, margin: Ticks) -> SlotSpan:
    """It begins earlier by the margin, as a window does."""
    return SlotSpan(
        slot.machine, slot.earliest - zero - margin, slot.latest - zero - margin, slot.duration + margin
    )


def real_dates(given: ReplanInput) -> dict[OrderKey, Dates]:
    zero = given.zero + given.maintenance.skew
    return {
        key: Dates(None if due is None else due - zero, max(0, release - zero), weight)
        for key, (due, release, weight) in given.dates.items()
    }
