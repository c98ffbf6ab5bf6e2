"""Which search is due, and what the planner is asked for it."""

from enum import Enum, auto
from typing import NamedTuple

from supervisor.control.plan import ActivePlan
from supervisor.control.replanning.kept import Frozen, Kept
from supervisor.control.replanning.requests import CancelSearch, Search
from supervisor.control.site import Site
from supervisor.model.ticks import MINUTE, SECOND, Instant

_QUICK_S = 0.3
_LEAD_AN_OPERATION = 30
"""A search leaves alone what will start before its result can be timed and in force."""
_QUICK_GAP, _FULL_GAP = 2 * SECOND, MINUTE
"""The least real time between two searches that only follow slips."""
_RETRY = 5 * SECOND


class DueSearch(Enum):
    FIRST = auto()
    """The line waits for it."""
    BOTH = auto()
    """A quick one, and then a full one."""
    QUICK = auto()
    """Short enough to choose the very next part."""
    FULL = auto()
    """Leaves in place the operations that will start while it runs."""
    LATER = auto()
    """The line has slipped, but the last search is too recent."""
    NONE = auto()


class SearchCause(Enum):
    OPENED = auto()
    """The problem has changed, and the line has no plan to start on."""
    CHANGED = auto()
    SLIPPED = auto()
    RESTED = auto()
    RESTED_LONG = auto()
    ASKED = auto()
    FAILED = auto()
    PROVEN = auto()


_ALWAYS = {
    SearchCause.OPENED: DueSearch.FIRST,
    SearchCause.CHANGED: DueSearch.BOTH,
    SearchCause.FAILED: DueSearch.BOTH,
    SearchCause.PROVEN: DueSearch.NONE,
}
_NEXT = {
    DueSearch.FIRST: _ALWAYS | {SearchCause.ASKED: DueSearch.NONE},
    DueSearch.BOTH: _ALWAYS | {SearchCause.ASKED: DueSearch.FULL},
    DueSearch.QUICK: _ALWAYS | {SearchCause.ASKED: DueSearch.NONE},
    DueSearch.FULL: _ALWAYS | {SearchCause.ASKED: DueSearch.NONE},
    DueSearch.LATER: _ALWAYS | {SearchCause.RESTED: DueSearch.QUICK, SearchCause.RESTED_LONG: DueSearch.BOTH},
    DueSearch.NONE: _ALWAYS | {SearchCause.SLIPPED: DueSearch.LATER},
}
"""Any other event leaves what is due as it is."""


class AskedSearch(NamedTuple):
    search: Search
    base: ActivePlan


def kept_in(plan: ActivePlan, at: Instant, settled: int) -> Kept | None:
    """What a search of this plan must leave alone, if its result comes `at` that time."""
    draft, frozen = plan.draft, plan.given.frozen
    if not (draft.pinned or draft.ahead or (frozen and settled)):
        return None
    entries = (plan.schedule.start_of[plan.schedule.firsts[plan.position_of[n]]] for n in draft.ahead)
    until = at - plan.zero + frozen if frozen else 0
    return Kept(draft.pinned, max(entries, default=-1) + 1, Frozen(until, settled))


class Searches:
    """`moves` is a number that rises whenever an operation is offered or ends."""

    def __init__(self, site: Site, event: SearchCause) -> None:
        self._site, self.due = site, _ALWAYS[event]
        self.asked: AskedSearch | None = None
        self.fault: str | None = None
        self.follow_a_slip = False
        """The last searches came of no change."""
        self._failures = self._retry_at = self._quick_at = self._full_at = 0
        self._moves_at_full = -1

    def note(self, event: SearchCause) -> None:
        self.due = _NEXT[self.due].get(event, self.due)

    def start_again(self, event: SearchCause) -> None:
        if self.asked:
            self._site.outbox.effects.append(CancelSearch())
        self.asked, self.follow_a_slip = None, False
        self.note(event)

    def tick(self, moves: int, now: Instant) -> None:
        if (
            self.due is not DueSearch.LATER
            or self.asked
            or now - self._quick_at < self._site.real(_QUICK_GAP)
        ):
            return
        is_long = moves != self._moves_at_full and now - self._full_at >= self._site.real(_FULL_GAP)
        self.note(SearchCause.RESTED_LONG if is_long else SearchCause.RESTED)
        self.follow_a_slip = True

    def answered(self) -> None:
        self.asked, self.fault, self._failures = None, None, 0

    def failed(self, reason: str, now: Instant) -> None:
        self.asked, self.fault = None, reason
        self._retry_at = now + self._site.real(min(_RETRY * (2**self._failures - 1), _FULL_GAP))
        self._failures = min(self._failures + 1, 8)
        self.note(SearchCause.FAILED)

    def skip_if_needless(self, plan: ActivePlan) -> None:
        """A proof leaves only the changes of product to lessen, and slots to bring forward.

        It says nothing of the waves before the last.
        """
        if not plan.optimal or plan.draft.waves:
            return
        unannounced = any(not slot.announced and slot.earliest < slot.latest for slot in plan.draft.all_slots)
        products = len({part.product for part in plan.problem.parts[:1000]})
        batchable = products > 1 and plan.draft.cost.changes > products * len(plan.queues)
        if self.follow_a_slip or self.due is DueSearch.FULL or not (unannounced or batchable):
            self.fault = None
            self.note(SearchCause.PROVEN)

    def ask(self, plan: ActivePlan, moves: int, settled: int, now: Instant) -> None:
        site, due = self._site, self.due
        if due in (DueSearch.NONE, DueSearch.LATER) or now < self._retry_at:
            return
        is_moving = site.period.zero is not None and not site.record.held
        limit_s, lead = site.options.time_limit_s, plan.shown.firsts[-1] * _LEAD_AN_OPERATION
        if lead <= _QUICK_S * SECOND:
            lead = 0
        if due is DueSearch.FULL:
            self._full_at, self._moves_at_full = now, moves
            limit_s = min(limit_s, self._quarter_s(plan, now)) if is_moving else limit_s
            lead += round(limit_s * SECOND)
        elif due is not DueSearch.FIRST:
            self._quick_at, limit_s = now, min(limit_s, _QUICK_S)
        freezes = lead and is_moving and due is not DueSearch.FIRST
        frozen_until = now + site.real(lead) - plan.zero if freezes else 0
        kept = kept_in(plan, now + site.real(max(lead, round(limit_s * SECOND))) + plan.given.slack, settled)
        solver = site.options.solver if due is DueSearch.FIRST and kept is None else "auto"
        background = due is DueSearch.FULL or self.follow_a_slip
        search = Search(plan.problem, plan.schedule, frozen_until, solver, limit_s, background, kept)
        self.asked = AskedSearch(search, plan)
        self.note(SearchCause.ASKED)
        site.outbox.effects.append(search)

    def _quarter_s(self, plan: ActivePlan, now: Instant) -> float:
        """On a fast line the search is cut short, so that three quarters of the parts stay free."""
        starts, entered = plan.schedule.part_starts, len(plan.problem.under_way.placed)
        if entered == len(starts):
            return self._site.options.time_limit_s
        quarter = plan.zero + starts[entered + (len(starts) - entered) // 4] - now
        return max(_QUICK_S, quarter / self._site.real(SECOND))
