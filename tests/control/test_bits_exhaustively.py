"""Every interleaving of scan, lost write, crash and cold restart, for two cycles of a lot on each wiring.

The real `BitHandshake` runs against a machine of this file's own. Each fault may happen any number of times.
An operation may end at any moment, so `busy` and a pulsed `done` can fall between two readings. Time enters
in two places: `start` may count as scanned once a scan has copied it, and the signals as still once a further
scan would change nothing. A cold restart breaks the connection, and clears all but a retentive count. Where
`reject` is mapped, the first part is scrap. A watchdog may clear `start` at any moment, with or
without a break.
"""

from collections import defaultdict
from dataclasses import fields
from operator import attrgetter
from typing import NamedTuple

import pytest

from supervisor.control.protocols.handshakes.bits import BitHandshake
from supervisor.control.protocols.interface import Job, Memory, News
from supervisor.model.wiring.signals import Signals, Wiring
from tests.control.test_handshake_exhaustively import BrokenError, require

JOBS = (Job(1, 5, 4, 4), Job(1, 5, 4, 4))
"""Only the journal tells them apart."""
frozen = attrgetter(*(field.name for field in fields(BitHandshake)[1:]))


class Machine(NamedTuple):
    mapped: str
    level: bool = False
    held: bool = False
    pulsed: bool = False
    count: int = 7
    retentive: bool = False
    resets: bool = False
    """Somebody may set its count to 0."""
    watchdog: bool = False
    blind: bool = False
    """`start` always reads low."""
    step: int = 1
    """By how much a cycle raises its count."""


class World(NamedTuple):
    plc: Signals
    handshake: tuple
    journal: tuple = (Memory(), 0)
    done: int = 0
    """Parts that the daemon counts as finished."""
    runs: tuple = (0, 0)
    """How often the machine has finished each."""
    working_on: int = 0
    latched: int = 0
    """`start`, as this scan has copied it."""
    previous: int = 0
    wire: tuple | None = None
    """A write under way, and whether the daemon still waits for its answer."""
    cut_short: bool = False
    """The open operation was started and lost, and no operator has looked at it."""
    disturbed: bool = False
    """The machine has lost its memory or its count."""


class Check:
    def __init__(self, machine, build=BitHandshake, *, blind_spot=False):
        self.machine, self.build, self.blind_spot = machine, build, blind_spot
        self.wiring = Wiring(
            frozenset(["start", "busy", *machine.mapped.split()]),
            machine.level,
            machine.held,
            counts_pieces=machine.step > 1,
        )
        self.found = set()

    def daemon(self, w):
        return self.build(self.wiring, *w.handshake)

    def shown(self, w):
        return w.plc._replace(start=0) if self.machine.blind else w.plc

    def scan(self, w):
        """One move ends a scan and begins the next, so a write always comes too late for one scan."""
        machine, plc = self.machine, w.plc
        after = w._replace(previous=w.latched, latched=plc.start)
        if w.latched and not plc.busy and (machine.level or not w.previous):
            intent = w.journal[0].intent
            require(intent, "a start that the journal does not know")
            part = w.journal[1] + 1
            require(plc.recipe == 5 or "recipe" not in machine.mapped, "a start without its recipe")
            require(not w.cut_short, "a repeat that no operator asked for")
            require(part == 1 or w.runs[0], "a part out of order")
            if w.runs[part - 1]:
                require(machine.level, "a part made twice")
                self.found.add("repeat")
            if w.runs[part - 1] == 2:
                return after  # A third run would show nothing new.
            return after._replace(plc=plc._replace(busy=1, done=0, reject=0), working_on=part)
        if machine.pulsed or (machine.held and not w.latched):
            return after._replace(plc=plc._replace(done=0))
        return after

    def end(self, w):
        plc, mapped = w.plc, self.wiring.mapped
        count = (plc.count + self.machine.step) % 65536 if "count" in mapped else 0
        reject = int("reject" in mapped and w.working_on == 1)
        runs = tuple(runs + (part == w.working_on) for part, runs in enumerate(w.runs, 1))
        plc = plc._replace(busy=0, done=int("done" in mapped), count=count, reject=reject)
        return w._replace(plc=plc, runs=runs, working_on=0)

    def daemon_moves(self, w, at_rest):
        permits = (None, JOBS[w.done]) if w.done < len(JOBS) else (None,)
        if w.wire:
            values, awaited = w.wire
            landed = w._replace(plc=w.plc._replace(**dict(values)), wire=None)
            for permit in permits if awaited else ():
                handshake = self.daemon(w)
                handshake.wrote(dict(values), permit)
                yield landed._replace(handshake=frozen(handshake))
            if not awaited:
                yield landed
            return
        yield self.after_reading(w, scanned=False, still=False)
        if self.machine.level and w.latched == w.plc.start:
            yield self.after_reading(w, scanned=True, still=False)
        handshake = self.daemon(w)
        if at_rest and handshake.signals == self.shown(w):
            yield self.after_reading(w, scanned=True, still=True)
        intent = handshake.memory.intent
        if (
            intent
            and intent.doubt
            and at_rest
            and not (w.plc.busy or w.plc.start)
            and handshake.signals == self.shown(w)
        ):
            handshake.settle()
            made = w.done + bool(w.runs[w.done])
            yield w._replace(handshake=frozen(handshake), done=made, cut_short=False)
        for permit in permits:
            handshake = self.daemon(w)
            values = handshake.next_write(permit)
            require(permit or not (values and values.get("start")), "a start without a permit")
            yield w._replace(handshake=frozen(handshake), wire=values and (tuple(values.items()), True))

    def after_reading(self, w, **waited):
        handshake, machine = self.daemon(w), self.machine
        news = handshake.read(self.shown(w), **waited)
        ended = News.FINISHED in news or News.REJECTED in news
        if ended:
            require(w.runs[w.done], "a part counted as finished that is not")
            require(w.runs[w.done] == 1 or "count" not in machine.mapped, "a repeat that is no doubt")
            scrap = "reject" in machine.mapped and w.done == 0
            require(
                (News.REJECTED in news) == scrap, "a reject taken for a good part, or the other way round"
            )
        if News.IN_DOUBT in news and not w.disturbed and max(w.runs) < 2:
            self.found.add("doubt")
        require(News.STRAY not in news or w.disturbed, "a start that the daemon cannot explain")
        return w._replace(handshake=frozen(handshake), done=w.done + ended)

    def commit(self, w):
        handshake = self.daemon(w)
        handshake.saved()
        return w._replace(handshake=frozen(handshake), journal=(handshake.memory, w.done))

    def faults(self, w):
        machine, (memory, done) = self.machine, w.journal
        fresh = frozen(self.build(self.wiring, memory))
        yield w._replace(handshake=fresh, done=done, wire=w.wire and (w.wire[0], False))
        handshake = self.daemon(w)
        handshake.lose()
        cut = w._replace(handshake=frozen(handshake), wire=None)
        yield cut
        if w.wire:
            yield cut._replace(wire=(w.wire[0], False))
        if machine.watchdog:
            yield w._replace(plc=w.plc._replace(start=0))
        # The stated limit: a start was taken, the journal does not say so yet, and all trace goes.
        intent = memory.intent
        unrecorded = intent and not intent.started and (w.working_on or w.runs[done])
        hidden = unrecorded and "count" in self.wiring.mapped and not self.blind_spot
        if not hidden or self.wiring.shows_restart:
            plc = Signals(count=w.plc.count * machine.retentive)
            short = w.cut_short or bool(w.plc.busy)
            yield cut._replace(plc=plc, working_on=0, latched=0, previous=0, cut_short=short, disturbed=True)
        # Likewise a reset from 1: with a part that nobody saw, it leaves the count as it was.
        if machine.resets and (w.plc.count != 1 or (intent and intent.started and w.plc.busy)):
            yield w._replace(plc=w.plc._replace(count=0), disturbed=True)

    def explore(self):
        """What was found beside. From each state the parts must still get made once the faults stop."""
        count = self.machine.count * ("count" in self.wiring.mapped)
        start = World(Signals(count=count), frozen(self.build(self.wiring, Memory())))
        number, queue, leads_to = {start: 0}, [start], defaultdict(list)
        came_from = [0]
        for index, w in enumerate(queue):
            try:
                scanned = self.scan(w)
                normal = [scanned, *self.daemon_moves(w, scanned == w), self.commit(w)]
            except BrokenError as error:
                while index:
                    error.add_note(f"after {queue[index]}")
                    index = came_from[index]
                raise
            normal += [self.end(w)] if w.plc.busy else []
            for position, successor in enumerate([*normal, *self.faults(w)]):
                if (found := number.setdefault(successor, len(queue))) == len(queue):
                    queue.append(successor)
                    came_from.append(index)
                if position < len(normal):
                    leads_to[found].append(index)
        finishing = [k for k, w in enumerate(queue) if w.journal[1] == len(JOBS) and all(w.runs)]
        seen = set(finishing)
        for index in finishing:
            new = set(leads_to[index]) - seen
            seen |= new
            finishing += new
        require(len(seen) == len(queue), "a state from which the line cannot finish")
        assert len(queue) > 400
        return self.found


def cases(*machines):
    def name(machine):
        changed = (key for key, usual in Machine._field_defaults.items() if getattr(machine, key) != usual)
        return " ".join(
            [machine.mapped or "busy alone", *(f"{key}={getattr(machine, key)}" for key in changed)]
        )

    return pytest.mark.parametrize("machine", machines, ids=name)


def wired(*signals, **habits):
    """With a latched and a pulsed `done`, and each with and without the signals that come on top."""
    for mapped in signals:
        for pulsed in (False, True) if "done" in mapped and not habits.get("held") else (False,):
            for more in ("", " recipe reject"):
                yield Machine((mapped + more).strip(), pulsed=pulsed, **habits)


@cases(
    *wired("count", "count done"),
    *wired("count done", held=True),
    Machine("count done", held=True, watchdog=True),
    Machine("count", blind=True, watchdog=True),
    Machine("count recipe", count=0),
    Machine("count recipe", count=65535),
    Machine("count recipe", retentive=True),
    Machine("count recipe reject", retentive=True),
    Machine("count", resets=True),
    Machine("count job", step=4),
    Machine("count recipe", step=4, count=65530),
    Machine("count recipe", step=4, count=65532),
)
def test_an_edge_with_proof_makes_each_operation_exactly_once_and_only_a_lost_memory_is_a_doubt(machine):
    assert Check(machine).explore() == set()


@cases(
    *wired("done", held=True),
    Machine("done job", held=True),
    Machine("done", held=True, watchdog=True),
    Machine("done", held=True, blind=True),
)
def test_a_held_start_without_count_makes_each_operation_once_and_one_found_low_is_a_doubt(machine):
    assert Check(machine).explore() == {"doubt"}


@cases(*wired("", "done"))
def test_an_edge_without_proof_makes_each_operation_at_most_once_and_an_unseen_end_is_a_doubt(machine):
    assert Check(machine).explore() == {"doubt"}


@cases(*wired("count", "count done", level=True), Machine("count", level=True, blind=True, watchdog=True))
def test_a_level_can_repeat_and_count_reveals_each_repeat_as_a_doubt(machine):
    assert Check(machine).explore() == {"repeat"}


@cases(*wired("", "done", level=True))
def test_a_level_without_count_can_repeat_but_never_skips_a_part(machine):
    assert Check(machine).explore() == {"repeat", "doubt"}


@cases(Machine("count", count=0))
def test_without_recipe_or_job_a_cold_restart_can_hide_a_start_that_is_not_stored_yet(machine):
    with pytest.raises(BrokenError, match=r"made twice|no operator"):
        Check(machine, blind_spot=True).explore()


@cases(Machine("count"), Machine("done", held=True))
def test_the_check_catches_a_write_before_the_commit(machine):
    class Hasty(BitHandshake):
        def next_write(self, permit):
            self.unsaved = False
            return super().next_write(permit)

    with pytest.raises(BrokenError, match="the journal does not know"):
        Check(machine, Hasty).explore()


def test_the_check_catches_a_withdrawal_taken_as_final_too_soon():
    class Trusting(BitHandshake):
        def read(self, signals, **_):
            return super().read(signals, scanned=True, still=True)

    with pytest.raises(BrokenError):
        Check(Machine("count"), Trusting).explore()
