"""Every interleaving of scan, lost write, crash and cold restart, for two runs of one lot.

Both have the same job and recipe, so that only the counters can tell them apart. So have a carrier's empty
run and its move.

The real `Handshake` runs against a PLC model of this file's own. Crashes, lost writes and cold restarts may
happen any number of times; the state space is finite because `alive` is kept only as "changed or not".
"""

from collections import defaultdict
from dataclasses import fields
from operator import attrgetter
from typing import NamedTuple

import pytest

from supervisor.control.protocols.handshakes.counter import Handshake
from supervisor.control.protocols.interface import Job, Memory, News
from supervisor.model.wiring.tags import COUNTER_MAX, Tags, next_count

JOBS = (Job(1, 5, 2), Job(1, 5, 2))
MOVES = (Job(1, 5, source=0, target=3), Job(1, 5, source=3, target=4))
frozen = attrgetter(*(field.name for field in fields(Handshake)))


class World(NamedTuple):
    plc: Tags
    handshake: tuple
    journal: tuple = (Memory(), 0)
    done: int = 0
    """Parts that the daemon counts as finished."""
    made: int = 0
    """Parts that the machine has finished."""
    latched: tuple | None = None
    wire: tuple | None = None
    """A write under way, and whether the daemon still waits for its answer."""
    cut_short: bool = False
    """The open operation was started and lost, and no operator has looked at it."""
    restarted: bool = False
    jobs: tuple = JOBS


class BrokenError(AssertionError):
    pass


def require(holds, sentence):
    if not holds:
        raise BrokenError(sentence)


def plc_moves(w, told):
    """A machine that is `told` a quantity makes one good piece in its first run, and two in its second."""
    plc = w.plc
    asked = plc.command == next_count(plc.accepted) and plc.job and plc.recipe and (plc.quantity or not told)
    asked = asked and (plc.target or w.jobs is JOBS)
    latched = (plc.command, plc.job, plc.recipe, plc.source, plc.target) if asked and plc.state == 0 else None
    # One move ends a scan and begins the next, so a write always comes too late for one scan.
    if w.latched:
        command, job, recipe, *places = w.latched
        intent = w.journal[0].intent
        require(intent and intent.job[:2] == (job, recipe), "a start that the journal does not know")
        require(places == [intent.job.source, intent.job.target], "a move between other places")
        require(w.journal[1] == w.made, "a part made twice, or out of order")
        require(not w.cut_short, "a repeat that no operator asked for")
        started = plc._replace(accepted=command, accepted_job=job, accepted_recipe=recipe, state=1, alive=1)
        yield w._replace(plc=started._replace(good=0), latched=None)
    else:
        yield w._replace(plc=plc._replace(alive=1), latched=latched)
    if plc.state == 1:
        good = (w.made + 1) * told
        yield w._replace(plc=plc._replace(state=0, done=plc.accepted, good=good, alive=1), made=w.made + 1)


def daemon_moves(w, build):
    if w.wire:
        values, awaited = w.wire[:2]
        if len(w.wire) == 2 and "source" in dict(values):
            # A move's numbers take two requests, of which this is the worst first one.
            yield w._replace(plc=w.plc._replace(source=dict(values)["source"]), wire=(*w.wire, "half"))
            return
        rest = {tag: value for tag, value in values if tag != "source"}
        landed = w._replace(plc=w.plc._replace(**rest)._replace(heartbeat=0), wire=None)
        for permit in permits(w) if awaited else ():
            handshake = build(*w.handshake)
            handshake.wrote(dict(values), permit)
            yield kept(landed, handshake)
        if not awaited:
            yield landed
        return
    yield after_reading(w, w.plc, build)
    for permit in permits(w):
        handshake = build(*w.handshake)
        values = handshake.next_write(permit, False)
        if values and "heartbeat" in values and w.plc.job and w.plc.command == next_count(w.plc.accepted):
            require(permit, "a heartbeat that lets a stale command start")
        yield kept(w, handshake)._replace(wire=values and (tuple(values.items()), True))
    handshake = build(*w.handshake)
    intent = handshake.memory.intent
    if intent and intent.doubt and w.plc.state == 0:
        handshake.settle()
        yield kept(w, handshake)._replace(done=w.made, cut_short=False)


def commit(w, build):
    handshake = build(*w.handshake)
    handshake.saved()
    return kept(w, handshake)._replace(journal=(handshake.memory, w.done))


def faults(w, build):
    memory, done = w.journal
    yield w._replace(handshake=frozen(build(memory)), done=done, wire=unawaited(w.wire))
    handshake = build(*w.handshake)
    handshake.lose()
    yield kept(w, handshake)._replace(wire=None)
    if w.wire:
        yield kept(w, handshake)._replace(wire=unawaited(w.wire))
    cut_short = w.cut_short or w.plc.state == 1
    yield w._replace(plc=Tags(alive=1), latched=None, cut_short=cut_short, restarted=True)


def unawaited(wire):
    return wire and (wire[0], False, *wire[2:])


def permits(w):
    return (None, w.jobs[w.done]) if w.done < len(JOBS) else (None,)


def kept(w, handshake):
    if handshake.tags:
        handshake.tags = handshake.tags._replace(heartbeat=0, alive=0)
    return w._replace(handshake=frozen(handshake))


def after_reading(w, tags, build):
    handshake = build(*w.handshake)
    news = handshake.read(tags)
    done = w.done + (News.FINISHED in news)
    require(done <= w.made, "a part counted as finished that is not")
    require(News.FINISHED not in news or tags.good in (0, done), "another run's good pieces")
    require(News.IN_DOUBT not in news or w.restarted, "a doubt without a cause")
    require(News.STRAY not in news, "a start that the daemon cannot explain")
    return kept(w, handshake)._replace(plc=w.plc._replace(alive=0), done=done)


def explore(counter, build=Handshake, jobs=JOBS):
    """The number of states. From each of them the parts must still get made once the faults stop."""
    start = World(Tags(accepted=counter, done=counter), frozen(build(Memory())), jobs=jobs)
    told = build(Memory()).has_quantity
    number, queue, leads_to = {start: 0}, [start], defaultdict(list)
    for index, world in enumerate(queue):
        normal = [*plc_moves(world, told), *daemon_moves(world, build), commit(world, build)]
        for position, successor in enumerate([*normal, *faults(world, build)]):
            if (found := number.setdefault(successor, len(queue))) == len(queue):
                queue.append(successor)
            if position < len(normal):
                leads_to[found].append(index)
    finishing = [k for k, w in enumerate(queue) if w.journal[1] == w.made == len(JOBS)]
    seen = set(finishing)
    for index in finishing:
        new = set(leads_to[index]) - seen
        seen |= new
        finishing += new
    require(len(seen) == len(queue), "a state from which the line cannot finish")
    return len(queue)


@pytest.mark.parametrize("counter", [0, COUNTER_MAX - 1], ids=["first command ever", "counters wrap"])
def test_each_operation_is_made_exactly_once(counter):
    assert explore(counter) > 5_000


def test_each_quantity_is_made_exactly_once():
    def told(memory, *state):
        return Handshake(memory, *state) if state else Handshake(memory, has_quantity=True)

    assert explore(0, told) > 5_000


def test_an_empty_run_and_its_move_are_each_made_exactly_once():
    assert explore(0, jobs=MOVES) > 5_000


def test_the_check_catches_a_move_commanded_before_its_numbers_are_read():
    class Blind(Handshake):
        def next_write(self, permit, beat_due):
            self.unread = False
            return super().next_write(permit, beat_due)

    with pytest.raises(BrokenError, match="a move between other places"):
        explore(0, Blind, MOVES)


def test_the_check_catches_a_command_sent_before_the_commit():
    class Hasty(Handshake):
        def next_write(self, permit, beat_due):
            self.unsaved = False
            return super().next_write(permit, beat_due)

    with pytest.raises(BrokenError, match="the journal does not know"):
        explore(0, Hasty)


def test_the_check_catches_a_withdrawal_taken_as_final_too_soon():
    class Trusting(Handshake):
        def read(self, tags):
            self.withdrawal = min(self.withdrawal, 1)
            return super().read(tags)

    with pytest.raises(BrokenError):
        explore(0, Trusting)
