"""Keeps parts from entering the line only to lie before a machine that is closed for weeks. It is pure.

They would block the parts that can do without it. To the planner, such a closure is a later release.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from supervisor.control.plan import ReplanInput
from supervisor.model.plans.problem import Dates
from supervisor.model.shop.calendar import Calendar, Maintenance
from supervisor.model.shop.orders import OrderKey
from supervisor.model.ticks import DAY, FOREVER, Instant, Ticks
from supervisor.planning.reach import LONG_CLOSURE, LONGEST_WAIT, Obstacle, Reach, released_in_time, shut_out

_LEAD = DAY
"""Parts may enter this long before the machine opens, so that it finds work waiting."""


class Entry(NamedTuple):
    """What may enter the line, and when."""

    reach: Reach
    dates: dict[OrderKey, Dates]
    kept_out: Mapping[str, Obstacle]
    """By product: the closed machine, and when its parts may enter."""
    expires: Instant
    closed: frozenset[int]
    """The machines that are closed for long, and will still be in a day."""


def entry(given: ReplanInput, dates: Mapping[OrderKey, Dates], now: Ticks) -> Entry:
    view, reach = given.maintenance, released_in_time(given.waiting, dates, now)
    long = [window for window in view.entries.values() if _may_be_long(view.calendar, window)]
    changes = [obstacle.until - LONGEST_WAIT for obstacle in set(reach.left_out.values()) if obstacle.until]
    closed: dict[str, Obstacle] = {}
    machines: frozenset[int] = frozenset()
    if long:
        soon = now + _LEAD
        windows = Calendar(view.calendar.zone).windows(given.line, long, given.zero + view.skew, soon, soon)
        closures = tuple(tuple(w for w in row if w.end - w.start > LONG_CLOSURE) for row in windows)
        closed = shut_out(given.line, {part.product for part in given.waiting}, closures, now)
        machines = frozenset(
            m for m, row in enumerate(closures) for w in row if w.start <= now < w.end - _LEAD
        )
        changes += (at for row in closures for window in row for at in (window.start, window.end - _LEAD))
    later, left_out, kept_out = dict(dates), dict(reach.left_out), {}
    for part in given.waiting:
        machine, until, _ = obstacle = closed.get(part.product, Obstacle())
        if until is None or part in left_out:
            continue
        if until - now > LONGEST_WAIT:
            left_out[part] = obstacle
        else:
            kept_out[part.product] = Obstacle(machine, until - _LEAD)
            stated = later.get(part.order_key, Dates())
            later[part.order_key] = stated._replace(release=max(stated.release, until - _LEAD))
    for part in reach.left_out:
        later[part.order_key] = later[part.order_key]._replace(release=0)
    expires = min((given.zero + at for at in changes if at > now), default=FOREVER)
    return Entry(replace(reach, left_out=left_out), later, kept_out, expires, machines)


def _may_be_long(calendar: Calendar, window: Maintenance) -> bool:
    is_once = window.duration is None and not calendar.repeats(window)
    return window.is_unbroken or (is_once and window.end - window.start > LONG_CLOSURE)
