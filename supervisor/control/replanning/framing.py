"""Puts the line's state as a problem for the planner. All of it is pure.

The planner knows nothing of scatter. That reaches it as windows that begin earlier.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

from supervisor.control.maintenance.slots import LiveSlot
from supervisor.control.measuring.pace import CHANGEOVERS, Pace, key_of
from supervisor.control.plan import OpenOperation, ReplanInput
from supervisor.control.replanning import trips
from supervisor.model.misfits import longest_gaps
from supervisor.model.plans.problem import Dates, PlacedPart, SlotSpan, UnderWay
from supervisor.model.plans.work import Work
from supervisor.model.shop.cycles import end_of_cycles
from supervisor.model.shop.line import Line, Product
from supervisor.model.shop.orders import OrderKey, Part
from supervisor.model.shop.resources import Absences
from supervisor.model.shop.routes import Way
from supervisor.model.shop.windows import LineWindows, Window, end_of_work, fit, merge
from supervisor.model.ticks import FOREVER, Instant, Ticks
from supervisor.net.marking import Marking
from supervisor.net.table import Table
from supervisor.net.timed.tools import Tools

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
    measured = {machine: pace for machine, pace in enumerate(given.paces) if pace != Pace()}
    scales = [pace.typical(CHANGEOVERS) for pace in given.paces]
    longest_rules = {
        machine: max((rule.time for rule in line.changeovers if machine in rule.machines), default=0)
        for machine in measured
    }
    slowest = [0] * len(margins)

    def typical_time(product: Product, index: int, way: Way) -> Ticks:
        machine, time = way.machine, way.time
        if machine in measured and time:
            pace, changeover = measured[machine], longest_rules[machine]
            key = key_of(Work(Part("", 0, product.name), index, line.route_of(product.name)[index]))
            length = time + line.overhead
            most = max(length + changeover, longest[machine])
            typical, guarded = (min(ticks, most) for ticks in pace.lengths(key, length, changeover))
            margins[machine] = max(margins[machine], guarded - typical)
            plain = min(pace.lengths(key, length, 0).typical, most - changeover)
            if typical == most:
                scales[machine] = min(scales[machine], 1.0)
            if plain != length:
                time = max(1, _rounded(plain) - line.overhead)
        slowest[machine] = max(slowest[machine], time)
        return time

    learnt = {product.name: line.with_times(product, partial(typical_time, product)) for product in products}
    for machine, changeover in longest_rules.items():
        room = longest[machine] - slowest[machine] - line.overhead - round(changeover * scales[machine])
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
    every = tuple(learnt.get(product.name, product) for product in line.products)
    return replace(line, products=every, changeovers=changeovers), margins


def _rounded(ticks: float) -> Ticks:
    """Down to four digits, which keeps the planner's numbers small."""
    step: int = 10 ** max(0, len(str(int(ticks))) - 4)
    return int(ticks) // step * step


def under_way(
    given: ReplanInput, windows: LineWindows, absences: Absences, returns: Mapping[int, Ticks]
) -> tuple[UnderWay, set[int]]:
    """An operation that a machine may have been asked for counts as begun, since it cannot move.

    `returns` is when each failed machine is taken to be back. Also gives the numbers of the parts placed.
    """
    line, zero, now = given.line, given.zero, max(0, given.now - given.zero)
    moves, standing = trips.begun(given, windows, returns)
    rows = {
        row.part.number: PlacedPart(
            row.part,
            tuple([start - zero for start in row.starts]),
            tuple([end - zero for end in row.ends]),
            row.machines,
            row.in_buffer,
            moves.get(row.part.number, ()),
        )
        for row in given.on_line
    }
    claimed = {operation.part for operation in given.open_operations}
    waiting = {part.number: part for part in given.waiting if part.number in claimed}
    last_products, stays = list(given.last_products), dict(given.stays)
    last_steps = list(given.last_steps or [None] * len(line.machines))
    marking = Marking(Table(line))
    tools, entered = Tools(marking, absences, now), {row.part.number: row.starts for row in given.on_line}

    def began(one: OpenOperation) -> Instant:
        starts = entered.get(one.part, ())
        return starts[one.step] if line.resources and len(starts) > one.step else one.since

    for one in sorted(given.open_operations, key=began):
        row, machine = rows.get(one.part) or PlacedPart(waiting[one.part]), one.machine
        if len(row.starts) == one.step:
            row = row._replace(starts=(*row.starts, now), machines=(*row.machines, machine), in_buffer=False)
        needed = marking.table.needed(given.steps_of(row.part)[one.step], machine)
        away = list(tools.away(needed, now)) if one.later or not one.started else []
        end = expected_end(given, one, row.part, windows[machine], returns.get(machine), away)
        marking.keep_tools(one.part, needed)
        marking.give_tools(one.part, needed, end)
        rows[one.part], last_products[machine] = row._replace(ends=(*row.ends, end)), row.part.product
        last_steps[machine] = row.part.order_step(one.step)
        if not given.steps_of(row.part)[one.step].split:
            stays[row.part.order_step(one.step)] = machine
    placed = list(rows.values())
    if line.overtaking:
        placed.sort(key=lambda row: row.starts[0])
    # The later a set-up is, the longer it is taken to last, so that the plan comes to work around it.
    setting_up = {m: max(due - zero, now + (given.now - due) // 2) for m, due in given.setting_up.items()}
    prepared = given.prepared - {one.machine for one in given.open_operations}
    state = UnderWay(
        now, tuple(placed), tuple(last_products), tuple(last_steps), stays, setting_up, prepared, standing
    )
    return state, set(rows)


def expected_end(
    given: ReplanInput,
    one: OpenOperation,
    part: Part,
    windows: Sequence[Window],
    back: Ticks | None,
    away: Sequence[Window] = (),
) -> Ticks:
    """`back` is when its machine returns, if that is out. Cycles that have not begun wait for `away`."""
    work, pace = Work(part, one.step, given.steps_of(part)[one.step]), given.paces[one.machine]
    now, since = max(0, given.now - given.zero), one.since - given.zero
    cycle, others = work.step.time_on(one.machine) or 0, one.cycles - 1
    length = one.length - others * cycle
    time = min(length, given.line.work(one.machine, cycle, part.product))
    first = pace.lengths(key_of(work), time, length - time).typical
    cycle = max(1, pace.lengths(key_of(work), cycle, 0).typical)
    closed = merge([*windows, *away]) if away else windows
    if back is not None:
        end = back + first + others * cycle
    elif one.started:
        end = max(now, end_of_cycles(windows, end_of_work(windows, since, first), cycle, others))
    else:
        end = end_of_cycles(closed, fit(closed, now, first, lambda _: given.grace)[1], cycle, others)
    return end_of_cycles(closed, end, cycle, one.later)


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
