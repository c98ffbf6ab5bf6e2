"""Times the plan again from the real state, and weighs a search's result against it.

This is the only work that grows with the shift. It is a pure function of frozen data, so it can run beside
the control loop.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from supervisor.control.plan import ActivePlan, Deadlock, Draft, Proposal, ReplanInput
from supervisor.control.replanning.assembly import activated
from supervisor.control.replanning.choices import idling, wishes
from supervisor.control.replanning.choices.freezing import Head
from supervisor.control.replanning.drafting import Drafter, redrafted
from supervisor.model.plans.plan import order_ends
from supervisor.model.shop.orders import Part
from supervisor.model.ticks import FOREVER, Ticks
from supervisor.net.timed.banker import DeadlockError
from supervisor.planning.waves import wave_ends


def retime(given: ReplanInput) -> tuple[ActivePlan, ...]:
    """The plans to put in force, the best first. A later one serves if the line has left an earlier one.

    There is none if a proposal is turned down, and the plan in force is still true.
    """
    deadlock: Deadlock | None = None
    while True:
        try:
            drafter, kept = _kept(given)
            break
        except DeadlockError as error:
            victim = _victim(given, error.circle)
            circle, lift = deadlock or (error.circle, ())
            deadlock, given = Deadlock(circle, (*lift, victim)), _without(given, victim)
    if deadlock:
        return (replace(activated(given, kept, reordered=True), deadlock=deadlock),)
    try:
        return _best(given, drafter, kept)
    except DeadlockError:
        # Only the order in force is known to lead out of the cell's present state.
        return (activated(given, kept, reordered=False),)


def _kept(given: ReplanInput) -> tuple[Drafter, Draft]:
    """The plan before, from the present state."""

    def drafted(drafter: Drafter) -> tuple[Drafter, Draft]:
        return drafter, drafter.draft(
            given.before, given.slots_before, slide=given.grace, rechoose=given.rechoose
        )

    try:
        return drafted(Drafter(given))
    except DeadlockError:
        return drafted(Drafter(given, cautious=True))


def _victim(given: ReplanInput, circle: Sequence[Part]) -> Part:
    """The one that was named before, or else the one with the least work in it."""
    begun = {row.part: len(row.starts) for row in given.on_line}
    named = [part for part in begun if part.number in given.to_lift]
    return named[0] if named else min(circle, key=lambda part: (begun.get(part, 0), -part.number))


def _without(given: ReplanInput, part: Part) -> ReplanInput:
    return replace(
        given,
        on_line=tuple(row for row in given.on_line if row.part != part),
        waiting=tuple(other for other in given.waiting if other != part),
        open_operations=tuple(one for one in given.open_operations if one.part != part.number),
        open_trips=tuple(
            one._replace(part=None) if one.part == part.number else one for one in given.open_trips
        ),
    )


def _best(given: ReplanInput, drafter: Drafter, kept: Draft) -> tuple[ActivePlan, ...]:
    best, head = kept, Head(given, kept)
    if _may_gain_by_sorting(given, kept):
        with suppress(DeadlockError):
            by_dates = drafter.draft(kept.record, kept.slots, reorder=head.before(wishes.by_their_dates))
            best = by_dates if _is_worth_it(given, by_dates, kept) and head.is_kept_by(by_dates) else kept
    if given.changed and (soonest := wishes.slots_soonest(best, given.maintenance.placed)):
        early = drafter.draft(best.record, {**best.slots, **soonest})
        best = early if (_loss(early), early.cost[:2]) <= (_loss(best), best.cost[:2]) else best
    best = _without_idling(given, drafter, best, head)
    if (proposal := given.proposal) is not None:
        base = proposal.base
        found = redrafted(proposal.base.draft, proposal.plan.schedule, given.grace, given.slack)
        timed = drafter.draft(found.record, found.slots, slide=given.grace + given.now - base.given.now)
        other = _without_idling(given, drafter, timed, head)
        # After a change, a plan that is proven best is taken whatever it gains: nothing will follow it.
        is_final = proposal.whole and proposal.plan.status == "optimal" and not given.steady
        is_better = _is_worth_it(replace(given, least_gain=0.0) if is_final else given, other, best)
        if is_better and head.is_kept_by(other):
            plan = activated(given, other, reordered=True)
            is_arranged = given.draining or other.shut_out or other.ahead
            as_found = other is timed and not is_arranged and _is_kept_to(given, found, other)
            if not as_found:
                return (plan,)
            return _as_found(given, proposal, replace(found, recall=other.recall)), plan
        if best is kept and _is_kept_to(given, base.draft, kept):
            return ()
    return (activated(given, best, reordered=best is not kept),)


def _may_gain_by_sorting(given: ReplanInput, kept: Draft) -> bool:
    has_news = given.changed and not given.steady
    if given.is_cell:
        # New parts begin behind all others there, and others wait behind those that need a failed machine.
        return has_news or bool(given.out or given.lifted)
    return has_news and bool(kept.problem.dates)


def _without_idling(given: ReplanInput, drafter: Drafter, draft: Draft, head: Head) -> Draft:
    if (gap := idling.first_gap(draft.problem, draft.schedule)) is None:
        return draft
    filled = drafter.draft(idling.filled(draft, gap), draft.slots)
    # The work that is gained may cost changeovers after a later release, and those may push a part behind
    # a window. That is worth it, unless it costs more than the wait.
    if (
        _loss(filled) > _loss(draft)
        or filled.cost.tardiness > draft.cost.tardiness
        or filled.cost.makespan > draft.cost.makespan + gap.length
        or not head.is_kept_by(filled)
    ):
        return draft
    return filled


def _is_worth_it(given: ReplanInput, new: Draft, old: Draft) -> bool:
    """A gain of next to nothing does not reshuffle the line."""
    if _loss(new) != _loss(old):
        return _loss(new) < _loss(old)
    (tardiness, makespan, changes), before = new.cost, old.cost
    if tardiness > before.tardiness:
        return False
    if before.tardiness - tardiness > given.least_gain * (before.tardiness - _sunk_tardiness(old)):
        return True
    if before.makespan - makespan > given.least_gain * (before.makespan - old.problem.under_way.now):
        return True
    gains = _gains_by_wave(new, old)
    spans = [
        end - wave.since for wave, end in zip(old.waves, wave_ends(old.waves, old.schedule), strict=True)
    ]
    if makespan == before.makespan and sum(gains) < 0:
        return False
    if makespan <= before.makespan and any(
        gain > given.least_gain * span for gain, span in zip(gains, spans, strict=True)
    ):
        return True
    unannounced = (
        slot for slot in old.all_slots if not slot.announced and slot.earliest < (given.shift_end or FOREVER)
    )
    sooner = any(new.slots.get(slot.key, slot.start) < slot.start for slot in unannounced)
    # A cell's other plan moves much of what is about to start, which fewer changes of product are not worth.
    is_tidier = changes < before.changes and not given.steady and not (given.is_cell and given.least_gain)
    return makespan <= before.makespan and (sooner or is_tidier)


def _loss(draft: Draft) -> tuple[int, int]:
    """A draft that leaves more out is cheaper, and no better."""
    return draft.reach.loss(draft.problem.dates)


def _sunk_tardiness(draft: Draft) -> int:
    """What no order of parts can win back. One due time years ago would otherwise hide every gain."""
    problem = draft.problem
    ends = order_ends(draft.schedule) if problem.dates else {}
    return sum(
        weight * max(0, min(ends[key], max(problem.under_way.now, release)) - due)
        for key, (due, release, weight) in problem.dates.items()
        if due is not None and key in ends
    )


def _gains_by_wave(new: Draft, old: Draft) -> list[Ticks]:
    before, after = wave_ends(old.waves, old.schedule), wave_ends(old.waves, new.schedule)
    return [end - new_end for end, new_end in zip(before, after, strict=True)]


def _is_kept_to(given: ReplanInput, found: Draft, now: Draft) -> bool:
    """The line has kept to the search's times, so those can stand, and its proof with them."""
    slips = [found.cost.makespan - now.cost.makespan, *_gains_by_wave(found, now)]
    return found.zero == now.zero and max(map(abs, slips)) <= given.slack


def _as_found(given: ReplanInput, proposal: Proposal, found: Draft) -> ActivePlan:
    plan = activated(proposal.base.given, found, reordered=True)
    return proposal.proven(plan) if plan.given.early_ends == given.early_ends else plan
