"""Where each machine's time went in a shift, and the indicators of ISO 22400-2 that follow from it."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from sqlite3 import Connection
from typing import NamedTuple, TypeAlias

from supervisor.control.records import LineRecord
from supervisor.journal.history.shifts import RecordedShift
from supervisor.model.names import fold
from supervisor.model.ticks import Instant, Ticks

_WAITS = ("part", "buffer", "resource", "plan", "hold")
LOSSES = ("changeover", *_WAITS, "fault", "not_ready", "link", "doubt", "journal")
_NOT_BUSY = ("maintenance", "pause", "no_work", "unrecorded")
USES = ("production", *LOSSES, *_NOT_BUSY)
_REPORTED_AS = {"closed": "maintenance", "setup": "changeover"}

Counted: TypeAlias = Mapping[tuple[int, Instant], Ticks]
"""By part and start, how much of the length of each operation under way the shifts so far have counted."""


@dataclass(frozen=True)
class MachineFigures:
    name: str
    time: dict[str, Ticks]
    """By each of `USES`. They add up to the shift."""
    ideal: Ticks
    """What its work should take, by the products' times in the plant file."""
    produced: int
    """Pieces, as is the next."""
    rejected: int
    moves: int | None = None
    """None unless it is a carrier. That makes no pieces, so it has no performance and no OEE."""
    planned_stops: Ticks = 0
    """Of its time in `LOSSES`, what had a planned reason."""
    unplanned_windows: Ticks = 0
    """Of its maintenance and pauses, what had a reason that is not planned."""

    @property
    def busy(self) -> Ticks:
        """The planned busy time."""
        lost = sum(self.time[use] for use in LOSSES) - self.planned_stops + self.unplanned_windows
        return self.time["production"] + lost

    @property
    def availability(self) -> float | None:
        return _ratio(self.time["production"], self.busy)

    @property
    def performance(self) -> float | None:
        """A machine that beats the plant file cannot make up for a loss with that."""
        if self.moves is not None:
            return None
        if not self.time["production"]:
            return 0.0 if self.busy else None
        return min(1.0, self.ideal / self.time["production"])

    @property
    def quality(self) -> float | None:
        return _ratio(self.produced - self.rejected, self.produced)

    @property
    def oee(self) -> float | None:
        if self.availability is None or self.performance is None:
            return None
        return self.availability * self.performance * (1 if self.quality is None else self.quality)


class _Operation(NamedTuple):
    part: int
    start: Instant
    end: Instant | None
    length: Ticks
    time: Ticks
    changeover: Ticks
    timed: bool
    left_at: Instant | None
    """When its part left the line."""
    closed_in: int | None
    """The period in which it ended, or its part was scrapped."""
    is_lot: bool
    """A lot's work goes by the pieces counted in each shift, and a single part's by the time spent on it."""


@dataclass
class _Tally:
    name: str
    spent: Counter[str] = field(default_factory=Counter)
    since_start: Ticks | None = 0
    """The working time of its latest operation. Older journals did not count that."""
    operations: list[_Operation] = field(default_factory=list)
    worked: Ticks = 0
    """The least that its operations show."""
    changeover: Ticks = 0
    ideal: Ticks = 0
    good: int = 0
    scrap: int = 0
    moves: int | None = None

    def count(self, operation: _Operation, since: Ticks, until: Ticks) -> None:
        """This stretch of the operation's planned length, which begins with the changeover."""
        changeover = min(until, operation.changeover) - min(since, operation.changeover)
        # Older journals know the time only of an operation that has ended.
        whole = operation.changeover + operation.time or operation.length
        self.changeover += changeover
        if not operation.is_lot:
            self.ideal += min(until, whole) - min(since, whole) - changeover


_OPERATIONS = """
SELECT machine, part, started_at, ended_at, length, time, changeover, timed, closed_at,
    CASE WHEN ended_at IS NULL THEN parts.period ELSE found.period END, found.pieces > 1
FROM (
    SELECT * FROM operations WHERE period = :n
    UNION ALL SELECT * FROM operations WHERE period > :n AND started_at < :end
    UNION ALL SELECT * FROM operations INDEXED BY operations_without_end
        WHERE ended_at IS NULL AND period < :n
) AS found JOIN parts ON part = number
WHERE length > 0 AND (ended_at IS NOT NULL OR ifnull(parts.period, :n) >= :n)
"""
_MOVES = "SELECT carrier, count(*) FROM moves WHERE period = ? AND carrier IS NOT NULL GROUP BY carrier"


def machines_in(
    db: Connection, shift: RecordedShift, line: LineRecord, counted: Counted
) -> tuple[list[MachineFigures], Counted]:
    """In the order of the line, without its places. Machines that have left it come last."""
    figures, under_way = [], dict[tuple[int, Instant], Ticks]()
    for machine in _tallies(db, shift, line):
        _count_ended(machine, shift, counted)
        under_way |= _count_under_way(machine, shift, counted)
        if not shift.over or machine.spent or machine.operations:
            figures.append(_figures(machine, shift, counted))
    return figures, under_way


def _tallies(db: Connection, shift: RecordedShift, line: LineRecord) -> list[_Tally]:
    tallies = {fold(name): _Tally(name) for name in line.machines}
    seen: dict[str, _Tally] = {}

    def tally(name: str) -> _Tally:
        if name not in seen:
            seen[name] = tallies.setdefault(fold(name), _Tally(name))
        return seen[name]

    number = shift.period.number
    for name, use, ticks, since_start in db.execute(
        "SELECT machine, cause, ticks, since_start FROM waits WHERE period = ?", (number,)
    ):
        tally(name).spent[_REPORTED_AS.get(use, use)] += ticks
        if use == "working":
            tally(name).since_start = since_start
    for name, *fields in db.execute(_OPERATIONS, {"n": number, "end": shift.end}):
        tally(name).operations.append(_Operation(*fields))
    for name, good, scrap, ideal in db.execute(
        "SELECT machine, good, scrap, ideal FROM output WHERE period = ?", (number,)
    ):
        machine = tally(name)
        machine.good, machine.scrap = machine.good + good, machine.scrap + scrap
        machine.ideal += ideal
    for name in line.carriers:
        tally(name).moves = 0
    for name, count in db.execute(_MOVES, (number,)):
        tally(name).moves = (tally(name).moves or 0) + count
    for name in line.places:
        del tallies[fold(name)]
    return list(tallies.values())


def _count_ended(tally: _Tally, shift: RecordedShift, counted: Counted) -> None:
    for operation in tally.operations:
        if operation.end is None or operation.closed_in != shift.period.number:
            continue
        inside = shift.overlap(operation.start, operation.end)
        before, until = counted.get((operation.part, operation.start), 0), operation.length
        if inside < operation.end - operation.start:
            # What it did between two shifts belongs to neither.
            until = min(until, before + inside)
        if not operation.is_lot:
            tally.ideal -= operation.time  # The output has booked all of it here.
        tally.count(operation, before, until)
        tally.worked += inside if operation.timed else min(inside, until - before)


def _count_under_way(tally: _Tally, shift: RecordedShift, counted: Counted) -> Counted:
    """An operation counts for as long as the machine has worked on it, and not for the time that it stood."""
    under_way = {}
    for operation in tally.operations:
        if operation.closed_in == shift.period.number:
            continue
        working = tally.since_start
        if working is None:
            working = max(0, tally.spent["working"] - tally.worked)
        # A machine goes on while the daemon is down, which it may have been until it opened this shift.
        opened = shift.period.opened - shift.skew
        since = max(shift.start, opened) if opened <= operation.start else shift.start
        working += max(0, shift.end - since - tally.spent.total())
        before = counted.get((operation.part, operation.start), 0)
        until = min(operation.length, before + min(working, shift.overlap(operation.start, shift.end)))
        tally.count(operation, before, until)
        tally.worked += until - before
        under_way[operation.part, operation.start] = until
    return under_way


def _figures(tally: _Tally, shift: RecordedShift, counted: Counted) -> MachineFigures:
    closed = [operation for operation in tally.operations if operation.closed_in == shift.period.number]
    # A person has scrapped these parts while they were on this machine. Of a lot, what was counted stands.
    lifted = [operation for operation in closed if operation.end is None and not operation.is_lot]
    cut_short = changed_over = 0
    for op in lifted:
        since = counted.get((op.part, op.start), 0)
        until = min(op.length, since + shift.overlap(op.start, op.left_at or op.start))
        cut_short += until - since
        changed_over += min(until, op.changeover) - min(since, op.changeover)
    time = {use: tally.spent[use] for use in USES}
    left = shift.end - shift.start - sum(time.values())
    # Format 1 did not count working time, and a machine finishes its operation while the daemon is down.
    working = max(tally.spent["working"], min(tally.worked + cut_short - _out_of_sight(tally), left))
    changeover = min(tally.changeover + changed_over, working)
    time["changeover"] += changeover
    time["production"] = working - changeover
    time["unrecorded"] = max(0, left - working)
    ideal = tally.ideal + min(cut_short - changed_over, max(0, time["production"] - tally.ideal))
    rejected = tally.scrap + len(lifted)
    return MachineFigures(tally.name, time, max(0, ideal), tally.good + rejected, rejected, tally.moves)


def _out_of_sight(tally: _Tally) -> Ticks:
    """Work that was done in this time is booked as a loss already. Format 1 booked none of its work."""
    books_work = tally.spent["working"] or tally.spent["no_work"]
    return tally.spent["link"] + tally.spent["doubt"] if books_work else 0


def _ratio(part: float, whole: float) -> float | None:
    return part / whole if whole else None
