"""The supervisor's side of a start bit and a busy bit. It has no timers, so that it can be checked whole.

Such a machine does not say that it has scanned. So the caller says when `start` has been `scanned`, and when
all signals have been `still` for so long that the machine has answered. The one counter is `count`.
"""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

from supervisor.control.protocols.counts import wrapped
from supervisor.control.protocols.interface import Intent, Job, Memory, News
from supervisor.model.wiring.signals import NUMBERS, Signals, Wiring

RAISE, LOWER = {"start": 1}, {"start": 0}


class Marks(NamedTuple):
    """What an intent keeps of the signals."""

    count_before: int
    done_lasts: int
    """`done` was still high from the part before, so it is no pulse that a poll could miss."""
    done_stale: int
    """And it has not been seen low since."""
    faulted: int = 0
    """The machine has reported a fault, and has not been seen at work since."""
    left_high: int = 0
    """A level whose repeats nothing counts is not known to have been lowered."""


class Sightings(NamedTuple):
    """What has been seen of the open operation since the link was last made."""

    unbroken: bool = False
    """The link has held since `start` rose."""
    fell: bool = False
    """`busy` was high in one reading and low in the next."""
    done: bool = False
    reject: bool = False
    ending: bool = False
    """The last reading showed the end."""
    stood: bool = False
    """`start` still read high when the machine had had its time to answer."""


@dataclass(slots=True)
class BitHandshake:
    wiring: Wiring
    memory: Memory
    offered: bool = True
    """The open intent's start may have reached the machine. After a restart that must be assumed."""
    raised: bool = True
    """No write of `start` low was confirmed since it may have risen. A reading cannot say so: it may be
    that of another bit. After a restart this must be assumed."""
    unsaved: bool = False
    signals: Signals | None = None
    """The last reading on this connection, with our writes since."""
    still: bool = False
    seen: Sightings = field(default_factory=Sightings)
    foreign: bool = False
    """The machine is at work, or has just been, on something that is no open operation of ours."""

    @property
    def ready(self) -> bool:
        intent, signals = self.memory.intent, self.signals
        if signals is None or self.foreign or (intent is not None and (intent.started or intent.doubt)):
            return False
        return bool(signals.ready and not signals.busy and not signals.fault)

    def lose(self, *, unsent: bool = False) -> None:
        """The link failed. With `unsent`, it is certain that the start which was asked for never left."""
        self.signals, self.still = None, False
        if unsent:
            self.offered = self.raised = False
        self.seen = Sightings()

    def read(self, signals: Signals, *, scanned: bool, still: bool) -> tuple[News, ...]:
        before, self.signals, self.still = self.signals, signals, still
        intent = self.memory.intent
        if intent is None or intent.doubt:
            return self._watch(signals)
        if self.offered:
            return self._follow(intent, before, signals, scanned)
        lost_unseen = before is None and not self.wiring.unread.isdisjoint(NUMBERS)
        unchanged = intent.marks == self._marks(signals) and self._intact(intent, signals)
        if unchanged and self.ready and not signals.start and not lost_unseen:
            return ()
        self._close()
        return self._watch(signals)

    def next_write(self, permit: Job | None) -> dict[str, int] | None:
        """`permit` is the job that may start at this moment, if any."""
        signals, intent = self.signals, self.memory.intent
        if signals is None:
            return None
        if signals.start or self.raised:
            return LOWER if self._may_lower(signals, permit) else None
        if intent is None:
            # A held start's `done` falls once the machine has seen `start` low.
            clearing = self.wiring.held and signals.done and not self.still
            if permit is None or not self.ready or self.unsaved or clearing:
                return None
            if numbers := self._numbers(permit):
                return numbers
            self._intend(permit, signals)
        elif not self.offered and permit != intent.job:
            self._close()
        elif not self.offered and not self.unsaved:
            self.offered, self.raised, self.seen = True, True, Sightings(unbroken=True)
            return RAISE
        return None

    def rewrite(self, *, in_time: bool) -> dict[str, int] | None:
        """A write that changes nothing, for a watchdog. `in_time` says that none can have cleared `start`."""
        signals, wiring = self.signals, self.wiring
        if signals is None:
            return None
        if not self.raised:
            return None if signals.start else LOWER
        # If it has fallen, this would be a second edge.
        is_high = signals.start or ("start" in wiring.unread and self.seen.unbroken)
        return RAISE if wiring.held and is_high and in_time else None

    def wrote(self, values: dict[str, int], permit: Job | None) -> None:
        """The machine confirmed a write."""
        if self.signals is None:
            return
        self.signals = self.signals._replace(**self.shown(values))
        if "start" in values:
            self.raised, self.still = bool(values["start"]), False
        elif permit is not None and values == self._numbers(permit) and self.memory.intent is None:
            self._intend(permit, self.signals)

    def shown(self, values: dict[str, int]) -> dict[str, int]:
        """The written values that a reading should show."""
        return {name: value for name, value in values.items() if name not in self.wiring.unread}

    def saved(self) -> None:
        self.unsaved = False

    def suspect(self, job: Job, reason: str) -> None:
        self.memory, self.offered = replace(self.memory, intent=Intent(job, doubt=reason)), True

    def settle(self) -> None:
        self._close()

    def _numbers(self, job: Job) -> dict[str, int]:
        numbers = {"job": job.number, "recipe": job.recipe}
        return {name: value for name, value in numbers.items() if name in self.wiring.mapped}

    def _intact(self, intent: Intent, signals: Signals) -> bool:
        numbers = self.shown(self._numbers(intent.job))
        return all(getattr(signals, name) == value for name, value in numbers.items())

    def _marks(self, signals: Signals) -> tuple[int, ...]:
        left_high = self.wiring.level and not self.wiring.keeps_proof
        return tuple(Marks(signals.count, signals.done, signals.done, left_high=int(left_high)))

    def _intend(self, job: Job, signals: Signals) -> None:
        self.memory = replace(self.memory, intent=Intent(job, self._marks(signals)))
        self.unsaved, self.offered = True, False

    def _close(self) -> None:
        # Until this is stored, a held `start`, `job` and `recipe` stay as they are: they are the evidence.
        self.memory = replace(self.memory, intent=None)
        self.unsaved, self.offered, self.seen = True, True, Sightings()

    def _may_lower(self, signals: Signals, permit: Job | None) -> bool:
        intent = self.memory.intent
        is_open = intent is not None and not intent.doubt
        if self.wiring.held:
            # Lowering it wipes `done`, so that waits until the machine has answered and the answer is stored.
            return not self.unsaved and (not is_open or (self.still and not (intent and intent.started)))
        if intent is None or not is_open or intent.started or self.still or permit != intent.job:
            return True
        return not self.seen.unbroken or signals.count != intent.marks[0]

    def _watch(self, signals: Signals) -> tuple[News, ...]:
        known, counters = self.memory.counters, (signals.count,)
        # A count that goes to 0 was reset.
        worked = bool(signals.busy or (known not in (None, counters) and signals.count))
        if known != counters:
            self.memory = replace(self.memory, counters=counters)
        stray = worked and not self.foreign and self.memory.intent is None
        self.foreign = worked or (self.foreign and not self.still)
        return (News.STRAY,) if stray else ()

    def _follow(
        self, intent: Intent, before: Signals | None, signals: Signals, scanned: bool
    ) -> tuple[News, ...]:
        marks = self._note(intent, before, signals)
        counted = self._counted(intent, marks, signals)
        news: tuple[News, ...] = ()
        if not intent.started and (signals.busy or counted or self.seen.done):
            news = (News.STARTED,)
        if news or marks != intent.marks:
            intent = replace(intent, marks=tuple(marks), started=intent.started or bool(news))
            self.memory, self.unsaved = replace(self.memory, intent=intent), True
        wiring, seen = self.wiring, self.seen
        # A watchdog may have lowered it since.
        was_high = signals.start or marks.left_high
        if wiring.level and was_high and before is None and not wiring.keeps_proof:
            return self._doubt(
                intent, signals, news, "`start` was left high, so it may have run more than once"
            )
        may_repeat = wiring.level and (signals.start or self.raised or not scanned)
        ended = not signals.busy and not may_repeat and self._has_ended(intent, marks, signals, counted)
        self.seen = seen._replace(ending=ended)
        # A reading can tear. The one after it has `reject` and `fault` as they were at the end.
        if ended and seen.ending:
            self.memory = Memory(intent, (signals.count,))
            self._close()
            return (*news, News.REJECTED if signals.reject or seen.reject else News.FINISHED)
        if ended or signals.busy or not self.still or self._may_go_on(intent, signals):
            return news
        if reason := self._why_in_doubt(intent, marks, signals):
            return self._doubt(intent, signals, news, reason)
        self._close()
        return (News.WITHDRAWN,)

    def _note(self, intent: Intent, before: Signals | None, signals: Signals) -> Marks:
        marks, wiring, seen, busy = Marks(*intent.marks), self.wiring, self.seen, bool(signals.busy)
        stale = marks.done_stale and signals.done
        relied_on = wiring.held or "count" not in wiring.mapped
        wiped = before is not None and (before.recipe > 0 == signals.recipe or before.job > 0 == signals.job)
        was_busy, had_reject = before is not None and before.busy, before is None or before.reject
        self.seen = seen._replace(
            fell=not busy and not wiped and bool(seen.fell or was_busy),
            done=relied_on and bool((signals.done and not stale) or (seen.done and not busy)),
            reject=not busy and bool(seen.reject or (signals.reject and not had_reject)),
            stood=wiring.held and bool(seen.stood or (signals.start and self.still)),
        )
        count = marks.count_before
        fell_to_zero = before is not None and before.count == count and not signals.count
        if (
            fell_to_zero
            and was_busy
            and busy
            and all(0 not in wrapped(count, n) for n in self._rises(intent))
        ):
            count = 0  # It was reset under our eyes.
        faulted = bool(signals.fault or (marks.faulted and not busy))
        return Marks(count, marks.done_lasts, stale, int(faulted), int(marks.left_high and self.raised))

    def _rises(self, intent: Intent) -> set[int]:
        """By how much this cycle may raise `count`. A lot's last one may not be full."""
        return {self.wiring.count_step(pieces) for pieces in (intent.job.per_cycle, intent.job.pieces)}

    def _counted(self, intent: Intent, marks: Marks, signals: Signals) -> bool:
        """`count` has risen by one cycle."""
        before, count, seen, rises = marks.count_before, signals.count, self.seen, self._rises(intent)
        expected = any(count == before + rise or count in wrapped(before, rise) for rise in rises)
        if count == before:
            return False
        if count == 0:
            # A PLC that has lost its memory shows 0 too.
            kept = seen.unbroken or seen.fell or (self.wiring.shows_restart and self._intact(intent, signals))
            return kept and expected
        return expected or (count in rises and seen.fell and not self.wiring.level)

    def _has_ended(self, intent: Intent, marks: Marks, signals: Signals, counted: bool) -> bool:
        wiring, seen = self.wiring, self.seen
        if "reject" in wiring.mapped and not (seen.unbroken or seen.fell or self._intact(intent, signals)):
            return False  # A cold restart may have wiped the verdict.
        if "count" not in wiring.mapped:
            owes_done = wiring.held or marks.done_lasts
            return seen.done or (seen.fell and not marks.faulted and not owes_done)
        if counted:
            return seen.done or not wiring.held or self.still
        # Some machines count only good parts.
        return self.still and seen.fell and seen.reject and signals.count == marks.count_before

    def _may_go_on(self, intent: Intent, signals: Signals) -> bool:
        """The machine may be paused, or may yet take the start."""
        if self.wiring.held and intent.started:
            # The error of a PLCopen block lasts until its start falls.
            return not signals.ready and not signals.fault
        return bool(signals.start or self.raised or signals.fault or (intent.started and not signals.ready))

    def _why_in_doubt(self, intent: Intent, marks: Marks, signals: Signals) -> str | None:
        """None if it is certain that the machine did not take the start."""
        wiring = self.wiring
        intact, rise = self._intact(intent, signals), signals.count - marks.count_before
        if rise and (intact or rise not in self._rises(intent)):
            return _miscount(marks.count_before, signals.count, intent.job, wiring)
        if not intact:
            return (
                "the PLC no longer has the numbers that were written to it, as after a cold restart, or when "
                "its watchdog has cleared them"
            )
        if marks.faulted:
            return "the machine stopped with a fault, and did not report an end"
        if wiring.held and "count" not in wiring.mapped and not self.seen.stood:
            return (
                "`start` is not seen high, and `done` falls with it, so nothing shows whether the part was "
                "made; if the PLC has a watchdog on writes, give the link `rewrite_every`"
            )
        if intent.started and (self.seen.fell or wiring.keeps_proof):
            return (
                f"the machine stopped, but `{'count' if 'count' in wiring.mapped else 'done'}` shows no end"
            )
        if intent.started:
            return "the machine stopped while nobody watched, and has no signal that says it finished"
        if "count" in wiring.mapped or (wiring.held and not marks.done_lasts):
            return None
        return (
            "`busy` was never seen, so the machine either ignored the start or finished between two readings"
        )

    def _doubt(
        self, intent: Intent, signals: Signals, news: tuple[News, ...], reason: str
    ) -> tuple[News, ...]:
        self.memory = Memory(replace(intent, doubt=reason), (signals.count,))
        self.unsaved, self.seen, self.foreign = True, Sightings(), bool(signals.busy)
        return (*news, News.IN_DOUBT)


def _miscount(before: int, count: int, job: Job, wiring: Wiring) -> str:
    cause = "it ran more than once" if count > before else "it was reset"
    if 0 < count - before < wiring.count_step(job.per_cycle):
        cause = f"it made less than the {job.per_cycle} pieces of a cycle, or does not count pieces"
    elif count - before == job.per_cycle > 1:
        cause += ', or counts pieces, which needs counts = "pieces"'
    digits = f"{before:x}"
    if digits.isdigit() and f"{count:x}" == str(int(digits) + 1):
        cause += ", or counts in BCD, which needs `bcd` in front of its place"
    return f"`count` went from {before} to {count}, as if {cause}"
