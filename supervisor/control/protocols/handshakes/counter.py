"""The supervisor's side of the handshake with one PLC. It has no timers, so that it can be checked whole.

An intent's one mark is `accepted` as it was before. The counters are `accepted` and `accepted_job`.
"""

from dataclasses import dataclass, replace

from supervisor.control.protocols.counts import between
from supervisor.control.protocols.interface import Intent, Job, Memory, News, Tally
from supervisor.model.wiring.tags import PlcState, Tags, next_count

_CLEAR = {"command": 0}
_WITHDRAWAL_STEPS = 5
"""One read to learn `alive`, two changes of it, and then two reads that began after those."""


@dataclass(slots=True)
class Handshake:
    memory: Memory
    offered: bool = True
    """The open intent's command may have reached the PLC. After a restart that must be assumed."""
    unsaved: bool = False
    """The next step must wait for the journal."""
    tags: Tags | None = None
    """The last reading on this connection, with our writes since."""
    scans: int = 0
    """Changes of `alive` during this run of reads that agree, counted up to two."""
    compared: bool = False
    explained: bool = False
    """The last reading fits what we know."""
    greeted: bool = False
    sent: bool = False
    withdrawal: int = 0
    """Steps left until a withdrawal is final."""
    foreign: bool = False
    """The PLC is at work on something that we did not ask for."""
    has_reject: bool = False
    has_quantity: bool = False
    good: int = 0
    """The most good pieces that the open run has shown."""
    unread: bool = False
    """A move's numbers are written, and have yet to be read. They may take several requests, and a cold
    restart between two could clear `source` alone, which would make the move an empty run."""

    @property
    def ready(self) -> bool:
        """The machine reports idle, and nothing of ours is running or in doubt on it."""
        intent = self.memory.intent
        settled = intent is None or not (intent.started or intent.doubt)
        return settled and self.explained and self.tags is not None and self.tags.state == PlcState.IDLE

    def lose(self) -> None:
        """The link failed. Nothing is written until the tags have been read and compared again."""
        self.tags = None
        self.compared = self.explained = self.greeted = self.sent = False
        self.scans = self.withdrawal = 0

    def read(self, tags: Tags) -> tuple[News, ...]:
        before, self.tags, self.unread = self.tags, tags, False
        moved = before is not None and before.alive != tags.alive
        agrees = before is not None and _essence(before) == _essence(tags)
        if not agrees:
            self.scans = 0
        elif moved:
            self.scans = min(self.scans + 1, 2)
        # It takes three reads: two torn ones can agree, at the start and at the end of a short operation.
        steady = self.scans == 2
        intent = self.memory.intent
        self.explained = True
        if intent is None or intent.doubt:
            news = self._watch(tags, steady)
        else:
            # A torn reading can have the new `done` beside the old `reject`. The next one cannot.
            judged = not self.has_reject or (before is not None and before.done == tags.done)
            if self.has_quantity:
                judged = steady
                self._count_good(intent, before, tags)
            news = self._compare(intent, tags, steady, moved, judged)
        self.compared = self.compared or self.explained or steady
        return news

    def next_write(self, permit: Job | None, beat_due: bool) -> dict[str, int] | None:
        """`permit` is the job that may start at this moment, if any."""
        tags, intent = self.tags, self.memory.intent
        if tags is None or not self.compared:
            return None
        beat = {"heartbeat": next_count(tags.heartbeat)}
        if intent is not None and not intent.started and not intent.doubt:
            if self.withdrawal and not tags.command:
                pass
            elif permit == intent.job and self.explained:
                if self.greeted and not (self.unsaved or self.sent or self.unread):
                    self.offered = True
                    return {"command": _command(intent)}
            elif self.offered:
                return _CLEAR
            else:
                self._drop_intent()
        elif tags.command:
            return _CLEAR
        elif permit is not None and self.ready and self.greeted and not self.unsaved:
            return self._numbers(permit)
        return beat if beat_due or not self.greeted else None

    def wrote(self, values: dict[str, int], permit: Job | None) -> None:
        """The PLC confirmed a write."""
        if self.tags is None:
            return
        self.tags = self.tags._replace(**values)
        self.scans = self.scans if "heartbeat" in values else 0
        intent = self.memory.intent
        if "heartbeat" in values:
            self.greeted = True
        elif "job" in values:
            if permit is not None and values == self._numbers(permit):
                self.memory = replace(self.memory, intent=Intent(permit, (self.tags.accepted,)))
                self.unsaved, self.offered, self.sent, self.withdrawal = True, False, False, 0
                self.good, self.unread = 0, "target" in values
        elif values["command"]:
            self.sent = True
        elif intent is not None and not intent.started and not intent.doubt:
            self.withdrawal = _WITHDRAWAL_STEPS

    def note_progress(self) -> bool:
        """Put the open run's good pieces into `memory`. False if there are no new ones."""
        intent = self.memory.intent
        if intent is None or intent.doubt or self.good <= intent.tally.good:
            return False
        self.memory = replace(self.memory, intent=replace(intent, tally=Tally(self.good)))
        return True

    def saved(self) -> None:
        """The journal holds `memory`."""
        self.unsaved = False

    def suspect(self, job: Job, reason: str) -> None:
        """A stray start was of a part that we have yet to make here."""
        reason = between(reason, 0, job.pieces) if self.has_quantity else reason
        self.memory = replace(self.memory, intent=Intent(job, doubt=reason))
        self.foreign = False

    def settle(self) -> None:
        """Somebody decided what became of the operation in doubt."""
        self._drop_intent()
        self.explained = False

    def _numbers(self, job: Job) -> dict[str, int]:
        """What is written before a command."""
        numbers = {"job": job.number, "recipe": job.recipe}
        if job.target:
            return numbers | {"source": job.source, "target": job.target}
        return numbers | {"quantity": job.pieces} if self.has_quantity else numbers

    def _count_good(self, intent: Intent, before: Tags | None, tags: Tags) -> None:
        # The first reading that shows the command as accepted can have the last run's `good`, and one that
        # tears between the two words can show too many. Of two in a row, the lower is safe.
        if before and _has_accepted(before, intent) and _has_accepted(tags, intent):
            good = min(before.good, tags.good)
            if good <= intent.job.pieces:
                self.good = max(self.good, good)

    def _drop_intent(self) -> None:
        # `job` stays as it is until this is stored: a crash would otherwise show as a doubt.
        self.memory = replace(self.memory, intent=None)
        self.unsaved, self.withdrawal = True, 0

    def _compare(
        self, intent: Intent, tags: Tags, steady: bool, moved: bool, judged: bool
    ) -> tuple[News, ...]:
        news: tuple[News, ...] = ()
        counters = (tags.accepted, tags.accepted_job)
        if _has_accepted(tags, intent):
            if not intent.started:
                news, intent = (News.STARTED,), replace(intent, started=True)
                self.memory, self.withdrawal = Memory(intent, counters), 0
            if tags.done == _command(intent) and judged:
                if not 0 <= tags.good <= intent.job.pieces:
                    cause = f"the PLC reports `good` as {tags.good}, but `quantity` was {intent.job.pieces}"
                    return (*news, self._doubt(intent, tags, cause))
                self.memory = Memory(None, counters)
                # After a cold restart, the same job written again would make this first command look unsent.
                self.unsaved = self.unsaved or intent.marks[0] == 0
                return (*news, News.REJECTED if tags.reject else News.FINISHED)
            if tags.done == _command(intent) or tags.state in (
                PlcState.RUNNING,
                PlcState.FAULT,
                PlcState.NOT_READY,
            ):
                return news
        elif (
            not intent.started
            and tags.accepted == intent.marks[0]
            and all(getattr(tags, tag) == value for tag, value in self._numbers(intent.job).items())
        ):
            if self.withdrawal and (moved or self.withdrawal not in (3, 4)):
                self.withdrawal -= 1
                if not self.withdrawal:
                    self._drop_intent()
                    return (News.WITHDRAWN,)
            return news
        # Nobody is asked to look at a part while the PLC holds a command that could still start it.
        if not steady or (tags.command == next_count(tags.accepted) and tags.job and tags.recipe):
            self.explained = False
            return news
        return (*news, self._doubt(intent, tags, _reason(intent, tags)))

    def _doubt(self, intent: Intent, tags: Tags, cause: str) -> News:
        if self.has_quantity:
            good = max(self.good, intent.tally.good)
            intent, cause = replace(intent, tally=Tally(good)), between(cause, good, intent.job.pieces)
        self.memory = Memory(replace(intent, doubt=cause), (tags.accepted, tags.accepted_job))
        self.withdrawal = 0
        return News.IN_DOUBT

    def _watch(self, tags: Tags, steady: bool) -> tuple[News, ...]:
        known, counters = self.memory.counters, (tags.accepted, tags.accepted_job)
        if known == counters and tags.state != PlcState.RUNNING:
            self.foreign = self.foreign and tags.state == PlcState.FAULT
            return ()
        if not steady:
            self.explained = False
            return ()
        stray = known is not None and known != counters and tags.accepted_job != 0
        if known != counters:
            self.memory = replace(self.memory, counters=counters)
        if self.memory.intent is not None:
            return ()
        self.foreign = tags.state == PlcState.RUNNING or (stray and tags.state == PlcState.FAULT)
        return (News.STRAY,) if stray else ()


def _command(intent: Intent) -> int:
    return next_count(intent.marks[0])


def _has_accepted(tags: Tags, intent: Intent) -> bool:
    return (tags.accepted, tags.accepted_job, tags.accepted_recipe) == (_command(intent), *intent.job[:2])


def _essence(tags: Tags) -> tuple[int, ...]:
    return (
        tags.job,
        tags.recipe,
        tags.command,
        tags.accepted,
        tags.done,
        tags.state,
        tags.accepted_job,
        tags.accepted_recipe,
        tags.quantity,
        tags.source,
        tags.target,
        tags.good if tags.done == tags.accepted else 0,
    )


def _reason(intent: Intent, tags: Tags) -> str:
    if not (tags.accepted or tags.done or tags.accepted_job or (tags.job and tags.recipe)):
        return "the PLC's tags are zero, as after a cold restart"
    if tags.accepted != _command(intent) and not intent.started and tags.accepted == intent.marks[0]:
        if (tags.job, tags.recipe) == intent.job[:2] and intent.job.target:
            return f"something changed the PLC's source and target to {tags.source} and {tags.target}"
        if (tags.job, tags.recipe) == intent.job[:2]:
            return f"something changed the PLC's quantity to {tags.quantity}"
        return f"something changed the PLC's job and recipe to {tags.job} and {tags.recipe}"
    if not _has_accepted(tags, intent):
        return (
            f"the PLC shows command {tags.accepted}, job {tags.accepted_job} and recipe "
            f"{tags.accepted_recipe} as accepted, but was sent {_command(intent)}, {intent.job.number} and "
            f"{intent.job.recipe}"
        )
    if tags.state != PlcState.IDLE:
        return f"the PLC reports state {tags.state}, which has no meaning"
    return "the PLC went idle without finishing it"
