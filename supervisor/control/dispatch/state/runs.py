"""A machine makes a lot's operation in runs: a cycle at a time, a quantity, or all that is left."""

from collections.abc import Sequence
from typing import NamedTuple

from supervisor.control.dispatch.state.machine import LiveMachine
from supervisor.control.dispatch.state.parts import Parts
from supervisor.control.protocols.interface import Runs, Tally
from supervisor.model.names import fold
from supervisor.model.plans.work import Work
from supervisor.model.shop.line import Line
from supervisor.model.shop.orders import OrderStep
from supervisor.model.shop.routes import Way
from supervisor.model.ticks import Instant, Ticks


class Rest(NamedTuple):
    """What is left of an operation on one machine, by the plant file."""

    way: Way
    pieces: int
    lead: Ticks
    """Overhead, changeover and set-up. They belong to the operation's first cycle."""
    by_people: Ticks = 0
    """Changeover and set-up, where they are a task of their own that has yet to begin."""

    def length(self, pieces: int) -> Ticks:
        return self.lead + self.way.work(pieces)

    @property
    def first_cycle(self) -> Ticks:
        return self.lead + self.way.time

    def offered(self, runs: Runs) -> int:
        """The pieces of its next run, if no window is in the way."""
        return min(self.pieces, self.way.per_cycle) if runs is Runs.CYCLE and self.way.time else self.pieces


class Stretch(NamedTuple):
    """The cycles of an open operation that nothing more is known of until they have ended."""

    since: Instant
    length: Ticks
    """By the plant file."""
    cycles: int
    later: int
    """The cycles after them."""


def way_of(work: Work, machine: int) -> Way:
    """A plan can be older than the file, which may no longer let this machine do it."""
    return work.step.way_on(machine) or Way(machine, 0)


def rest_of(line: Line, parts: Parts, live: LiveMachine, machine: int, work: Work) -> Rest:
    way, part, made = way_of(work, machine), work.part, parts.made_of(work)
    if not way.time or made.total:
        return Rest(way, part.pieces - made.good, 0)
    if not line.machines[machine].setup_by:
        change = _change(line, live.record.setups, live.record.last_step, way, work)
        return Rest(way, part.pieces, line.overhead + change)
    by_people = 0 if live.claimed == part.number else set_up_owed(line, live, machine, work)
    return Rest(way, part.pieces, line.overhead, by_people)


def set_up_owed(line: Line, live: LiveMachine, machine: int, work: Work) -> Ticks:
    """What people have yet to begin there before this work."""
    record, task, way = live.record, live.record.set_up, way_of(work, machine)
    setups, last_step = ((task.product,), task.order_step) if task else (record.setups, record.last_step)
    is_prepared = (task or record.prepared) and last_step == work.part.order_step(work.nth)
    if is_prepared or not line.machines[machine].setup_by:
        return 0
    return _change(line, setups, last_step, way, work)


def _change(
    line: Line, setups: Sequence[str | None], last_step: OrderStep | None, way: Way, work: Work
) -> Ticks:
    known = (None if name is None else line.product_folded.get(fold(name)) for name in setups)
    changeover = max(
        line.changeover(way.machine, one.name if one else None, work.part.product) for one in known
    )
    return changeover + (0 if last_step == work.part.order_step(work.nth) else way.setup)


def run_start(parts: Parts, live: LiveMachine, number: int) -> Instant:
    """Of a run that has started."""
    return live.record.resumed_at or parts.on_line[number].starts[-1]


def stretch_of(parts: Parts, live: LiveMachine, machine: int, work: Work, now: Instant) -> Stretch:
    """For the operation that the machine has claimed."""
    record, intent, way, made = live.record, live.intent, way_of(work, machine), parts.made_of(work)
    is_running, tally = intent is not None and intent.started, intent.tally if intent else Tally()
    since = run_start(parts, live, work.part.number) if is_running else record.intended_at
    if not way.time or (work.part.pieces <= way.per_cycle and not made.total):
        return Stretch(since, record.length, 1, 0)
    left, cycles = max(1, way.cycles(work.part.pieces - made.good - tally.total)), 1
    if intent and is_running and not live.protocol.runs.counts_each_cycle:
        cycles = min(left, max(1, way.cycles(intent.job.pieces - tally.total)))
    if tally.total:
        since = live.counted_at or now
    lead = 0 if made.total or tally.total else record.lead
    return Stretch(since, lead + cycles * way.time, cycles, left - cycles)


def nearest_size(parts: Parts, live: LiveMachine, work: Work, wanted: int) -> int:
    """What a claimed lot can still be changed to. Pieces come into being at its first step, and after that
    its size is settled."""
    size, intent, runs = work.part.pieces, live.intent, live.protocol.runs
    if work.nth or (intent and intent.doubt):
        return size
    made = parts.made_of(work).good
    asked = intent.job.pieces if intent else 0
    if intent and intent.started and runs.is_open_ended:
        asked, per_cycle = intent.tally.total, intent.job.per_cycle
        # A cycle that may be under way keeps its pieces, or its count would be booked with another number.
        if asked and 0 < intent.job.pieces - asked < per_cycle:
            return size
        if wanted - made < asked + per_cycle or live.protocol.link != "up":
            asked = max(asked, -(-(wanted - made) // per_cycle) * per_cycle)
    # Only a counter can show that nothing of it is being made.
    can_vanish = runs is Runs.WATCHED and size > 1
    least = max(made + asked, 0 if can_vanish else 1)
    return max(wanted, min(least, size))
