"""Holding, draining and resuming the line, and beginning another batch."""

from dataclasses import replace

from supervisor.control.core import Core
from supervisor.control.records import Change, Period
from supervisor.control.refusals import NotNowError
from supervisor.model.ticks import Instant


def recorded(core: Core, by: str, now: Instant, what: str) -> str:
    core.outbox.save(Change(core.site.period.number, now + core.site.skew, by, what))
    core.outbox.tell(f"{what} (by {by})")
    return what


def hold(core: Core, by: str, now: Instant, reason: str | None = None) -> str:
    """A hold of a held line counts too: whoever gives it may be about to reach into a machine."""
    site, record = core.site, core.site.record
    others = tuple(name for name in record.held_by if name != by) if record.held else ()
    held = replace(record, held=True, held_by=(*others, by), hold_number=record.hold_number + 1)
    site.save_record(replace(held, hold_reason=reason or record.hold_reason))
    if not record.held:
        what = f"the line is held{_for(reason)}: running operations finish, and nothing starts"
        return recorded(core, by, now, what)
    already = f"the line is already held{_by(record.held_by)}"
    if by not in record.held_by:
        return recorded(core, by, now, f"{already}, and now by {by} too{_for(reason)}")
    if reason not in (None, record.hold_reason):
        return recorded(core, by, now, f"{already}, and from now on{_for(reason)}")
    return already


def drain(core: Core, by: str, now: Instant) -> str:
    site = core.site
    if site.record.draining:
        return "the line is already being drained"
    site.save_record(replace(site.record, draining=True, hold_number=site.record.hold_number + 1))
    if (site.line.overtaking or site.line.is_cell) and site.period.zero is not None:
        core.replanner.changed(now)
    held = (
        "; but it is held, and `fms resume` lifts that first"
        if site.record.held and not core.is_empty
        else ""
    )
    return recorded(core, by, now, f"the line is being drained: no new part enters{held}")


def resume(core: Core, by: str, now: Instant, hold_number: int | None = None) -> str:
    """A line that is held while it drains goes on draining. `hold_number` is the one that its sender saw."""
    site, record = core.site, core.site.record
    if not (record.held or record.draining):
        return "the line is not held"
    if hold_number not in (None, record.hold_number):
        state = f"held{_by(record.held_by)}" if record.held else "being drained"
        raise NotNowError(
            f"the line was held, drained or resumed meanwhile, and is now {state}; nothing is changed, so "
            "look again before you resume it"
        )
    draining = record.held and record.draining and not core.is_empty
    resumed = replace(record, held=False, held_by=(), hold_reason=None, draining=draining)
    site.save_record(replace(resumed, hold_number=record.hold_number + 1))
    if site.period.zero is not None:
        core.replanner.changed(now)
    return recorded(core, by, now, "the line goes on draining" if draining else "the line is resumed")


def batch(core: Core, by: str, now: Instant) -> str:
    site = core.site
    if site.plant.calendar.shifts:
        raise NotNowError("this plant has shifts, and makes its standing orders in each; no batch is needed")
    if not core.finished:
        raise NotNowError(
            f"{len(core.parts)} parts of this batch are still to be made; wait for them, or remove their "
            "orders"
        )
    if all(order.id is not None or not order.left for order in site.plant.orders):
        raise NotNowError("the plant has no standing orders; add an order without an id")
    core.dispatcher.waits.store_all(now)
    core.roll_over(Period(site.period.number + 1, now + site.skew, None, None), now)
    core.demand.follow_period(now)
    core.replanner.changed(now)
    return recorded(core, by, now, f"a new batch of {len(core.parts)} parts is being planned")


def _by(holders: tuple[str, ...]) -> str:
    return f" by {', '.join(holders)}" if holders else ""


def _for(reason: str | None) -> str:
    return f" for {reason}" if reason else ""
