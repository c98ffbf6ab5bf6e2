"""Parts join the plan and leave it: by orders, at a change of shift, and as scrap."""

from collections.abc import Sequence
from dataclasses import replace

from supervisor.control.ordering import issue, reconcile
from supervisor.control.records import (
    OrderCount,
    Outcome,
    PartsAdded,
    PartsClosed,
    Period,
    PeriodClosed,
    Retired,
)
from supervisor.control.state import State
from supervisor.model.limits import MAX_PARTS
from supervisor.model.orders import Part
from supervisor.model.ticks import Instant


def follow_orders(state: State, now: Instant) -> bool:
    """Add and cancel parts until they match the orders. True if any changed."""
    retired = state.progress.done > MAX_PARTS
    if retired:
        retire_finished(state)
    result = reconcile(state.plant.orders, state.progress.parts[state.entered :], state.ledger, state.counts)
    _close(state, result.cancelled, "cancelled", now)
    if result.cancelled:
        state.tell(f"{len(result.cancelled)} parts are cancelled, because no order asks for them any more")
    _add(state, result.added)
    if result.ledger != state.ledger:
        state.ledger = result.ledger
        state.save(result.ledger)
    for order, count in result.counts.items():
        state.counts[order] = count
        state.save(OrderCount(order, count))
    return bool(retired or result.added or result.cancelled)


def open_period(state: State, period: Period, now: Instant) -> None:
    """Parts on the line and orders with an id carry over. Unstarted parts of standing orders lapse."""
    lapsed = [part for part in state.progress.parts[state.entered :] if part.order is None]
    _close(state, lapsed, "lapsed", now)
    if lapsed:
        state.tell(
            f"{len(lapsed)} parts of standing orders were not started in their shift, and lapse", "warning"
        )
    retire_finished(state)
    if period.number != state.period.number:
        state.save(PeriodClosed(state.period.number, tuple(part.id for part in state.progress.parts)))
    if period.zero is None and state.on_the_line:
        period = replace(period, zero=now)
    state.save_period(period)
    state.first_plan_ready = period.zero is not None
    state.ledger = replace(state.ledger, standing={})
    state.save(state.ledger)
    if period.shift is not None:
        state.tell(f"planning shift {period.shift.name}")
    follow_orders(state, now)


def scrap(state: State, part: Part, now: Instant) -> Part | None:
    """Take a part off the line. Its replacement, unless its order has been withdrawn."""
    _close(state, [part], "scrapped", now)
    state.totals["scrapped"] += 1
    (replacement,), state.ledger = issue(state.ledger, [(part.product, part.order)])
    state.save(state.ledger)
    _add(state, (replacement,))
    follow_orders(state, now)
    return replacement if replacement in state.progress.parts else None


def retire_finished(state: State) -> None:
    done = state.progress.done
    if done:
        state.progress.remove({part.number for part in state.progress.parts[:done]})
        state.save_period(replace(state.period, retired=state.period.retired + done))
    state.save(Retired())


def _add(state: State, parts: tuple[Part, ...]) -> None:
    if parts:
        state.progress.parts += parts
        state.save(PartsAdded(parts))


def _close(state: State, parts: Sequence[Part], outcome: Outcome, now: Instant) -> None:
    if parts:
        numbers = tuple(part.number for part in parts)
        state.progress.remove(set(numbers))
        state.save(PartsClosed(numbers, outcome, state.period.number, now))
