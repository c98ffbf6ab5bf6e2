"""Parts join the plan and leave it: by orders, at a change of shift, and as scrap."""

from collections.abc import Sequence
from dataclasses import replace

from supervisor.control.book import follow_files
from supervisor.control.ordering import issue, reconcile, turned
from supervisor.control.periods import period_at, same_shift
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
    result = reconcile(state.plant.orders, state.unstarted, state.ledger, state.counts)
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


def follow_calendar(state: State, now: Instant) -> bool:
    """Move to the period that the clock and the shifts call for. True if that is another one."""
    period = period_at(state.plant.calendar, state.period, now, state.line.skew)
    another = not same_shift(period.shift, state.period.shift)
    if another:
        open_period(state, period, now)
    else:
        state.save_period(period)
    return another


def open_period(state: State, period: Period, now: Instant) -> None:
    """Parts on the line and orders with an id carry over. Unstarted parts of standing orders lapse."""
    old = state.period
    lapsed = [part for part in state.unstarted if part.order is None]
    # A shift that had not begun gives its number to the one that takes its place.
    over = period.number != old.number
    _close(state, lapsed, "lapsed" if over else "cancelled", now)
    if lapsed and over:
        state.tell(
            f"{len(lapsed)} parts of standing orders were not started in their shift, and lapse", "warning"
        )
    retire_finished(state)
    if over:
        state.save(PeriodClosed(old.number, tuple(part.id for part in state.progress.parts)))
    if period.zero is None and state.on_the_line:
        period = replace(period, zero=now)
    state.save_period(period)
    state.first_plan_ready = period.zero is not None
    state.ledger = turned(state.ledger, old.shift, lapsed, period.shift)
    state.save(state.ledger)
    state.book = follow_files(state.book, state.plant.maintenance, now, state.line.skew)
    state.save(state.book)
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
