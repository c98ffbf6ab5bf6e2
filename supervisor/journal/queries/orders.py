"""Orders and events for outside programs, from the journal alone. So they see only what a crash cannot
undo."""

import json
import re
from collections.abc import Collection, Mapping
from datetime import tzinfo
from functools import cache
from itertools import islice
from pathlib import Path
from typing import Any

from supervisor.control.commands.versions import order_version
from supervisor.control.demand.accounts import steering_of
from supervisor.control.records import Account, Steering
from supervisor.control.refusals import NotFoundError
from supervisor.journal import documents
from supervisor.journal.event_numbers import require_followable
from supervisor.journal.journal import JOURNAL_NAME, inspect
from supervisor.journal.reading import parsed
from supervisor.model.names import fold
from supervisor.model.snapshot import Progress
from supervisor.model.ticks import Instant, Ticks, in_units, to_datetime

_PRODUCT = re.compile(r'"product": ?("(?:[^"\\]|\\.)*")')


def account_named(state_dir: Path, order_id: str) -> Account:
    with inspect(state_dir / JOURNAL_NAME) as db:
        row = db.execute("SELECT value FROM accounts WHERE folded_id = ?", (fold(order_id),)).fetchone()
        if row is None:
            raise NotFoundError(f"there is no order {order_id!r}; `fms order list` shows them")
        return parsed(documents.account_of, row[0])


def accounts_after(
    state_dir: Path,
    after: str | None,
    limit: int,
    states: Collection[str] = (),
    *,
    search: str | None = None,
    newest_first: bool = False,
) -> list[Account]:
    """In the order in which they came, from the one after this id. Without `states`, in any.

    `search` is a part of the id or of the product's name.
    """
    wanted, conditions, values = fold(search or ""), ["1"], list[object]()
    if after is not None:
        conditions.append("number < ?" if newest_first else "number > ?")
        values.append(account_named(state_dir, after).number)
    if states and "done" not in states:
        conditions.append("finished_in IS NULL")

    @cache
    def names_it(quoted: str) -> bool:
        return wanted in fold(json.loads(quoted))

    def is_found(folded_id: str, text: str) -> bool:
        """Years of orders are too many to parse."""
        product = _PRODUCT.search(text)
        return wanted in folded_id or (product is not None and names_it(product[1]))

    with inspect(state_dir / JOURNAL_NAME) as db:
        where, direction = " AND ".join(conditions), "DESC" if newest_first else "ASC"
        rows = db.execute(
            f"SELECT folded_id, value FROM accounts WHERE {where} ORDER BY number {direction}", values
        )
        accounts = (parsed(documents.account_of, text) for key, text in rows if is_found(key, text))
        return list(islice((account for account in accounts if not states or account.state in states), limit))


def pieces_in_work(state_dir: Path) -> dict[str, int]:
    """By order id: those of its parts that have entered the line."""
    with inspect(state_dir / JOURNAL_NAME) as db:
        entered = "period IS NULL AND rank IS NOT NULL AND order_id IS NOT NULL"
        return dict(db.execute(f"SELECT order_id, sum(pieces) FROM parts WHERE {entered} GROUP BY order_id"))


def order_document(
    account: Account,
    ends: Mapping[str, Instant],
    zone: tzinfo,
    unit: Ticks,
    in_work: Mapping[str, int],
    lots: Collection[Progress],
) -> dict[str, Any]:
    """`ends` holds the plan's forecasts, by id and on the wall clock. `lots` are those on the machines."""
    forecast = None if account.is_held else ends.get(account.id)
    end = (account.finished[1] or None) if account.finished else forecast
    due, release = (time and time.at for time in (account.due, account.release))
    is_open = account.state not in ("done", "cancelled")
    steering = steering_of(account) if is_open else Steering()
    return {
        "id": account.id,
        "etag": order_version(account),
        "product": account.product,
        "quantity": account.quantity,
        "made": account.made,
        "scrapped": account.scrapped,
        "in_work": in_work.get(account.id, 0),
        "counted": sum(lot.good for lot in lots if lot.order == account.id and lot.is_last_step),
        "state": account.state,
        "source": account.source,
        "held": is_open and account.is_held,
        "held_by": steering.held_by,
        "hold_reason": steering.reason,
        "first": steering.first > 0,
        "first_rank": steering.first or None,
        "pins": list(steering.pins),
        "expected_finish": moment(end, zone),
        "due": moment(due, zone),
        "release": moment(release, zone),
        "weight": account.weight,
        "from_step": account.from_step,
        "late": in_units(max(0, end - due) if end and due else 0, unit),
    }


def events_after(state_dir: Path, after: int | None, limit: int, zone: tzinfo) -> list[dict[str, Any]]:
    """Oldest first. Without `after`, from the oldest that is kept."""
    with inspect(state_dir / JOURNAL_NAME) as db:
        if after is not None:
            require_followable(db, after)
        rows = db.execute(
            "SELECT * FROM events WHERE number > ? ORDER BY number LIMIT ?", (after or 0, limit)
        )
        return [
            {"number": number, "time": moment(at, zone), "kind": kind, "order": order, "product": product}
            | ({} if job is None else {"job": job, "pieces": pieces})
            for number, at, kind, order, product, job, pieces in rows
        ]


def moment(wall: Instant | None, zone: tzinfo | None) -> str | None:
    return None if wall is None else to_datetime(wall, zone).isoformat(timespec="milliseconds")
