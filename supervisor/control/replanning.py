"""Decides when the plan is retimed, when the planner is asked, and what becomes of its answer."""

from dataclasses import dataclass, replace
from enum import Enum, auto

from supervisor.control.effects import CancelSearch, Retime, Search
from supervisor.control.grace import record_of
from supervisor.control.retiming import Course, Proposal, retime
from supervisor.control.state import SLACK, State
from supervisor.model.calendar import Basis
from supervisor.model.plan import Plan
from supervisor.model.problem import PlacedPart
from supervisor.model.ticks import FOREVER, HOUR, MILLISECOND, MINUTE, SECOND, Instant, Ticks, units_text

_QUICK_S = 0.3
_ENTRY_PAUSE = 500 * MILLISECOND
_RETIME_GAP = 250 * MILLISECOND
_RETIME_GAP_AN_OPERATION = 200
"""Retiming shares the interpreter with the loop. This keeps it to a few percent of the time."""
_QUICK_GAP = 2 * SECOND
_LONGEST_GAP = MINUTE
_RETRY = 5 * SECOND
_OUTLOOK = 12 * HOUR


class Round(Enum):
    FIRST = auto()
    """The line waits for it."""
    QUICK = auto()
    """Short enough to choose the very next part."""
    FULL = auto()
    """Leaves in place the parts that will start while it runs."""


@dataclass(frozen=True)
class _Asked:
    search: Search
    course: Course
    pinned: int
    """How many parts of the timetable it may not move."""


class Replanner:
    def __init__(self, state: State) -> None:
        self._state = state
        self._rounds: list[Round] = []
        self._asked: _Asked | None = None
        self._proposal: Proposal | None = None
        self._retiming: Retime | None = None
        self._unsearched = False
        self._retimed_at = self._quick_at = self._full_at = self._retry_at = 0
        self._stuck = 0
        """How many retimings in a row found that nothing had moved."""
        self._failures = 0
        self._moves_at_retiming = self._moves_at_full = -1

    def changed(self, now: Instant, *, pause_entry: bool = True) -> None:
        """The problem is no longer the same. Retime at once, and then search."""
        state = self._state
        if self._asked:
            state.effects.append(CancelSearch())
        self._asked = self._proposal = self._retiming = None
        state.install(retime(state.situation(now)), chosen=True)
        self._retimed_at, self._stuck = now, 0
        self._rounds = [Round.QUICK, Round.FULL] if state.first_plan_ready else [Round.FIRST]
        # A busy first machine needs no pause, and so the time from its end to its next start has none.
        if pause_entry and not state.holds_head(0) and not state.planner_fault:
            state.entry_closed_until = now + state.real(_ENTRY_PAUSE)
        self._ask(now)

    def set_zero(self, now: Instant) -> None:
        state, course = self._state, self._state.course
        state.save_period(replace(state.period, zero=now))
        # Both of these were worked out from a provisional zero.
        by_the_clock = any(e.window and e.window.basis is not Basis.ZERO for e in state.book.entries)
        if by_the_clock or self._asked or self._retiming:
            self.changed(now)
            return
        record = record_of(course.timetable, course.windows, now)
        state.course, state.rights = replace(course, zero=now, record=record), record
        state.save(record)

    def tick(self, now: Instant) -> None:
        state = self._state
        under_way = state.period.zero is not None and state.first_plan_ready
        if under_way and self._retiming is None and self._retiming_is_due(now):
            moves = self._moves()
            self._stuck = self._stuck + 1 if moves == self._moves_at_retiming else 0
            self._moves_at_retiming = moves
            self._retime(now)
        if (
            self._unsearched
            and not (self._rounds or self._asked)
            and self._past(self._quick_at, _QUICK_GAP, now)
        ):
            self._rounds = [Round.QUICK]
            if self._moves() != self._moves_at_full and self._past(self._full_at, _LONGEST_GAP, now):
                self._rounds.append(Round.FULL)
        self._ask(now)

    def retimed(self, request: Retime, course: Course, now: Instant) -> None:
        if request is not self._retiming:
            return
        state, situation = self._state, request.situation
        self._retiming, self._retimed_at = None, now
        since = slice(situation.entered, state.entered)
        if course.timetable.parts[since] == state.progress.parts[since]:
            reordered = situation.proposal is not None and course.timetable.parts != state.progress.parts
            state.install(course, chosen=reordered)
            self._unsearched = self._unsearched or situation.proposal is None
            if reordered and state.first_plan_ready:
                state.tell(f"a better order is in force: {self.summary()}")
            else:
                state.tell(f"retimed: {self.summary()}", "debug")
        if self._proposal:
            self._retime(now)
        self._ask(now)

    def searched(self, search: Search, plan: Plan, now: Instant) -> None:
        asked, state = self._asked, self._state
        if asked is None or asked.search is not search:
            return
        self._asked, self._failures, state.planner_fault, state.stirred = None, 0, None, True
        bound = plan.lower_bound if asked.pinned <= max(state.entered, _entered(asked.course)) else 0
        if plan.makespan < asked.course.timetable.makespan:
            self._proposal = Proposal(asked.course, plan.timetable, bound)
            if self._retiming is None:
                self._retime(now)
        elif state.course.early_ends == asked.course.early_ends:
            bound = min(max(bound, state.course.lower_bound), state.course.timetable.makespan)
            state.course = replace(state.course, lower_bound=bound)
            if state.course.timetable is state.promised.timetable:
                state.promised = state.course
        self._ask(now)

    def search_failed(self, search: Search, reason: str, now: Instant) -> None:
        state = self._state
        if self._asked is None or self._asked.search is not search:
            return
        state.tell(f"the planner failed, and the line goes on with the plan that it has: {reason}", "warning")
        self._asked, self._rounds, state.planner_fault = None, [Round.QUICK, Round.FULL], reason
        self._retry_at = now + state.real(min(_RETRY * (2**self._failures - 1), _LONGEST_GAP))
        self._failures = min(self._failures + 1, 8)
        self._ask(now)

    def makespan(self, now: Instant) -> Ticks:
        """In the present order. The plan in force can be a minute behind a line that stands."""
        state = self._state
        behind = state.period.zero is not None and self._drifted(now)
        return (retime(state.situation(now)) if behind else state.course).timetable.makespan

    def summary(self) -> str:
        course, unit = self._state.course, self._state.plant.time_unit
        makespan, bound = course.timetable.makespan, course.lower_bound
        proof = "proven optimal" if bound == makespan else f"lower bound {units_text(bound, unit)}"
        late = f"; {course.past_shift_end} parts will not fit in the shift" if course.past_shift_end else ""
        return f"makespan {units_text(makespan, unit)}, {proof}{late}"

    def _retime(self, now: Instant) -> None:
        state, proposal, self._proposal = self._state, self._proposal, None
        # A bound stays true while things only get later.
        bound = 0 if state.ahead else state.course.lower_bound
        if proposal and proposal.course.early_ends == state.early_ends:
            bound = max(bound, proposal.lower_bound)
        situation = replace(state.situation(now), known_bound=bound, proposal=proposal)
        if state.period.zero is None:
            situation = replace(situation, zero=state.course.zero, now=state.course.zero)
        self._retiming = Retime(situation)
        state.effects.append(self._retiming)

    def _ask(self, now: Instant) -> None:
        state = self._state
        if self._asked or self._retiming:
            return
        if state.course.lower_bound == state.course.timetable.makespan or state.finished:
            self._rounds, self._unsearched, state.planner_fault = [], False, None
        if not state.first_plan_ready and Round.FIRST not in self._rounds:
            state.first_plan_ready = True
            state.tell(f"plan for {len(state.progress.parts)} parts: {self.summary()}")
        if state.entry_closed_until and (self._rounds[:1] != [Round.QUICK] or state.planner_fault):
            state.entry_closed_until, state.stirred = 0, True
        if self._rounds and now >= self._retry_at:
            self._search(self._rounds.pop(0), now)

    def _search(self, kind: Round, now: Instant) -> None:
        state, course, options = self._state, self._state.course, self._state.options
        pinned, limit_s, self._unsearched = max(state.entered, _entered(course)), options.time_limit_s, False
        if kind is Round.QUICK:
            self._quick_at, limit_s = now, min(limit_s, _QUICK_S)
        elif kind is Round.FULL:
            self._full_at, self._moves_at_full = now, self._moves()
            starts = course.timetable.starts
            if pinned < len(starts) and not state.line.held and state.period.zero is not None:
                # On a fast line the search is cut short, so that three quarters of the parts stay free.
                quarter = course.zero + starts[pinned + (len(starts) - pinned) // 4][0] - now
                limit_s = min(limit_s, max(_QUICK_S, quarter / state.real(SECOND)))
                end = now + state.real(round(limit_s * SECOND)) - course.zero
                while pinned < len(starts) and starts[pinned][0] < end:
                    pinned += 1
        problem, count = course.problem, pinned - _entered(course)
        if count >= len(problem.parts):
            self._ask(now)
            return
        placed = problem.under_way.placed + tuple(map(PlacedPart, problem.parts[:count]))
        problem = replace(
            problem, parts=problem.parts[count:], under_way=replace(problem.under_way, placed=placed)
        )
        solver = options.solver if kind is Round.FIRST else "auto"
        search = Search(problem, solver, limit_s, background=kind is Round.FULL)
        self._asked = _Asked(search, course, pinned)
        state.effects.append(search)

    def _retiming_is_due(self, now: Instant) -> bool:
        state, course = self._state, self._state.course
        if course.horizon != FOREVER and now - course.zero > course.problem.under_way.now + _OUTLOOK:
            return True
        gap = max(_RETIME_GAP, len(course.timetable.parts) * len(state.machines) * _RETIME_GAP_AN_OPERATION)
        if self._moves() == self._moves_at_retiming:
            gap = max(gap, min(gap << min(self._stuck, 8), _LONGEST_GAP))
        if state.line.held:
            gap = _LONGEST_GAP
        return self._past(self._retimed_at, gap, now) and self._drifted(now)

    def _drifted(self, now: Instant) -> bool:
        progress, course, slack = self._state.progress, self._state.course, self._state.real(SLACK)
        for real, planned in (
            (progress.starts, course.timetable.starts),
            (progress.ends, course.timetable.ends),
        ):
            for j, times in enumerate(real):
                k = len(times)
                if k and abs(times[-1] - course.zero - planned[k - 1][j]) > slack:
                    return True
                if k < len(planned) and now - course.zero - planned[k][j] > slack:
                    return True
        return False

    def _moves(self) -> int:
        return sum(map(len, self._state.progress.starts)) + sum(map(len, self._state.progress.ends))

    def _past(self, since: Instant, gap: Ticks, now: Instant) -> bool:
        return now - since >= self._state.real(gap)


def _entered(course: Course) -> int:
    return course.finished + len(course.problem.under_way.placed)
