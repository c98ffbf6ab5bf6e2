"""Times one set of choices from the line's real state. All of it is pure."""

from bisect import bisect_left
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

from supervisor.control.maintenance.slots import LiveSlot
from supervisor.control.plan import Draft, ReplanInput
from supervisor.control.records import Grace, PlanRecord, SlotKey
from supervisor.control.replanning import framing
from supervisor.control.replanning.choices import closures, detours, firsts, pins, wishes
from supervisor.control.replanning.choices.entering import just_in_time
from supervisor.control.replanning.choices.full_shift import dates_in_a_full_shift
from supervisor.model.checks.checker import require_valid
from supervisor.model.plans.plan import cost, order_ends
from supervisor.model.plans.problem import Choices, Dates, Problem
from supervisor.model.plans.schedule import Schedule, Slot
from supervisor.model.shop.carriers import ANYWHERE
from supervisor.model.shop.orders import OrderKey, Part
from supervisor.model.shop.resources import Absences
from supervisor.model.shop.windows import LineWindows, Window, merge, next_window
from supervisor.model.ticks import DAY, FOREVER, HOUR, SECOND, Instant, Ticks
from supervisor.net.timed.timing import given_schedule, with_slots
from supervisor.planning.horizon import lay_out
from supervisor.planning.reach import Reach
from supervisor.planning.waves import waves_of

_OUTLOOK = 12 * HOUR
"""Recurring windows are laid out again after this long."""
_LOOK_BACK = 7 * DAY


class _Timed(NamedTuple):
    problem: Problem
    schedule: Schedule
    windows: LineWindows
    slots: tuple[LiveSlot, ...]
    reach: Reach


class Drafter:
    def __init__(self, given: ReplanInput, *, cautious: bool = False) -> None:
        """With `cautious`, a cell's parts keep their machines, also failed ones: others left no way out."""
        self._given, self._now, self._cautious = given, max(0, given.now - given.zero), cautious
        self._entry = closures.entry(given, framing.real_dates(given), self._now)
        parts = [*(row.part for row in given.on_line), *given.waiting]
        names = {part.product for part in parts}
        self._longest = given.longest or framing.longest_lengths(given)
        products = [given.line.product_named[name] for name in names]
        line, self._margins = framing.measured_line(given, products, self._longest)
        line, out = detours.with_places_kept(line, given)
        closed = {machine for machine in out if detours.is_avoidable(line, machine)}
        avoided = () if cautious else closed
        self._line = given.recall.same_as(detours.line_without(line, names, avoided))
        self._routes = {
            number: detours.around(line, route, avoided) for number, route in given.routes.items()
        }
        needs = ((part, detours.needed(line, given.steps_of(part), closed)) for part in parts if closed)
        self._blocked = {part.number: machine for part, machine in needs if machine is not None}
        self._caught = {operation.part for operation in given.open_operations if operation.machine in closed}
        for row in given.on_line:
            if detours.needed(line, given.steps_of(row.part)[len(row.starts) :], closed) is not None:
                self._caught.add(row.part.number)
        self._caught |= given.lifted
        self._returns: dict[int, Ticks] = {}
        self._dates, self._shut_out = self._entry.dates, dict[int, int]()
        # Nobody knows when a machine will be back. Work that can do without it goes first, where it may.
        if (closed or given.lifted) and (given.line.overtaking or not self._caught):
            held_up = self._blocked.keys() | self._caught
            free = [part for part in parts if part.number not in held_up]
            back = self._now + max(detours.time_for(self._line, free, given.out), 4 * given.slack, SECOND)
            self._returns = dict.fromkeys([*closed, ANYWHERE] if given.lifted else closed, back)
            if given.is_cell:
                self._shut(back)
        self._firsts = firsts.in_force(given, self._dates, self._blocked, self._now)
        self._pins = pins.in_force(given, self._entry.closed)
        self._weighted: dict[OrderKey, Dates] | None = None
        self._end = max(self._now, given.end_before - given.zero)
        self._is_first, self._recall = True, replace(given.recall)
        # Each draft asks for the same horizons, and years of a calendar cost more than the timing.
        self._windows = cache(partial(given.maintenance.windows, given.zero))
        self._absences = cache(partial(given.maintenance.absences, given.zero))

    def _shut(self, until: Ticks) -> None:
        """Parts that need a failed machine stay out of a cell, where they could only be in the way."""
        claimed = {operation.part for operation in self._given.open_operations}
        self._dates = dict(self._dates)
        for part in self._given.waiting:
            if part.number in self._blocked and part.number not in claimed:
                self._shut_out[part.number] = self._blocked[part.number]
                stated = self._dates.get(part.order_key, Dates())
                self._dates[part.order_key] = stated._replace(release=max(stated.release, until))

    def draft(
        self,
        record: PlanRecord,
        slot_starts: Mapping[SlotKey, Instant],
        *,
        slide: Ticks = 0,
        rechoose: bool = False,
        reorder: Callable[[Problem], Problem] = lambda problem: problem,
    ) -> Draft:
        """A slot gives way by up to `slide` to the operation before it, rather than push that behind itself.

        The first draft settles whether the shift is full, so that the later ones are weighed alike.
        """
        given, zero, ranks = self._given, self._given.zero, self._firsts.ranks
        gates: dict[OrderKey, Ticks] = {}

        def arrange(problem: Problem, reach: Reach) -> Problem:
            anew = (rechoose or reach.rechoose) and not self._cautious
            problem = reorder(wishes.following(problem, record, self._blocked, anew))
            problem = firsts.behind(self._steered(problem), gates)
            placed = problem.under_way.placed
            numbers = self._caught | {part.number for part in reach.caught}
            caught = {k for k, row in enumerate(placed) if row.part.number in numbers}
            problem = wishes.passing(problem, caught)
            return wishes.entered_first(problem) if given.draining else problem

        graces = given.before.graces | record.graces
        for allowance in (slide, slide, slide, 0):
            timed = self._timed(arrange, slot_starts, graces, allowance)
            if self._is_first and self._weigh_a_full_shift(timed):
                timed = self._timed(arrange, slot_starts, graces, allowance)
            for _ in ranks:
                if not (later := firsts.gates(timed.problem, timed.schedule, ranks)):
                    break
                gates.update(later)
                timed = self._timed(arrange, slot_starts, graces, allowance)
            if not (pushed := _pushed_slots(timed, zero, self._margins)):
                break
            slot_starts = {**slot_starts, **pushed}
        problem, schedule = _as_ordinary(timed.problem, timed.schedule, given.grace), timed.schedule
        problem = replace(problem, dates=self._dates if self._weighted is None else self._weighted)
        schedule = just_in_time(problem, schedule, given.slack)
        if not given.is_forecast:
            require_valid(problem, schedule)
        outlook = FOREVER if problem.horizon == FOREVER else given.now + _OUTLOOK
        returns = (zero + (self._now + back) // 2 for back in self._returns.values())
        released = [zero + self._firsts.next_release] if self._firsts.next_release < FOREVER else []
        draft = Draft(
            zero=zero,
            problem=problem,
            schedule=schedule,
            cost=cost(problem, schedule),
            is_plain=self._weighted is None and not (self._returns or self._entry.kept_out),
            windows=timed.windows,
            all_slots=timed.slots,
            margins=tuple(self._margins),
            longest=self._longest,
            expires=min([outlook, self._entry.expires, *returns, *released]),
            reach=timed.reach,
            kept_out=self._entry.kept_out,
            waves=waves_of(problem),
            shut_out=self._shut_out,
            pinned=pins.routes_of(problem, self._pins) if problem.is_flow else {},
            recall=replace(self._recall),
            ahead=firsts.last_to_enter(problem, schedule, ranks),
        )
        return _with_record(draft, given.grace)

    def _steered(self, problem: Problem) -> Problem:
        """With `cautious`, a pin moves no part that is on the line."""
        ranks, routes = self._firsts.ranks, pins.routes_of(problem, self._pins, only_outside=self._cautious)
        if problem.is_flow:
            return pins.applied(firsts.leading(problem, ranks), routes)
        return firsts.leading(pins.applied(problem, routes), ranks)

    def _timed(
        self,
        arrange: Callable[[Problem, Reach], Problem],
        slot_starts: Mapping[SlotKey, Instant],
        graces: frozenset[Grace],
        slide: Ticks,
    ) -> _Timed:
        given, zero, view = self._given, self._given.zero, self._given.maintenance
        windows: LineWindows = ()
        closed: LineWindows = ()
        slots: tuple[LiveSlot, ...] = ()

        def problem_until(horizon: Ticks, reach: Reach) -> Problem:
            nonlocal windows, closed, slots
            since = max(0, self._now - _LOOK_BACK)
            windows = self._windows(since, horizon)
            found = view.slots(zero, given.now, min(given.now, zero + since), zero + horizon)
            slots = _before(zero, [_at(slot, slot_starts.get(slot.key)) for slot in found], view.crew_of)
            closed = with_slots(windows, _as_planned(slots, zero))
            slots = self._within_lots(slots, closed)
            return arrange(self._problem(windows, self._absences(since, horizon), slots, reach), reach)

        def grace(part: Part, machine: int, window: Window) -> Ticks:
            real = next_window(closed[machine], window.start + self._margins[machine])
            if window.pause or real is None:
                return 0
            start = zero + real.start
            if (part.number, machine, start) not in graces:
                return 0
            near = [
                s
                for s in slots
                if s.machine == machine and _may_move(s) and 0 <= s.start - start <= given.grace
            ]
            return min([slide, *(slot.latest - slot.start for slot in near)]) if near else given.grace

        entries = list(view.entries.values())
        timed = partial(given_schedule, grace=grace, recall=self._recall)
        problem, schedule, reach = lay_out(
            view.calendar, entries, zero + view.skew, problem_until, self._end, self._entry.reach, timed
        )
        if not reach.caught:
            self._end = max(self._end, schedule.makespan)
        return _Timed(problem, schedule, windows, slots, reach)

    def _within_lots(self, slots: tuple[LiveSlot, ...], closed: LineWindows) -> tuple[LiveSlot, ...]:
        """A lot that is under way stands still for the slots before its end, so those stay where they are."""
        given, ends = self._given, {}
        lots = {one.part: one for one in given.open_operations if one.cycles + one.later > 1}
        if not (lots and slots):
            return slots
        for part in (*(row.part for row in given.on_line), *given.waiting):
            if one := lots.get(part.number):
                ends[one.machine] = given.zero + framing.expected_end(
                    given, one, part, closed[one.machine], None
                )
        return tuple(
            slot._replace(earliest=slot.start, latest=slot.start)
            if slot.start < ends.get(slot.machine, 0)
            else slot
            for slot in slots
        )

    def _weigh_a_full_shift(self, timed: _Timed) -> bool:
        given, self._is_first = self._given, False
        if given.shift_end is not None and given.zero + timed.schedule.makespan > given.shift_end:
            ends = order_ends(timed.schedule)
            late = {
                key for key, (due, *_) in self._dates.items() if due is not None and ends.get(key, due) > due
            }
            self._weighted = dates_in_a_full_shift(given, timed.problem, timed.schedule.parts, late)
        return self._weighted is not None

    def _problem(
        self, windows: LineWindows, absences: Absences, slots: Sequence[LiveSlot], reach: Reach
    ) -> Problem:
        given, zero, margins = self._given, self._given.zero, self._margins
        extra = {machine: [Window(self._now - 1, back)] for machine, back in self._returns.items()}
        staying = [slot for slot in slots if not _may_move(slot)]
        fixed = with_slots(windows, _as_planned(staying, zero))
        absences = given.maintenance.with_crews(absences, staying, zero)
        state, placed = framing.under_way(given, fixed, absences, self._returns)
        free = [slot for slot in slots if _may_move(slot)]
        return Problem(
            self._line,
            tuple(part for part in given.waiting if part.number not in placed and part not in reach.left_out),
            framing.guarded_windows(fixed, margins, extra, self._now),
            state,
            self._dates if self._weighted is None else self._weighted,
            tuple(framing.span_of(slot, zero, margins[slot.machine]) for slot in free),
            Choices(slots=[slot.start - zero - margins[slot.machine] for slot in free]),
            routes=self._routes,
            absences=absences,
            slot_needs=tuple(map(given.maintenance.crew_of, free)) if absences else (),
        )


def redrafted(base: Draft, schedule: Schedule, grace: Ticks, slack: Ticks) -> Draft:
    """With a search's schedule for the same problem."""
    schedule = just_in_time(base.problem, schedule, slack)
    problem = replace(
        base.problem, parts=schedule.parts[len(base.problem.under_way.placed) :], given=schedule.choices
    )
    return _with_record(
        replace(base, problem=problem, schedule=schedule, cost=cost(problem, schedule)), grace
    )


def _may_move(slot: LiveSlot) -> bool:
    return slot.earliest < slot.latest


def _at(slot: LiveSlot, start: Instant | None) -> LiveSlot:
    return slot if start is None or start > slot.latest else slot._replace(start=max(start, slot.earliest))


def _before(
    zero: Instant, slots: list[LiveSlot], crew_of: Callable[[LiveSlot], Sequence[int]]
) -> tuple[LiveSlot, ...]:
    """The planner looks no further back than time zero, and a slot that ends by then costs nothing. Those
    that share a crew follow one another, where their spans allow."""
    crew_free: dict[int, Instant] = {}
    for index, slot in sorted(enumerate(slots), key=lambda pair: not pair[1].announced):
        start = slot.start if slot.announced else slot.earliest
        if start + slot.duration > zero:
            continue
        if not slot.announced:
            start = min(max([start, *(crew_free.get(one, start) for one in crew_of(slot))]), slot.latest)
        if start + slot.duration <= zero:
            slots[index] = slot._replace(start=start, earliest=start, latest=start)
            crew_free |= {one: max(crew_free.get(one, 0), start + slot.duration) for one in crew_of(slot)}
    return tuple(slots)


def _as_planned(slots: Sequence[LiveSlot], zero: Instant) -> list[Slot]:
    return [Slot(slot.machine, slot.start - zero, slot.start - zero + slot.duration) for slot in slots]


def _is_a_lot(problem: Problem, schedule: Schedule, operation: int) -> bool:
    """It has several cycles, and stands still for a window where another operation would need grace."""
    part = schedule.parts[schedule.position_of[operation]]
    if part.pieces == 1:
        return False
    way = problem.steps_of(part)[schedule.step_of(operation)].way_on(schedule.machine_of[operation])
    return way is None or way.work(part.pieces) > way.time


def _last_before(
    problem: Problem, schedule: Schedule, windows: LineWindows, grace: Ticks
) -> Iterator[tuple[int, Window, int]]:
    """For each machine and window: the last operation before it, and each that only passes after that one."""
    starts, ends = schedule.start_of, schedule.end_of
    for machine, row in enumerate(windows):
        queue = schedule.queue(machine) if row else ()
        for window in (window for window in row if not window.pause):
            count = bisect_left(queue, min(window.start + grace + 1, window.end), key=starts.__getitem__)
            for operation in (queue[rank] for rank in reversed(range(count))):
                if not _is_a_lot(problem, schedule, operation):
                    yield machine, window, operation
                if starts[operation] < ends[operation]:
                    break
            if count == len(queue):
                break


def _pushed_slots(timed: _Timed, zero: Instant, margins: Sequence[Ticks]) -> dict[SlotKey, Instant]:
    """New starts for the slots that an operation has run into."""
    problem, schedule, pushed = timed.problem, timed.schedule, {}
    starts, ends = schedule.start_of, schedule.end_of
    free = [slot for slot in timed.slots if _may_move(slot)]
    for slot, (machine, start, until) in zip(free, schedule.slots, strict=True):
        if start < schedule.makespan:
            # A part that only passes can have begun inside the slot. One that bypasses it does not count.
            queue, bypass = schedule.queue(machine), problem.line.machines[machine].bypass
            earlier = (queue[k] for k in reversed(range(bisect_left(queue, until, key=starts.__getitem__))))
            last = next((one for one in earlier if not (bypass and starts[one] == ends[one])), None)
            end = start if last is None or _is_a_lot(problem, schedule, last) else ends[last]
            if end > start and slot.start < slot.latest:
                pushed[slot.key] = min(zero + end + margins[machine], slot.latest)
    return pushed


def _as_ordinary(problem: Problem, schedule: Schedule, grace: Ticks) -> Problem:
    """Each window yields the grace that the schedule uses. In that problem it is an ordinary plan to beat."""
    placed = problem.under_way.placed
    fixed: dict[tuple[int, Ticks], Ticks] = {}
    for machine, window, operation in _last_before(problem, schedule, problem.windows, grace):
        if schedule.end_of[operation] > window.start and not schedule.has_begun(operation, problem.under_way):
            fixed.setdefault((machine, window.start), schedule.end_of[operation])
    windows = tuple(
        merge(w._replace(start=fixed.get((machine, w.start), w.start)) for w in row) if fixed else row
        for machine, row in enumerate(problem.windows)
    )
    return replace(problem, parts=schedule.parts[len(placed) :], windows=windows, given=schedule.choices)


def _with_record(draft: Draft, grace: Ticks) -> Draft:
    """Notes its choices in a form that outlasts positions: by part number, and on the line's clock."""
    line, schedule, zero = draft.problem.line, draft.schedule, draft.zero
    free = [slot.key for slot in draft.all_slots if _may_move(slot)]
    starts = {
        key: zero + slot.start + draft.margins[slot.machine]
        for key, slot in zip(free, schedule.slots, strict=True)
    }
    slots = tuple(slot._replace(start=starts.get(slot.key, slot.start)) for slot in draft.all_slots)
    closed = with_slots(draft.windows, _as_planned(slots, zero))
    graces = frozenset(
        Grace(schedule.parts[schedule.position_of[operation]].number, machine, zero + window.start)
        for machine, window, operation in _last_before(draft.problem, schedule, closed, grace)
    )
    record = wishes.record_of(line, schedule, graces)
    starts = {slot.key: slot.start for slot in slots if _may_move(slot) or not slot.announced}
    return replace(draft, all_slots=slots, slots=starts, record=record)
