"""Notes what becomes of each operation and its runs: on the parts, in the journal and in measured times."""

from collections import Counter
from dataclasses import replace
from itertools import islice
from typing import NamedTuple, TypeAlias

from supervisor.control.dispatch.losses.waits import Waits
from supervisor.control.dispatch.state import runs
from supervisor.control.dispatch.state.view import LineView
from supervisor.control.protocols.interface import Job, Runs, Tally
from supervisor.control.records import OperationRecord, Produced
from supervisor.model.plans.work import Work
from supervisor.model.shop.orders import Part
from supervisor.model.shop.windows import closed_time, first_open_after, next_window, paused_time
from supervisor.model.ticks import DAY, Instant, Ticks

_LONGEST_TIMED = DAY
"""The windows that are at hand go back no further, so a pause in a longer operation could be missed."""


class Started(NamedTuple):
    part: Part


class Ended(NamedTuple):
    """A run has, and perhaps its operation with it."""

    part: Part
    made: bool = False
    rejected: bool = False
    """No piece of it is left."""
    early: bool = False
    paced: bool = False
    """Its machine's pace has changed with it."""
    lost: int = 0
    """The pieces that it has shrunk by."""
    has_surplus: bool = False

    @property
    def is_a_loss(self) -> bool:
        return self.rejected or self.lost > 0


class Reordered(NamedTuple):
    """The line is in a state that the plan's order was not made for."""


class Prepared(NamedTuple):
    """People have confirmed a set-up."""


class Moved(NamedTuple):
    """A carrier has ended a move or an empty run."""

    early: bool


Happening: TypeAlias = Started | Ended | Reordered | Prepared | Moved


class Operations:
    def __init__(
        self, view: LineView, waits: Waits, totals: Counter[str], happenings: list[Happening]
    ) -> None:
        self._view, self._waits, self._totals, self._happenings = view, waits, totals, happenings
        self._outbox = view.site.outbox

    def start(self, machine: int, part: Part, at: Instant, recipe: int | None) -> bool:
        """A run has started. False if it only goes on with a lot."""
        view, live = self._view, self._view.machines[machine]
        work = view.parts.work(part)
        resumes = view.parts.made_of(work).total > 0
        if recipe is not None:
            live.may_be_set_up_for(part.product, part.order_step(work.nth))
        windows = view.maintenance.windows(machine, at, at + live.record.length)
        later = islice(windows, first_open_after(windows, at), None)
        live.clear_until = next((window.start for window in later if not window.pause), None)
        if self._passes_windows(machine, work):
            live.clear_until = None
        live.record, live.held_up = replace(live.record, again=None, resumed_at=at if resumes else None), 0
        if not resumes:
            view.parts.start(part.number, machine, at, recipe)
            live.last = work.visit, at, None
            self._outbox.save(self._record(machine, work, Tally(part.pieces)))
            self._happenings.append(Started(part))
        return not resumes

    def count(self, machine: int, part: Part, tally: Tally, now: Instant) -> None:
        """The open run has made this much so far."""
        view, live = self._view, self._view.machines[machine]
        booked, way = live.record.booked, runs.way_of(view.parts.work(part), machine)
        if tally == booked or not way.time:
            return
        good, scrap = tally.good - booked.good, tally.scrap - booked.scrap
        ideal = way.work(tally.total) - way.work(booked.total)
        self._outbox.save(Produced(view.site.period.number, live.name, part.product, good, scrap, ideal))
        live.record, live.counted_at = replace(live.record, booked=tally), now

    def end(self, machine: int, part: Part, job: Job, tally: Tally, at: Instant, *, timed: bool) -> bool:
        """A run has ended with this tally. True if its operation has."""
        view, live = self._view, self._view.machines[machine]
        work = view.parts.work(part)
        before, way = view.parts.made_of(work), runs.way_of(work, machine)
        length = live.record.length + way.work(tally.total) - way.work(job.pieces)
        ended = self._measured(machine, work, tally, length, at, timed=timed and tally.total > 0)
        self.count(machine, part, tally, at)
        live.record = replace(live.record, booked=Tally())
        if live.record.length and tally.total:
            rejects = 0 if tally.good else live.record.rejects + 1
            last_step = part.order_step(work.nth)
            live.record = replace(
                live.record, setups=(part.product,), last_step=last_step, rejects=rejects, prepared=False
            )
        self._totals["rejects"] += tally.scrap
        made = Tally(before.good + tally.good, before.scrap + tally.scrap)
        pieces = max(part.pieces - tally.scrap, made.good)
        if pieces and pieces != part.pieces:
            has_surplus = pieces > part.pieces - tally.scrap
            ended = ended._replace(part=part._replace(pieces=pieces), has_surplus=has_surplus)
            view.parts.rename([ended.part])
        ended = ended._replace(lost=tally.scrap if pieces else 0, rejected=not pieces)
        if made.good < pieces:
            view.parts.advance(part.number, made)
            live.record = replace(live.record, again=part.number)
            self._happenings.append(ended._replace(early=False))
            return False
        is_timed = timed and not before.total and self._is_unbroken(machine, work, at)
        self._finish(machine, work, made, ended, at, timed=is_timed)
        return True

    def follow_size(self, machine: int, now: Instant) -> None:
        """An order has changed, and with it the lot on this machine."""
        view, live = self._view, self._view.machines[machine]
        work, intent, protocol = view.claimed_work(machine), live.intent, live.protocol
        if work is None:
            if intent and protocol.runs is Runs.WATCHED:
                protocol.settle()
                live.record = replace(live.record, booked=Tally())
                live.save(self._outbox)
            return
        made, way = view.parts.made_of(work), runs.way_of(work, machine)
        left = work.part.pieces - made.good
        if intent is None and left <= 0:
            live.record = replace(live.record, again=None)
            self._finish(machine, work, made, Ended(work.part, early=True), now, timed=False)
            live.save(self._outbox)
        elif intent and intent.started and protocol.runs.is_open_ended and left != intent.job.pieces:
            length = live.record.length + way.work(left) - way.work(intent.job.pieces)
            live.record = replace(live.record, length=length)
            protocol.resize(left)
            live.save(self._outbox)

    def look_for_overrun(self, machine: int, now: Instant) -> None:
        view, live = self._view, self._view.machines[machine]
        if live.clear_until is None or now <= live.clear_until + view.site.grace:
            return
        window = next_window(view.maintenance.windows(machine, now), live.clear_until)
        part = live.last and view.parts.part(live.last[0].part)
        if part and window and window.start <= live.clear_until and not window.pause:
            live.overran = part.id, live.clear_until
            self._outbox.tell(f"{live.name}: {part.describe()} has run into a window", "warning")
        live.clear_until = None

    def _measured(
        self, machine: int, work: Work, tally: Tally, length: Ticks, at: Instant, *, timed: bool
    ) -> Ended:
        view, live = self._view, self._view.machines[machine]
        began = runs.run_start(view.parts, live, work.part.number)
        cycles = runs.way_of(work, machine).cycles(tally.total)
        early = at < began + view.stopwatch.lengths(machine, work, length, cycles).typical
        if not (timed and self._is_unbroken(machine, work, at)):
            return Ended(work.part, early=early)
        self.look_for_overrun(machine, at)
        paced = tally.good > 0 and view.stopwatch.learn(machine, work, length, at - began, cycles)
        return Ended(work.part, early=early, paced=paced)

    def _is_unbroken(self, machine: int, work: Work, at: Instant) -> bool:
        """Whether the run that ends now has not stood still."""
        view = self._view
        began = runs.run_start(view.parts, view.machines[machine], work.part.number)
        stood = closed_time if self._passes_windows(machine, work) else paused_time
        return at - began < _LONGEST_TIMED and not stood(view.maintenance.windows(machine, at), began, at)

    def _passes_windows(self, machine: int, work: Work) -> bool:
        by_people = self._view.machines[machine].protocol.runs.spans_windows
        return by_people and work.part.pieces > runs.way_of(work, machine).per_cycle

    def _finish(
        self, machine: int, work: Work, tally: Tally, ended: Ended, at: Instant, *, timed: bool
    ) -> None:
        view, live, rejected = self._view, self._view.machines[machine], ended.rejected
        record = self._record(machine, work, tally)
        live.last = work.visit, record.start, at
        self._outbox.save(replace(record, end=at, timed=timed, rejected=rejected))
        self._waits.store(machine, at)
        made = not rejected and view.parts.end(work.part.number, at)
        self._totals.update(operations=1, parts=made)
        self._happenings.append(ended._replace(made=made))

    def _record(self, machine: int, work: Work, tally: Tally) -> OperationRecord:
        view, live, way = self._view, self._view.machines[machine], runs.way_of(work, machine)
        time = way.work(tally.total)
        length = live.record.lead + time if time > way.time else live.record.length
        return OperationRecord(
            part=work.part.number,
            machine=live.name,
            period=view.site.period.number,
            start=view.parts.on_line[work.part.number].starts[-1],
            length=length,
            time=time,
            changeover=max(0, length - time - view.site.line.overhead),
            step=work.step_number,
            recipe=view.recipe(work) if length else None,
            pieces=tally.total,
            scrap=tally.scrap,
        )
