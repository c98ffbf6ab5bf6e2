"""Each order of a shift against its due time."""

from collections.abc import Iterator, Sequence
from sqlite3 import Connection
from typing import Literal, NamedTuple, TypeAlias

from supervisor.control.records import Account
from supervisor.journal import documents
from supervisor.journal.history.shifts import RecordedShift
from supervisor.journal.reading import parsed
from supervisor.model.names import fold
from supervisor.model.ticks import FOREVER, Instant, Ticks

OrderState: TypeAlias = Literal["done", "open", "held", "cancelled", "lapsed"]

CLOSED = """(
    SELECT order_id, product, entry, pieces AS made, 0 AS scrapped FROM parts
        WHERE period = :n AND outcome = 'made'
    UNION ALL SELECT order_id, product, entry, 0, scrap FROM operations JOIN parts ON part = number
        WHERE operations.period = :n AND scrap AND NOT rejected AND ended_at IS NOT NULL
    UNION ALL SELECT order_id, product, entry, 0, ifnull(
        (SELECT scrap FROM operations WHERE part = number AND rejected),
        pieces + made_scrap * EXISTS (SELECT 1 FROM operations WHERE part = number AND ended_at IS NULL)
    ) FROM parts WHERE period = :n AND outcome = 'scrapped'
)"""
"""The pieces that a shift has settled: of lots made, lost by a lot at an operation, and scrapped with one."""


class OrderFigures(NamedTuple):
    """As it stood at the shift's end. Moments are on the wall clock. Closed shifts store it in this order."""

    id: str | None
    product: str
    quantity: int
    made: int
    scrapped: int
    """Both in this shift. All count pieces."""
    state: OrderState
    due: Instant | None
    finished: Instant | None
    late: Ticks | None
    """So far, if it is not finished. None while there is nothing to judge."""

    @property
    def on_time(self) -> bool | None:
        return None if self.late is None else self.state == "done" and not self.late


def accounts_in(db: Connection, first: int, last: int) -> list[Account]:
    """The accounts that may have been open in a shift from `first` to `last`."""
    rows = db.execute(
        "SELECT value FROM accounts WHERE (finished_in IS NULL OR finished_in >= ?) ORDER BY number", (first,)
    )
    # An order that was finished, and then got a larger quantity, counts as having come anew.
    worked_on = db.execute("SELECT DISTINCT order_id FROM parts WHERE period BETWEEN ? AND ?", (first, last))
    ids = {fold(order_id) for (order_id,) in worked_on if order_id}
    accounts = (parsed(documents.account_of, text) for (text,) in rows)
    return [a for a in accounts if fold(a.id) in ids or (a.period <= last and not a.withdrawn)]


def orders_in(db: Connection, shift: RecordedShift, accounts: Sequence[Account]) -> list[OrderFigures]:
    """The orders that were worked on in the shift, or were due by its end and not finished. By due time."""
    orders = [*_with_ids(db, shift, accounts), *_standing(db, shift)]
    return sorted(orders, key=lambda order: FOREVER if order.due is None else order.due)


def _with_ids(db: Connection, shift: RecordedShift, accounts: Sequence[Account]) -> Iterator[OrderFigures]:
    number, counts = shift.period.number, dict[str, tuple[int, int]]()
    for order_id, made, scrapped in db.execute(
        f"SELECT order_id, sum(made), sum(scrapped) FROM {CLOSED} WHERE order_id IS NOT NULL GROUP BY 1",
        {"n": number},
    ):
        before = counts.get(fold(order_id), (0, 0))
        counts[fold(order_id)] = before[0] + made, before[1] + scrapped
    for account in accounts:
        closed_in, finished = account.finished or (FOREVER, 0)
        if closed_in < number:
            continue
        made, scrapped = counts.get(fold(account.id), (0, 0))
        due, done = account.due and account.due.at, closed_in == number
        state: OrderState = "done" if done else _unfinished_state(account)
        # An order that an export reports as made elsewhere says nothing about this line.
        judged = (
            account.period <= number and state in ("done", "open") and not (done and not account.made_here)
        )
        late = _late(shift, due, finished if done else None) if judged else None
        if made or scrapped or late is not None:
            yield OrderFigures(
                *(account.id, account.product, account.quantity, made, scrapped),
                state=state,
                due=due,
                finished=finished or None if done else None,
                late=late,
            )


def _unfinished_state(account: Account) -> OrderState:
    match account.state:
        case "cancelled" | "held" as state:
            return state
    return "open"


def _standing(db: Connection, shift: RecordedShift) -> Iterator[OrderFigures]:
    dues = {(fold(product), entry): due for product, entry, due in shift.period.standing_dues}
    losses = f"SELECT product, entry, sum(scrapped) FROM {CLOSED} WHERE order_id IS NULL GROUP BY 1, 2"
    lost = {
        (product, entry): count for product, entry, count in db.execute(losses, {"n": shift.period.number})
    }
    for product, entry, made, lapsed, left, last_end in db.execute(
        "SELECT product, entry, sum(pieces * (period IS :n AND outcome = 'made')), "
        "sum(pieces * (period IS :n AND outcome = 'lapsed')), sum(pieces * (period IS NOT :n)), "
        "max(CASE WHEN period IS :n AND outcome = 'made' THEN closed_at END) "
        "FROM parts WHERE order_id IS NULL AND (period = :n OR (period IS NULL AND NOT :over) OR "
        "((period IS NULL OR period > :n) AND :over AND id IN "
        "(SELECT carried.value FROM periods, json_each(periods.carried) AS carried WHERE number = :n))) "
        "GROUP BY product, entry",
        {"n": shift.period.number, "over": shift.over},
    ):
        if made + lapsed + left:
            due = dues.get((fold(product), entry))
            finished = None if lapsed or left else last_end + shift.skew
            unless_lapsed: OrderState = "open" if left else "done"
            yield OrderFigures(
                *(None, product, made + lapsed + left, made, lost.get((product, entry), 0)),
                state="lapsed" if lapsed else unless_lapsed,
                due=due,
                finished=finished,
                late=_late(shift, due, finished),
            )


def _late(shift: RecordedShift, due: Instant | None, finished: Instant | None) -> Ticks | None:
    if due is None:
        return None
    if finished is not None:
        return max(0, finished - due)
    end = shift.end + shift.skew
    return end - due if end >= due and shift.end > shift.start else None
