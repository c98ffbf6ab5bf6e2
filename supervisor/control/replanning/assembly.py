"""Makes a draft ready for use: its queues for dispatch, its bound, and what watchers see of it. All of it is
pure."""

from array import array
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace

from supervisor.control.plan import ActivePlan, Draft, ReplanInput
from supervisor.control.replanning.choices.idling import first_gap
from supervisor.control.replanning.framing import real_dates
from supervisor.control.replanning.trips import moves_since
from supervisor.model.plans.plan import orders_in
from supervisor.model.plans.schedule import Schedule, Slot, firsts_of
from supervisor.model.ticks import FOREVER, Instant
from supervisor.net.turns import turns_of
from supervisor.planning.bounds.quick import quick_bounds
from supervisor.planning.horizon import past_the_end


def activated(given: ReplanInput, draft: Draft, *, reordered: bool) -> ActivePlan:
    problem, schedule, line = draft.problem, draft.schedule, given.line
    queues = tuple(schedule.queue(machine) for machine in range(len(line.machines)))
    begun = Counter(machine for row in problem.under_way.placed for machine in row.machines)
    finished_on = Counter(machine for row in given.finished for machine in row.machines)
    graces: defaultdict[tuple[int, int], list[Instant]] = defaultdict(list)
    for part, machine, window_start in draft.record.graces:
        graces[part, machine].append(window_start)
    shown = _shown(given, draft)
    unplanned = draft.reach.unplanned()
    held = {order for order, steering in given.steering.items() if steering.held_by}
    orders = orders_in(shown, real_dates(given), held | {order.first.order_key for order in unplanned})
    unfinished = {part.order or part.product for part in schedule.parts}
    late = [order for order in orders if order.late and (order.id or order.product) in unfinished]
    least_tardiness, bound = quick_bounds(problem) if schedule.parts else (0, shown.makespan)
    if not any(dates.due is not None for dates in problem.dates.values()):
        bound = max(bound, given.known_bound)
    if (gap := first_gap(problem, schedule)) and gap.opens > problem.under_way.now:
        # Each retiming fills one gap, and with caution, so there must be another before this one opens.
        draft = replace(draft, expires=min(draft.expires, draft.zero + gap.opens))
    return ActivePlan(
        given=given.on_its_own(),
        draft=draft,
        lower_bound=shown.makespan if _leaves_no_choice(draft) else min(bound, shown.makespan),
        least_tardy=_leaves_no_choice(draft) or least_tardiness >= draft.cost.tardiness,
        reordered=reordered,
        queues=queues,
        turns=turns_of(problem, schedule),
        begun=tuple(begun[machine] for machine in range(len(queues))),
        position_of={part.number: position for position, part in enumerate(schedule.parts)},
        graces=dict(graces),
        shown=shown,
        shown_before=tuple(finished_on[machine] for machine in range(len(queues))),
        makespan=shown.makespan,
        orders=orders,
        late=tuple(sorted(late, key=lambda order: -order.weight * order.late)),
        tardiness=sum(order.weight * order.late for order in orders),
        past_shift_end=0
        if given.shift_end is None
        else len(past_the_end(shown, given.shift_end - draft.zero)),
        awaited=schedule.parts[gap.before] if gap else None,
        unplanned=unplanned,
        without_crew=given.maintenance.without_crew(draft.all_slots, draft.zero),
    )


def _leaves_no_choice(draft: Draft) -> bool:
    problem, line = draft.problem, draft.problem.line
    if not draft.schedule.parts:
        return True
    kinds = {(part.product, part.order_key if problem.dates else None) for part in problem.parts}
    return (
        len(kinds) <= 1
        and problem.is_plain_flow
        and len(line.stages) == len(line.machines)
        and not line.overtaking
        and not problem.slots
    )


def _shown(given: ReplanInput, draft: Draft) -> Schedule:
    schedule, zero, finished = draft.schedule, draft.zero, given.finished
    until = max(schedule.makespan + zero, given.shift_end or 0, given.now)
    slots = tuple(
        Slot(slot.machine, slot.start - zero, slot.start - zero + slot.duration)
        for slot in draft.all_slots
        if slot.start + slot.duration > min(zero, given.now)
        and (
            slot.earliest <= until
            or not given.maintenance.calendar.repeats(given.maintenance.entries[slot.key.entry])
        )
    )
    if not finished:
        return replace(schedule, slots=slots)
    rank_of = {row.part.number: row.rank for row in given.on_line}
    ranks = [*(row.rank for row in finished), *(rank_of.get(part.number, FOREVER) for part in schedule.parts)]
    whole = _with_finished(given, schedule, zero)
    shown = replace(whole, slots=slots).in_sequence(sorted(range(len(ranks)), key=ranks.__getitem__))
    order: Sequence[int] = range(shown.firsts[-1])
    if given.line.overtaking:
        order = array("i", [one for *_, one in sorted(zip(shown.start_of, shown.end_of, order, strict=True))])
    return replace(shown, order=order)


def _with_finished(given: ReplanInput, schedule: Schedule, zero: Instant) -> Schedule:
    """They come first, and it has no order yet."""
    finished = given.finished
    before, carried = 0, array("q")
    for row in finished:
        for step, *move, _ in moves_since(zero, row):
            carried.extend((before + step, *move, False, 0))
        before += len(row.starts)
    stops, set_ups, to_come = schedule.renumbered_rows(lambda operation: operation + before)
    carried.extend(to_come)
    counts = (len(schedule.operations_of(position)) for position in range(len(schedule.parts)))
    return Schedule(
        (*(row.part for row in finished), *schedule.parts),
        firsts_of([*(len(row.starts) for row in finished), *counts]),
        array("h", [*(machine for row in finished for machine in row.machines), *schedule.machine_of]),
        array("q", [*(start - zero for row in finished for start in row.starts), *schedule.start_of]),
        array("q", [*(end - zero for row in finished for end in row.ends), *schedule.end_of]),
        stops=stops,
        set_ups=set_ups,
        carried=carried,
    )
