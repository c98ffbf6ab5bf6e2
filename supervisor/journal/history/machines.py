"""Where each machine's time went in a shift, and the indicators of ISO 22400-2 that follow from it."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from sqlite3 import Connection

from supervisor.journal.history.shifts import Shift
from supervisor.model.names import fold
from supervisor.model.ticks import Ticks

_LOSSES = ("changeover", "part", "buffer", "plan", "hold", "fault", "not_ready", "link", "doubt", "journal")
_NOT_BUSY = ("maintenance", "pause", "no_work", "unrecorded")
USES = ("production", *_LOSSES, *_NOT_BUSY)


@dataclass(frozen=True)
class MachineFigures:
    name: str
    time: dict[str, Ticks]
    """By each of `USES`. They add up to the shift."""
    ideal: Ticks
    """What its work should take, by the products' times in the plant file."""
    produced: int
    rejected: int

    @property
    def busy(self) -> Ticks:
        """The planned busy time."""
        return self.time["production"] + sum(self.time[use] for use in _LOSSES)

    @property
    def availability(self) -> float | None:
        return _ratio(self.time["production"], self.busy)

    @property
    def performance(self) -> float | None:
        return _ratio(self.ideal, self.time["production"])

    @property
    def quality(self) -> float | None:
        return _ratio(self.produced - self.rejected, self.produced)

    @property
    def oee(self) -> float | None:
        """The product of the three, in which the production time cancels out."""
        return _ratio(self.ideal * (1 if self.quality is None else self.quality), self.busy)


@dataclass
class _Tally:
    name: str
    spent: Counter[str] = field(default_factory=Counter)
    worked: float = 0
    """The least that its operations show."""
    changeover: float = 0
    ideal: float = 0
    unfinished: float = 0
    """The most that the operations without an end can be worth."""
    produced: int = 0
    rejected: int = 0


def machines_in(
    db: Connection, shift: Shift, shifts: Sequence[Shift], names: Sequence[str]
) -> list[MachineFigures]:
    """In the order of `names`, which is today's line. Machines that have left it since come last."""
    tallies = {fold(name): _Tally(name) for name in names}
    seen: dict[str, _Tally] = {}

    def tally(name: str) -> _Tally:
        if name not in seen:
            seen[name] = tallies.setdefault(fold(name), _Tally(name))
        return seen[name]

    number = shift.period.number
    for name, use, ticks in db.execute("SELECT machine, cause, ticks FROM waits WHERE period = ?", (number,)):
        tally(name).spent["maintenance" if use == "closed" else use] += ticks
    operations = db.execute(
        "SELECT machine, operations.period, started_at, ended_at, length, time, changeover, timed, rejected, "
        "closed_at, parts.period FROM operations JOIN parts ON part = number WHERE length > 0 "
        "AND (? IN (operations.period, parts.period) "
        "OR (started_at < ? AND coalesce(ended_at, closed_at, ?) > ?))",
        (number, shift.end, shift.end, shift.start),
    )
    for name, period, start, end, length, time, changeover, timed, rejected, left_at, left_in in operations:
        machine, until = tally(name), end or left_at or shifts[-1].end
        inside = shift.overlap(start, until)
        # An operation that spans a change of shift counts in each for its share.
        whole = inside if inside == until - start else sum(other.overlap(start, until) for other in shifts)
        share = inside / whole if whole else period == number
        machine.worked += inside if timed else min(inside, share * length)
        if end is None:
            machine.unfinished += min(inside, share * length)
            # A person has scrapped the part while it was on this machine.
            machine.produced += left_in == number
            machine.rejected += left_in == number
        else:
            machine.ideal += share * time
            machine.changeover += share * changeover
            machine.produced += period == number
            machine.rejected += period == number and rejected
    return [
        _figures(machine, shift.end - shift.start)
        for machine in tallies.values()
        if not shift.over or machine.spent or machine.worked or machine.produced
    ]


def _figures(tally: _Tally, length: Ticks) -> MachineFigures:
    time = {use: tally.spent[use] for use in USES}
    left = length - sum(time.values())
    # Format 1 did not count working time, and a machine finishes its operation while the daemon is down.
    working = max(tally.spent["working"], min(round(tally.worked), left))
    time["changeover"] = min(round(tally.changeover), working)
    time["production"] = working - time["changeover"]
    time["unrecorded"] = max(0, left - working)
    ideal = tally.ideal + min(tally.unfinished, max(0, time["production"] - tally.ideal))
    return MachineFigures(tally.name, time, round(ideal), tally.produced, tally.rejected)


def _ratio(part: float, whole: float) -> float | None:
    return part / whole if whole else None
