"""Fires the net's transitions: it offers each machine its next operation, and records what they report."""

from collections import Counter
from dataclasses import replace
from typing import Any

from supervisor.control.dispatch import set_ups, strays
from supervisor.control.dispatch.claims import ClaimLog
from supervisor.control.dispatch.guards import moves as move_guards
from supervisor.control.dispatch.guards import starts as guards
from supervisor.control.dispatch.guards.starts import Go, Prepare
from supervisor.control.dispatch.losses.waits import Waits
from supervisor.control.dispatch.moves import Moves
from supervisor.control.dispatch.operations import Happening, Operations, Reordered
from supervisor.control.dispatch.state import runs
from supervisor.control.dispatch.state.queues import Claim, Queues
from supervisor.control.dispatch.state.view import LineView, Wait
from supervisor.control.outbox import Reconnect
from supervisor.control.plan import ActivePlan
from supervisor.control.protocols.interface import Condition, Job, News, Tally
from supervisor.control.records import Stored, Trip
from supervisor.model.plans.work import Work
from supervisor.model.shop.orders import Part
from supervisor.model.ticks import Instant, Ticks

_LONG_WAITS = ("hold", "maintenance", "plan", "journal")


class Dispatcher:
    def __init__(self, view: LineView, stored: Stored, now: Instant) -> None:
        self.view, self.waits = view, Waits(view, stored, now)
        self.totals: Counter[str] = Counter()
        self.happenings: list[Happening] = []
        """For the rest of the core, which takes them after each event."""
        self.operations = Operations(view, self.waits, self.totals, self.happenings)
        self.moves = Moves(view, self.waits, self.totals, self.happenings)
        self._claim_log = ClaimLog(view)
        self._outbox, self._ticked_at = view.site.outbox, now

    @property
    def claims(self) -> int:
        """How many operations and moves have been offered or passed."""
        return self._claim_log.count

    def can_follow(self, plan: ActivePlan) -> bool:
        return self._claim_log.can_follow(plan)

    def follow(self, plan: ActivePlan) -> None:
        self.view.queues = Queues(plan, self.view.parts)
        self._outbox.needs_dispatch = True

    def read(self, machine: int, reading: Any, asked: Instant, now: Instant) -> None:
        live, protocol = self.view.machines[machine], self.view.machines[machine].protocol
        link, condition, foreign, intent = protocol.link, protocol.condition, protocol.foreign, live.intent
        news = protocol.read(reading, asked, now)
        if protocol.link != link:
            self._outbox.tell(f"{live.name}: the link is up")
        if protocol.condition is not condition:
            self._outbox.needs_dispatch = True
            if protocol.condition is Condition.FAULT:
                self.totals["faults"] += 1
                self._outbox.tell(f"{live.name}: {guards.fault_words(live)}", "warning")
        for item in news:
            if item is News.STRAY:
                self._stray(machine, now)
            elif intent is not None:
                self.hear(machine, item, intent.job, now)
        self.count(machine, now)
        if protocol.foreign and not foreign and not live.record.set_up:
            self._outbox.tell(f"{live.name}: {protocol.foreign}", "warning")
        self._keep(machine)
        if news or protocol.condition is not condition or protocol.foreign != foreign:
            self.dispatch(machine, now)

    def lost(self, machine: int, reason: str, unanswered: bool, now: Instant) -> None:
        live = self.view.machines[machine]
        if live.protocol.link == "up":
            self.totals["link_losses"] += 1
        if live.protocol.link != "down":
            self._outbox.tell(f"{live.name}: the link is down: {reason}", "warning")
        if reason != live.protocol.link_fault:
            self._outbox.needs_dispatch = True
        live.protocol.lose(reason, unanswered, now)
        self.dispatch(machine, now)

    def next_write(self, machine: int, now: Instant) -> dict[str, int] | None:
        go, live = self.dispatch(machine, now), self.view.machines[machine]
        before = live.intent
        values = live.protocol.next_write(go and go.job, now)
        self._note_offer(machine, go if before is None else None, now)
        return values

    def wrote(self, machine: int, values: dict[str, int], now: Instant) -> None:
        live = self.view.machines[machine]
        go = self.dispatch(machine, now) if live.intent is None and "heartbeat" not in values else None
        live.protocol.wrote(values, go and go.job)
        self._note_offer(machine, go, now)

    def committed(self, serial: int) -> None:
        for live in self.view.machines:
            if live.protocol.unsaved and live.saved_by <= serial:
                live.protocol.saved()
                self._outbox.needs_dispatch = True
            if live.set_up_saved_by is not None and live.set_up_saved_by <= serial:
                live.set_up_saved_by = None
                if task := live.set_up:
                    self._outbox.tell(f"{live.name} is to be set up for {task.product} ({task.job})")

    def tick(self, now: Instant) -> None:
        for machine, live in enumerate(self.view.machines):
            if reason := live.protocol.silence(now):
                self.lost(machine, reason, False, now)
                self._outbox.effects.append(Reconnect(machine))
            if live.protocol.condition in (Condition.FAULT, Condition.NOT_READY):
                live.held_up += now - self._ticked_at
            live.out_since = (live.out_since or now) if live.is_out else None
            if live.protocol.link == "up" and live.intent and live.intent.started and not live.intent.doubt:
                work = self.moves if live.is_carrier else self.operations
                work.look_for_overrun(machine, now)
            self.dispatch(machine, now)
        self._ticked_at = now

    def due(self, machine: int) -> Instant | None:
        """When time alone will let this machine start."""
        wait = self.waits.current[machine]
        return None if wait is None else wait.until

    def expected_end(self, machine: int) -> Instant | None:
        """When the running operation is next heard of, if the machine keeps time."""
        view, live = self.view, self.view.machines[machine]
        work = view.claimed_work(machine) if live.intent and live.intent.started else None
        if work is None:
            return None
        since, length, cycles, _ = runs.stretch_of(view.parts, live, machine, work, self._ticked_at)
        return since + view.stopwatch.lengths(machine, work, length, cycles).typical - view.site.line.overhead

    def awaits_journal(self, machine: int) -> bool:
        """This machine's command goes out as soon as its intent is stored."""
        live = self.view.machines[machine]
        is_unsent = live.intent is not None and not live.intent.started
        return is_unsent and live.protocol.unsaved and not self.view.site.journal_fault

    def runs_on(self, machine: int) -> bool:
        """This machine is in a run that nothing elsewhere on the line can stop."""
        live = self.view.machines[machine]
        return live.intent is not None and live.intent.started and not live.protocol.runs.is_open_ended

    def is_dormant(self, machine: int) -> bool:
        """Nothing that this PLC could report would lead to a start, so it need not be read often."""
        live, wait = self.view.machines[machine], self.waits.current[machine]
        if live.intent is not None or not live.protocol.greeted:
            return False
        return self.view.next_part(machine) is None or (wait is not None and wait.cause in _LONG_WAITS)

    @property
    def is_settled(self) -> bool:
        """No PLC that can be reached holds a command of ours."""
        return not any(live.protocol.asking for live in self.view.machines)

    def dispatch(self, machine: int, now: Instant) -> Go | None:
        """What the machine may start now. Parts with a time of 0 pass it here, with no command."""
        view, live = self.view, self.view.machines[machine]
        if live.is_carrier:
            return self._noted(machine, move_guards.verdict(view, machine, now), now)
        if live.claimed is not None:
            self.operations.follow_size(machine, now)
        verdict = guards.verdict(view, machine, now)
        while isinstance(verdict, Go) and verdict.length == 0:
            if live.intent is not None or not (live.protocol.ready or view.bypasses(machine, verdict.work)):
                verdict = None
                break
            live.record = replace(live.record, intended_at=now, length=0, lead=0)
            self._claim(verdict.work, machine)
            part, job = verdict.work.part, verdict.job
            self.operations.start(machine, part, now, None)
            self.operations.end(machine, part, job, Tally(job.pieces), now, timed=False)
            live.save(self._outbox)
            verdict = guards.verdict(view, machine, now)
        if isinstance(verdict, Prepare):
            set_ups.begin(view, machine, *verdict, now)
            self._claim_log.add(Claim(verdict.work.visit, machine, is_set_up=True))
            return self.dispatch(machine, now)
        return self._noted(machine, verdict, now)

    def _noted(self, machine: int, verdict: Go | Wait | None, now: Instant) -> Go | None:
        if isinstance(verdict, Go):
            refusal = self.view.machines[machine].protocol.refusal
            self.waits.note(machine, Wait("not_ready", refusal) if refusal else None, now)
            return verdict
        self.waits.note(machine, verdict, now)
        return None

    def count(self, machine: int, now: Instant) -> None:
        """Book what the open run has made so far."""
        live = self.view.machines[machine]
        if live.intent and live.intent.tally != live.record.booked:
            part = self.view.parts.part(live.intent.job.number)
            if part and part.number in self.view.parts.on_line:
                self.operations.count(machine, part, live.intent.tally, now)

    def hear(self, machine: int, news: News, job: Job, now: Instant) -> None:
        live, part = self.view.machines[machine], self.view.parts.part(job.number)
        if live.is_carrier:
            self.moves.hear(machine, news, job, now)
        elif part is not None:
            self._hear_of_part(machine, part, news, job, now)
        # The part was scrapped, so nothing is left to decide.
        elif news is News.STARTED:
            self.view.parts.push_off(machine)
        elif news is News.IN_DOUBT:
            live.protocol.settle()

    def _hear_of_part(self, machine: int, part: Part, news: News, job: Job, now: Instant) -> None:
        live = self.view.machines[machine]
        if news is News.STARTED:
            started_at = live.protocol.sent_at or live.record.intended_at
            if self.operations.start(machine, part, started_at, job.recipe):
                self.waits.store(machine, now)
                self._outbox.tell(f"{live.name} starts {part.describe()}")
        elif news is News.FINISHED:
            self.finish_run(machine, part, job, live.protocol.outcome or Tally(job.pieces), now)
        elif news is News.REJECTED:
            self.finish_run(machine, part, job, Tally(0, job.pieces), now)
        elif news is News.WITHDRAWN:
            self._outbox.tell(f"{live.name}: the command for {part.describe()} is withdrawn")
            is_outside = job.number in self.view.parts.waiting and live.claimed != job.number
            if is_outside and self.view.parts.routes.unpin(job.number):
                self.happenings.append(Reordered())
        elif live.intent is not None:
            live.protocol.timed = False
            live.may_be_set_up_for(part.product, part.order_step(self.view.parts.work(part).nth))
            self.totals["doubts"] += 1
            self._outbox.tell(f"{live.name}: {part.describe()} is in doubt: {live.intent.doubt}", "error")

    def finish_run(self, machine: int, part: Part, job: Job, tally: Tally, now: Instant) -> None:
        live = self.view.machines[machine]
        is_over = self.operations.end(machine, part, job, tally, now, timed=live.protocol.timed)
        if tally.scrap:
            what = "" if tally.scrap >= part.pieces else f"{tally.scrap:,} pieces of "
            self._outbox.tell(f"{live.name} has rejected {what}{part.describe()}", "warning")
        if is_over and tally.scrap < part.pieces:
            self._outbox.tell(f"{live.name} has finished {part.describe()}")

    def _note_offer(self, machine: int, go: Go | None, now: Instant) -> None:
        live = self.view.machines[machine]
        if go is not None and live.intent is not None:
            live.record = replace(live.record, intended_at=now, length=go.length, booked=Tally())
            if go.trip:
                self._claim_trip(go.work, machine, go.trip)
            else:
                self._note_lead(machine, go.work, go.lead)
                self._claim(go.work, machine)
        self._keep(machine)

    def _note_lead(self, machine: int, work: Work, lead: Ticks) -> None:
        if not self.view.parts.made_of(work).total:
            live = self.view.machines[machine]
            live.record = replace(live.record, lead=lead)

    def _stray(self, machine: int, now: Instant) -> None:
        """Put a part in doubt if the machine started it unasked, and it was due there."""
        view, live = self.view, self.view.machines[machine]
        if live.is_carrier:
            self.moves.stray(machine, now)
            return
        if live.record.set_up:
            self._outbox.tell(f"{live.name} runs a cycle during its set-up")
            return
        job, line = live.protocol.stray, view.site.line
        part = strays.waiting_at(view, machine) if job is None else view.parts.part(job.number)
        job = job or (part and Job(part.number, 0))
        if job and part and strays.is_due(view, machine, part):
            work = view.parts.work(part)
            rest = runs.rest_of(line, view.parts, live, machine, work)
            rest = rest._replace(lead=min(rest.lead, line.overhead))
            job = Job(part.number, view.recipe(work), rest.offered(live.protocol.runs), rest.way.per_cycle)
            live.record = replace(
                live.record, intended_at=now, length=rest.length(job.pieces), booked=Tally()
            )
            self._note_lead(machine, work, rest.lead)
            live.protocol.suspect(job, "its PLC started it while no command was open")
            self._claim(work, machine)
            view.pacing.order_is_void = view.queues.plan.given.is_cell
            self.hear(machine, News.IN_DOUBT, job, now)
            self.happenings.append(Reordered())
            return
        for product in line.products:
            if job and job.recipe in (product.recipe, *(step.recipe for step in product.route)):
                live.may_be_set_up_for(product.name)
        what = f"accepted job {job.number}" if live.protocol.stray and job else "started"
        self._outbox.tell(f"{live.name}: its PLC {what} without a command from us", "warning")

    def _claim(self, work: Work, machine: int) -> None:
        view, live = self.view, self.view.machines[machine]
        row = view.parts.on_line.get(work.part.number)
        origin = view.site.line.stage_of[row.machines[work.nth - 1]] if row and work.nth else None
        tools = (*work.step.needs, *work.step.holds, *view.site.line.machines[machine].needs)
        live.record = replace(live.record, origin=origin, tools=tools)
        view.parts.routes.pin(work.part)
        self._claim_log.add(Claim(work.visit, machine))

    def _claim_trip(self, work: Work, carrier: int, trip: Trip) -> None:
        live = self.view.machines[carrier]
        live.record = replace(live.record, trip=trip)
        if trip.source is not None:
            self._claim_log.add(Claim(work.visit, carrier, target=trip.target))

    def _keep(self, machine: int) -> None:
        live = self.view.machines[machine]
        if live.protocol.memory is not live.record.memory:
            live.save(self._outbox)
