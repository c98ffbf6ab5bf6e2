"""Decides when the plan is retimed, when the planner is asked, and what becomes of its answer."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto

from supervisor.control.dispatch.dispatcher import Dispatcher
from supervisor.control.outbox import CancelSearch, Retime, Search
from supervisor.control.replanning.drift import has_drifted
from supervisor.control.replanning.plan import ActivePlan, Draft, Proposal, ReplanInput
from supervisor.model.plan import OrderEnd, Plan
from supervisor.model.ticks import MILLISECOND, MINUTE, SECOND, Instant, Ticks, units_text

_QUICK_S = 0.3
_ENTRY_PAUSE = 500 * MILLISECOND
_GAP_AN_OPERATION = 200
"""Retiming shares the interpreter with the loop. This keeps it to a few percent of the time."""
_LEAD_AN_OPERATION = 30
"""A search leaves alone what will start before its result can be timed and in force."""
_QUICK_GAP = 2 * SECOND
_LONGEST_GAP = MINUTE
_RETRY = 5 * SECOND
_LEAST_GAIN, _LEAST_GAIN_AFTER_A_SLIP = 0.001, 0.005


class Round(Enum):
    FIRST = auto()
    """The line waits for it."""
    QUICK = auto()
    """Short enough to choose the very next part."""
    FULL = auto()
    """Leaves in place the operations that will start while it runs."""


@dataclass(frozen=True)
class _Asked:
    search: Search
    base: ActivePlan


class Replanner:
    def __init__(
        self, dispatcher: Dispatcher, observe: Callable[[Instant], ReplanInput], now: Instant
    ) -> None:
        """`observe` gives the line's state. The dispatcher has its first plan."""
        self._dispatcher, self._observe = dispatcher, observe
        self._site, self._pacing = dispatcher.view.site, dispatcher.view.pacing
        self.fault: str | None = None
        self.early_ends = 0
        self.changes = self.changes_in_force = self.changes_searched = 0
        """How often the problem has changed; how many of those the plan knows; and a quick search."""
        self.promised = self.plan
        """The last plan that was chosen, as against one that only followed a slip."""
        self.late: Sequence[OrderEnd] = ()
        """As the plan had it when a search had last looked."""
        self._rounds = self._rounds_after_a_change()
        self._asked: _Asked | None = None
        self._concluded: Draft | None = None
        self._proposal: Proposal | None = None
        self._retiming: tuple[Retime, int] | None = None
        self._rechoose = self._unsearched = self._steady = self._paced = False
        self._retimed_at, self._quick_at, self._full_at, self._retry_at = now, 0, 0, 0
        self._stuck = self._failures = 0
        """How many retimings in a row found that nothing had moved, and how many searches in a row failed."""
        self._moves_at_retiming = self._moves_at_full = -1
        self._install(self.plan, now, chosen=True)
        self._ask(now)

    @property
    def plan(self) -> ActivePlan:
        return self._dispatcher.view.queues.plan

    def changed(self, now: Instant, *, rechoose: bool = False) -> None:
        """The problem is no longer the same. Retime, and then search. The guards know already."""
        pacing = self._pacing
        if self._asked:
            self._site.outbox.effects.append(CancelSearch())
        self._asked = self._proposal = None
        self.changes += 1
        self._rounds, self._stuck, self._steady = self._rounds_after_a_change(), 0, False
        self._rechoose, pacing.delays_waived = self._rechoose or rechoose, True
        # A busy first stage needs no pause, and so the time from its end to its next start has none.
        line = self._site.line
        first_stage = range(len(line.machines)) if line.has_routes else line.stages[0].machines
        if not self.fault and any(self._dispatcher.view.machines[m].claimed is None for m in first_stage):
            pacing.entry_closed_until = now + self._site.real(_ENTRY_PAUSE)
        # One that only follows a slip is given up. Another is waited for, or changes could starve them all.
        if self._retiming is None or not self._retiming[0].given.changed:
            self._retime(now)

    def ended(self, *, early: bool, paced: bool) -> None:
        self.early_ends += early or paced
        self._paced = self._paced or paced
        self._pacing.delays_waived = self._pacing.delays_waived or early

    def set_zero(self, now: Instant, *, by_the_clock: bool) -> None:
        """Until now the plan has counted from a provisional time zero."""
        if by_the_clock or self._asked or self._retiming:
            self.changed(now)
            return
        plan, by = self.plan, now - self.plan.zero
        graces = frozenset(
            grace._replace(window_start=grace.window_start + by) for grace in plan.record.graces
        )
        slots = {key: start + by for key, start in plan.draft.slots.items()}
        draft = replace(plan.draft, zero=now, slots=slots, record=replace(plan.record, graces=graces))
        moved = {key: [start + by for start in starts] for key, starts in plan.graces.items()}
        self._install(replace(plan, draft=draft, graces=moved), now, chosen=True, renewed=False)
        self._ask(now)

    def tick(self, now: Instant) -> None:
        under_way = self._site.period.zero is not None and self._pacing.first_plan_ready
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
            self._rounds, self._steady = [Round.QUICK], True
            if self._moves() != self._moves_at_full and self._past(self._full_at, _LONGEST_GAP, now):
                self._rounds.append(Round.FULL)
        self._ask(now)

    def retimed(self, request: Retime, plans: Sequence[ActivePlan], now: Instant) -> None:
        if self._retiming is None or request is not self._retiming[0]:
            return
        (_, changes), self._retiming, self._retimed_at = self._retiming, None, now
        plan = next((plan for plan in plans if self._can_install(plan, now)), None)
        if plan is not None:
            self.changes_in_force = changes
            self._install(plan, now, chosen=plan.reordered or request.given.changed)
            self._unsearched = self._unsearched or not (request.given.proposal or request.given.changed)
            if request.given.proposal and plan.reordered and self._pacing.first_plan_ready:
                self._site.outbox.tell(f"a better order is in force: {self.summary()}")
            else:
                self._site.outbox.tell(f"retimed: {self.summary()}", "debug")
        elif plans:
            self._rechoose, self._unsearched = self._rechoose or request.given.rechoose, True
        if self.changes_searched == self.changes:
            self.late = self.plan.late
        if self._proposal or self.changes_in_force != self.changes:
            self._retime(now, steady=plan is None and bool(plans))
        self._ask(now)

    def awaits(self, search: Search) -> bool:
        return self._asked is not None and self._asked.search is search

    def searched(self, search: Search, plan: Plan, whole: bool, now: Instant) -> None:
        """`whole` says that no operation was left in place that had not begun."""
        asked = self._asked
        if asked is None or asked.search is not search:
            return
        self._asked, self._failures, self.fault, self._site.outbox.needs_dispatch = None, 0, None, True
        proposal, base = Proposal(asked.base, plan, whole), asked.base
        if self.plan.draft is base.draft:
            promised = self.promised.draft is base.draft
            self._dispatcher.view.queues.plan = proposal.proven(self.plan)
            self.promised = self.plan if promised else self.promised
        if plan.schedule != base.schedule:
            self._proposal = proposal
            if self._retiming is None:
                self._retime(now)
        self._ask(now)

    def search_failed(self, search: Search, reason: str, now: Instant) -> None:
        if not self.awaits(search):
            return
        sentence = f"the planner failed, and the line goes on with the plan that it has: {reason}"
        self._site.outbox.tell(sentence, "warning")
        self._asked, self._rounds, self.fault = None, [Round.QUICK, Round.FULL], reason
        self._retry_at = now + self._site.real(min(_RETRY * (2**self._failures - 1), _LONGEST_GAP))
        self._failures = min(self._failures + 1, 8)
        self._ask(now)

    def observed(self, now: Instant) -> ReplanInput:
        """The line's state, with the choices of the plan in force."""
        plan, given = self.plan, self._observe(now)
        # Slots that are stored need no wish, and one from another period or time zero would be wrong.
        slots = (
            {}
            if self._site.period.zero is not None
            else {k: at + given.zero - plan.zero for k, at in plan.draft.slots.items()}
        )
        return replace(
            given,
            before=plan.record,
            slots_before=slots,
            end_before=0 if plan.draft.reach.caught else plan.zero + plan.makespan,
            early_ends=self.early_ends,
            to_lift=tuple(part.number for part in plan.deadlock.lift) if plan.deadlock else (),
        )

    def is_true(self, now: Instant) -> bool:
        """The plan in force can be a minute behind a line that stands."""
        current = self.changes_in_force == self.changes
        return current and (self._site.period.zero is None or not has_drifted(self._dispatcher.view, now))

    def summary(self) -> str:
        plan, unit = self.plan, self._site.plant.time_unit
        proof = "proven optimal" if plan.optimal else f"lower bound {units_text(plan.lower_bound, unit)}"
        tardy = f", tardiness {units_text(plan.tardiness, unit)}" if plan.tardiness else ""
        late = f"; {plan.past_shift_end} parts will not fit in the shift" if plan.past_shift_end else ""
        return f"makespan {units_text(plan.makespan, unit)}{tardy}, {proof}{late}"

    def _rounds_after_a_change(self) -> list[Round]:
        return [Round.QUICK, Round.FULL] if self._pacing.first_plan_ready else [Round.FIRST]

    def _retime(self, now: Instant, *, steady: bool = False) -> None:
        plan, proposal, self._proposal = self.plan, self._proposal, None
        changed = self.changes_in_force != self.changes
        # A bound stays true while things only get later.
        bound = 0 if changed or self.early_ends > plan.given.early_ends else plan.lower_bound
        if proposal and proposal.base.given.early_ends == self.early_ends:
            bound = max(bound, proposal.plan.lower_bound * (proposal.whole and proposal.base.draft.is_plain))
        gain = _LEAST_GAIN_AFTER_A_SLIP if self._steady else _LEAST_GAIN * self._pacing.first_plan_ready
        given = replace(
            self.observed(plan.zero if self._site.period.zero is None and not changed else now),
            longest=() if changed else plan.draft.longest,
            changed=changed,
            rechoose=self._rechoose,
            least_gain=gain,
            steady=self._steady or steady,
            known_bound=bound,
            proposal=proposal,
        )
        self._retiming, self._rechoose, self._paced = (Retime(given), self.changes), False, False
        self._site.outbox.effects.append(self._retiming[0])

    def _can_install(self, plan: ActivePlan, now: Instant) -> bool:
        view, zero = self._dispatcher.view, self._site.period.zero
        if (zero is not None and plan.zero != zero) or not view.maintenance.may_place(plan.draft.slots, now):
            return False
        for slot in plan.draft.all_slots:
            # An operation that began meanwhile, behind a slot that is new, would take that slot's time.
            work = view.claimed_work(slot.machine) if slot.key in plan.draft.slots else None
            operation = work and plan.operation(work.visit)
            if operation is not None and slot.start + slot.duration > now:
                start = plan.schedule.start_of[operation]
                if plan.zero + start > slot.start >= plan.given.now and start > plan.problem.under_way.now:
                    return False
        return self._dispatcher.can_follow(plan)

    def _install(self, plan: ActivePlan, now: Instant, *, chosen: bool, renewed: bool = True) -> None:
        """A chosen plan is stored; one that only follows a slip need not be, unless its order is a cell's."""
        site = self._site
        if plan.setback:
            site.outbox.tell(f"by a fault of ours, the plan keeps only its sequence: {plan.setback}", "error")
        if plan.failure:
            site.outbox.tell(
                f"by a fault of ours, there is no plan, so nothing starts: {plan.failure}", "error"
            )
        self._dispatcher.follow(plan)
        self._dispatcher.view.maintenance.place(plan.draft.slots, now, searched=False)
        self._pacing.delays_waived = (
            self.changes_in_force != self.changes or self.early_ends > plan.given.early_ends
        )
        if chosen:
            self.promised = plan
        if self.changes_in_force == self.changes:
            self._pacing.order_is_void = False
        if (chosen or plan.given.is_cell) and not plan.failure:
            site.outbox.save(plan.record)
        if renewed:
            site.save_record(
                replace(site.record, revision=site.record.revision + 1, time_unit=site.plant.time_unit)
            )
            self._dispatcher.totals["replans"] += 1

    def _ask(self, now: Instant) -> None:
        pacing, plan = self._pacing, self.plan
        if self._asked or self._retiming:
            return
        if not self._is_worth_a_search(plan):
            self._rounds, self._unsearched, self.fault = [], False, None
        if not pacing.first_plan_ready and Round.FIRST not in self._rounds:
            pacing.first_plan_ready = True
            self._site.outbox.tell(f"plan for {len(plan.shown.parts)} parts: {self.summary()}")
        if self.fault or not {Round.FIRST, Round.QUICK} & {*self._rounds}:
            self._conclude(now)
        if self._rounds and now >= self._retry_at:
            self._search(self._rounds.pop(0), now)

    def _is_worth_a_search(self, plan: ActivePlan) -> bool:
        """A proof leaves only the changes of product to lessen, and slots to bring forward.

        It says nothing of the waves before the last.
        """
        if not plan.optimal or plan.draft.waves:
            return True
        unannounced = any(not slot.announced and slot.earliest < slot.latest for slot in plan.draft.all_slots)
        products = len({part.product for part in plan.problem.parts[:1000]})
        batchable = products > 1 and plan.draft.cost.changes > products * len(plan.queues)
        return not self._steady and Round.FULL not in self._rounds[:1] and (unannounced or batchable)

    def _conclude(self, now: Instant) -> None:
        """A search has looked at the plan, or none will soon, so what it says can be relied on."""
        plan, outbox = self.plan, self._site.outbox
        if self._concluded is not plan.draft or self.changes_searched != self.changes_in_force:
            self._concluded, self.changes_searched, self.late = plan.draft, self.changes_in_force, plan.late
            self._dispatcher.view.maintenance.place(plan.draft.slots, now, searched=True)
            self._pacing.entry_closed_until, outbox.needs_dispatch = 0, True

    def _search(self, kind: Round, now: Instant) -> None:
        site, plan = self._site, self.plan
        limit_s, self._unsearched = site.options.time_limit_s, False
        lead = self._operations() * _LEAD_AN_OPERATION
        lead *= lead > _QUICK_S * SECOND
        if kind is Round.QUICK:
            self._quick_at, limit_s = now, min(limit_s, _QUICK_S)
        elif kind is Round.FULL:
            self._full_at, self._moves_at_full = now, self._moves()
            starts, entered = plan.schedule.part_starts, len(plan.problem.under_way.placed)
            if entered < len(starts) and self._is_moving():
                # On a fast line the search is cut short, so that three quarters of the parts stay free.
                quarter = plan.zero + starts[entered + (len(starts) - entered) // 4] - now
                limit_s = min(limit_s, max(_QUICK_S, quarter / site.real(SECOND)))
            lead += round(limit_s * SECOND)
        frozen_until = (
            now + site.real(lead) - plan.zero if lead and kind is not Round.FIRST and self._is_moving() else 0
        )
        solver = site.options.solver if kind is Round.FIRST else "auto"
        search = Search(
            plan.problem, plan.schedule, frozen_until, solver, limit_s, background=kind is Round.FULL
        )
        self._asked = _Asked(search, plan)
        site.outbox.effects.append(search)

    def _is_moving(self) -> bool:
        return self._site.period.zero is not None and not self._site.record.held

    def _retiming_is_due(self, now: Instant) -> bool:
        if now >= self.plan.draft.expires:
            return True
        gap = max(self._site.options.retiming_gap, self._operations() * _GAP_AN_OPERATION)
        if self._moves() == self._moves_at_retiming:
            gap = max(gap, min(gap << min(self._stuck, 8), _LONGEST_GAP))
        if self._site.record.held:
            gap = max(gap, _LONGEST_GAP)
        return self._past(self._retimed_at, gap, now) and (
            self._paced or has_drifted(self._dispatcher.view, now)
        )

    def _operations(self) -> int:
        return self.plan.shown.firsts[-1]

    def _moves(self) -> int:
        return self._dispatcher.claims + self._dispatcher.totals["operations"]

    def _past(self, since: Instant, gap: Ticks, now: Instant) -> bool:
        return now - since >= self._site.real(gap)
