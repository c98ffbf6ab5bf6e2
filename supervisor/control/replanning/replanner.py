"""Decides when the plan is retimed, when the planner is asked, and what becomes of its answer."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from supervisor.control.dispatch.dispatcher import Dispatcher
from supervisor.control.plan import ActivePlan, Draft, Proposal, ReplanInput
from supervisor.control.replanning import forecast
from supervisor.control.replanning.drift import Drift, has_drifted
from supervisor.control.replanning.requests import Retime, Search
from supervisor.control.replanning.searches import DueSearch, SearchCause, Searches
from supervisor.model.plans.plan import OrderEnd, Plan
from supervisor.model.ticks import MILLISECOND, Instant, units_text

_ENTRY_PAUSE = 500 * MILLISECOND
_LEAST_GAIN, _LEAST_GAIN_AFTER_A_SLIP = 0.001, 0.005


class Replanner:
    def __init__(
        self, dispatcher: Dispatcher, observe: Callable[[Instant], ReplanInput], now: Instant
    ) -> None:
        """`observe` gives the line's state. The dispatcher has its first plan."""
        self._dispatcher, self._observe = dispatcher, observe
        self._site, self._pacing = dispatcher.view.site, dispatcher.view.pacing
        self._searches, self._drift = Searches(self._site, self._change()), Drift(dispatcher.view, now)
        self.early_ends = 0
        self.changes = self.changes_in_force = self.changes_searched = 0
        """How often the problem has changed; how many of those the plan knows; and a quick search."""
        self._changes_but_added = 0
        """Their number after the last one that did more than add parts."""
        self.promised = self.plan
        """The last plan that was chosen, as against one that only followed a slip."""
        self.late: Sequence[OrderEnd] = ()
        """As the plan had it when a search had last looked."""
        self._concluded: Draft | None = None
        self._proposal: Proposal | None = None
        self._retiming: tuple[Retime, int] | None = None
        self._rechoose = False
        self._settled = self.plan.given.settled
        self._install(self.plan, now, chosen=True)
        self._ask(now)

    @property
    def plan(self) -> ActivePlan:
        return self._dispatcher.view.queues.plan

    @property
    def fault(self) -> str | None:
        """Why the last search failed."""
        return self._searches.fault

    def changed(self, now: Instant, *, rechoose: bool = False, only_added: bool = False) -> None:
        """The problem is no longer the same. Retime, and then search. The guards know already.

        `only_added` says that all that is new are more parts of a product in work, with no release.
        """
        self._searches.start_again(self._change())
        self.changes += 1
        if not only_added:
            self._changes_but_added = self.changes
        self._proposal, self._drift.stuck = None, 0
        if rechoose:
            self._settled, self._rechoose = 0, True
        self._pacing.delays_waived = True
        self._pause_entry(now)
        # A retiming under way that only follows a slip is replaced. One that follows a change is left to
        # finish, or a steady stream of changes would keep any plan from coming into force.
        if self._retiming is None or not self._retiming[0].given.changed:
            self._retime(now)

    def ended(self, *, early: bool, paced: bool) -> None:
        if early or paced:
            self.early_ends += 1
        self._drift.paced = self._drift.paced or paced
        self._pacing.delays_waived = self._pacing.delays_waived or early

    def set_zero(self, now: Instant, *, by_the_clock: bool) -> None:
        """Until now the plan has counted from a provisional time zero."""
        if by_the_clock or self._searches.asked or self._retiming:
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
        if under_way and self._retiming is None and self._drift.calls_for_retiming(self._moves(), now):
            self._retime(now)
        self._searches.tick(self._moves(), now)
        self._ask(now)

    def retimed(self, request: Retime, plans: Sequence[ActivePlan], now: Instant) -> None:
        if self._retiming is None or request is not self._retiming[0]:
            return
        (_, changes), self._retiming, self._drift.retimed_at = self._retiming, None, now
        plan = next((plan for plan in plans if self._can_install(plan, now)), None)
        if plan is not None:
            self.changes_in_force = changes
            self._install(plan, now, chosen=plan.reordered or request.given.changed)
            if not (request.given.proposal or request.given.changed):
                self._searches.note(SearchCause.SLIPPED)
            if request.given.proposal and plan.reordered and self._pacing.first_plan_ready:
                self._site.outbox.tell(f"a better order is in force: {self.summary()}")
            else:
                self._site.outbox.tell(f"retimed: {self.summary()}", "debug")
        elif plans:
            self._rechoose = self._rechoose or request.given.rechoose
            self._searches.note(SearchCause.SLIPPED)
        if self.changes_searched == self.changes:
            self.late = self.plan.late
        if self._proposal or self.changes_in_force != self.changes:
            self._retime(now, steady=plan is None and bool(plans))
        self._ask(now)

    def awaits(self, search: Search) -> bool:
        return self._searches.asked is not None and self._searches.asked.search is search

    def searched(self, search: Search, plan: Plan, whole: bool, now: Instant) -> None:
        """`whole` says that no operation was left in place that had not begun."""
        asked = self._searches.asked
        if asked is None or asked.search is not search:
            return
        self._searches.answered()
        self._site.outbox.needs_dispatch = True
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
        self._searches.failed(reason, now)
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
            recall=plan.draft.recall,
            slots_before=slots,
            end_before=0 if plan.draft.reach.caught else plan.zero + plan.makespan,
            early_ends=self.early_ends,
            to_lift=tuple(part.number for part in plan.deadlock.lift) if plan.deadlock else (),
            settled=self._settled,
        )

    def is_true(self, now: Instant) -> bool:
        """The plan in force can be a minute behind a line that stands."""
        current = self.changes_in_force == self.changes
        return current and (self._site.period.zero is None or not has_drifted(self._dispatcher.view, now))

    def end_of_added(self, order_id: str, now: Instant) -> Instant | None:
        """For an order that has just come. None if only the retiming can tell."""
        view = self._dispatcher.view
        if self.changes_in_force < self._changes_but_added or has_drifted(view, now):
            return None
        return forecast.end_of_added(self.plan, order_id, reversed(view.parts.waiting.values()))

    def summary(self) -> str:
        plan, unit = self.plan, self._site.plant.time_unit
        proof = "proven optimal" if plan.optimal else f"lower bound {units_text(plan.lower_bound, unit)}"
        tardy = f", tardiness {units_text(plan.tardiness, unit)}" if plan.tardiness else ""
        late = f"; {plan.past_shift_end} parts will not fit in the shift" if plan.past_shift_end else ""
        return f"makespan {units_text(plan.makespan, unit)}{tardy}, {proof}{late}"

    def _pause_entry(self, now: Instant) -> None:
        """So that the quick search can choose the very next part. It is once until a search has answered, or
        a stream of changes would keep the line empty."""
        line, machines = self._site.line, self._dispatcher.view.machines
        first_stage = range(len(line.machines)) if line.has_routes else line.stages[0].machines
        # A busy first stage needs no pause, and so the time from its end to its next start has none.
        is_idle = any(machines[machine].claimed is None for machine in first_stage)
        if is_idle and not self.fault and not self._pacing.entry_closed_until:
            self._pacing.entry_closed_until = now + self._site.real(_ENTRY_PAUSE)

    def _change(self) -> SearchCause:
        return SearchCause.CHANGED if self._pacing.first_plan_ready else SearchCause.OPENED

    def _retime(self, now: Instant, *, steady: bool = False) -> None:
        plan, proposal, self._proposal = self.plan, self._proposal, None
        changed = self.changes_in_force != self.changes
        # A bound stays true while things only get later.
        bound = 0 if changed or self.early_ends > plan.given.early_ends else plan.lower_bound
        if (
            proposal
            and proposal.whole
            and proposal.base.draft.is_plain
            and proposal.base.given.early_ends == self.early_ends
        ):
            bound = max(bound, proposal.plan.lower_bound)
        after_a_slip = self._searches.follow_a_slip
        gain = _LEAST_GAIN if self._pacing.first_plan_ready else 0.0
        if after_a_slip:
            gain = _LEAST_GAIN_AFTER_A_SLIP
        given = replace(
            self.observed(plan.zero if self._site.period.zero is None and not changed else now),
            longest=() if changed else plan.draft.longest,
            changed=changed,
            rechoose=self._rechoose,
            least_gain=gain,
            steady=after_a_slip or steady,
            known_bound=bound,
            proposal=proposal,
        )
        self._retiming, self._rechoose, self._drift.paced = (Retime(given), self.changes), False, False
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
        pacing, plan, searches = self._pacing, self.plan, self._searches
        if searches.asked or self._retiming:
            return
        searches.skip_if_needless(plan)
        if not pacing.first_plan_ready and searches.due is not DueSearch.FIRST:
            pacing.first_plan_ready = True
            self._site.outbox.tell(f"plan for {len(plan.shown.parts)} parts: {self.summary()}")
        if self.fault or searches.due in (DueSearch.FULL, DueSearch.LATER, DueSearch.NONE):
            self._conclude(now)
        searches.ask(plan, self._moves(), self._settled, now)

    def _conclude(self, now: Instant) -> None:
        """A search has looked at the plan, or none will soon, so what it says can be relied on."""
        plan, outbox = self.plan, self._site.outbox
        if self._concluded is not plan.draft or self.changes_searched != self.changes_in_force:
            self._concluded, self.changes_searched, self.late = plan.draft, self.changes_in_force, plan.late
            self._dispatcher.view.maintenance.place(plan.draft.slots, now, searched=True)
            self._settled = max(plan.record.numbers, default=0) if plan.given.frozen else 0
            self._pacing.entry_closed_until, outbox.needs_dispatch = 0, True

    def _moves(self) -> int:
        return self._dispatcher.claims + self._dispatcher.totals["operations"]
