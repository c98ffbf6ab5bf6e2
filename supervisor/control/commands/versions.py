"""The version of an order, a window or a stop, by which a change says what its sender has seen: its ETag.

It covers what a person can state, and not the progress or the forecast, which change all the time.
"""

from hashlib import blake2s

from supervisor.control.records import Account, MaintenanceEntry, Stop
from supervisor.control.refusals import NotNowError


class StaleError(NotNowError):
    """An order or a window is not as the sender of a change has seen it."""


def order_version(account: Account) -> str:
    times = [time and (time.stated.basis.value, time.stated.ticks) for time in (account.due, account.release)]
    steering = account.steering
    terms = (account.id, account.product, account.quantity, account.weight, *times)
    return _digest(*terms, account.source, account.withdrawn, account.held, account.from_step, *steering)


def window_version(entry: MaintenanceEntry) -> str | None:
    """None once it is removed."""
    window = entry.window
    if window is None:
        return None
    span = (window.basis.value, window.start, window.end)
    days = (sorted(window.days), str(window.first_day), str(window.last_day))
    how = (window.pause, window.duration, window.notice, window.needs, window.count, window.reason)
    return _digest(entry.id, window.machines, *span, *days, *how)


def stop_version(stop: Stop) -> str:
    return _digest(stop.number, stop.start, stop.reason, stop.note)


def require_version(name: str, version: str | None, if_match: str | None, if_none_match: str | None) -> None:
    """`version` is None if there is no such thing. The conditions are as in RFC 9110."""
    if if_match is not None and version is None:
        raise StaleError(f"If-Match: there is no {name}, and nothing is changed; check its id")
    if version is None:
        return
    if if_match is not None and not _names(if_match, version):
        raise StaleError(
            f"If-Match: {name} has changed since it was read, and nothing is changed; read it again"
        )
    if if_none_match is not None and _names(if_none_match.replace("W/", ""), version):
        raise StaleError(f"If-None-Match: there is {name} already, and nothing is changed; use another id")


def _names(condition: str, version: str) -> bool:
    """A tag whose quotes a shell has taken off still counts."""
    tags = {tag.strip().strip('"') for tag in condition.split(",")}
    return condition.strip() == "*" or version.strip('"') in tags


def _digest(*terms: object) -> str:
    return f'"{blake2s(ascii(terms).encode(), digest_size=10).hexdigest()}"'
