"""The one owner of the line's state. Each method takes an event and the time, and returns at once."""

from dataclasses import replace

from supervisor.control import execution, guards, stock
from supervisor.control.book import follow_files, for_machines
from supervisor.control.effects import Effect, Reconnect
from supervisor.control.handshake import Job, News
from supervisor.control.opening import open_state
from supervisor.control.records import Orders, Record, Stored
from supervisor.control.refusals import NotNowError, require_same_machines, require_workable
from supervisor.control.replanning import Replanner
from supervisor.control.state import Options
from supervisor.control.waits import Waits
from supervisor.model.errors import InputError
from supervisor.model.plant import Plant
from supervisor.model.tags import PlcState, Tags
from supervisor.model.ticks import MILLISECOND, SECOND, Instant, Ticks

_CLOCK_STEP = 100 * MILLISECOND
_LONG_WAITS = ("hold", "maintenance", "plan", "journal")
_SILENT = "its `alive` tag has stopped changing; see that the PLC runs and calls the handshake block"


class Core:
    def __init__(
        self,
        plant: Plant,
        stored: Stored,
        options: Options,
        now: Instant,
        skew: Ticks = 0,
        quiet_since: Instant | None = None,
    ) -> None:
        """`quiet_since` is when an earlier daemon's last write may have left."""
        self.state = open_state(plant, stored, options, now, skew, quiet_since)
        self.replanner = Replanner(self.state)
        self.waits = Waits(self.state, now)
        self.replanner.changed(now, pause_entry=False)

    # What the links report

    def read(self, j: int, tags: Tags, asked: Instant, now: Instant) -> None:
        """A reading that was asked for at `asked`."""
        state, machine = self.state, self.state.machines[j]
        link, before, foreign, ours = (
            machine.link,
            machine.state,
            machine.handshake.foreign,
            state.holds_head(j),
        )
        name = machine.record.name
        news = machine.read(tags, asked, now)
        if machine.link != link:
            state.tell(f"{name}: the link is up")
        if machine.state != before:
            state.stirred = True
            if machine.state == PlcState.FAULT:
                state.totals["faults"] += 1
                state.tell(f"{name}: its PLC reports fault {tags.fault_code}", "warning")
        for item in news:
            if item is News.STRAY:
                self._stray(j, Job(tags.accepted_job, tags.accepted_recipe), now)
            elif ours:
                self._fire(j, item, now)
            elif item is News.IN_DOUBT:
                machine.handshake.settle()  # The part was scrapped, so nothing is left to decide.
        if machine.handshake.foreign and not foreign:
            state.tell(f"{name}: its PLC runs job {tags.accepted_job}, which we did not start", "warning")
        self._keep(j)
        if news or machine.state != before or machine.handshake.foreign != foreign:
            self._go(j, now)
        if state.period.zero is None:
            self._begin_if_ready(now)

    def lost(self, j: int, reason: str, unanswered: bool, now: Instant) -> None:
        machine = self.state.machines[j]
        self.state.totals["link_losses"] += machine.link == "up"
        if machine.link != "down":
            self.state.tell(f"{machine.record.name}: the link is down: {reason}", "warning")
        self.state.stirred = self.state.stirred or reason != machine.link_fault
        machine.lose(reason, unanswered, now)
        self._go(j, now)

    def next_write(self, j: int, now: Instant) -> dict[str, int] | None:
        """What to write to this PLC at once, if anything. Report the outcome before asking again."""
        go = self._go(j, now)
        values = self.state.machines[j].next_write(go and go.job, now)
        self._keep(j)
        return values

    def wrote(self, j: int, values: dict[str, int], now: Instant) -> None:
        machine = self.state.machines[j]
        go = self._go(j, now) if "job" in values else None
        machine.handshake.wrote(values, go and go.job)
        if go is not None and machine.intent is not None:
            machine.intend(go.length, now)
        self._keep(j)

    def due(self, j: int) -> Instant | None:
        """When time alone will let this machine start."""
        wait = self.waits.current[j]
        return None if wait is None else wait.until

    def expected_end(self, j: int) -> Instant | None:
        """When the running operation ends, if the machine keeps time."""
        state = self.state
        if not state.progress.running(j):
            return None
        return state.progress.starts[j][-1] + state.machines[j].record.length - state.plant.line.overhead

    def awaits_journal(self, j: int) -> bool:
        """This machine's command goes out as soon as its intent is stored."""
        machine = self.state.machines[j]
        return machine.intent is not None and machine.handshake.unsaved and not self.state.journal_fault

    def dormant(self, j: int) -> bool:
        """Nothing that this PLC could report would lead to a start, so it need not be read often."""
        machine, wait = self.state.machines[j], self.waits.current[j]
        if machine.intent is not None or not machine.greeted:
            return False
        return self.state.progress.head(j) is None or (wait is not None and wait.cause in _LONG_WAITS)

    # What the journal reports

    def take_records(self) -> tuple[list[Record], int]:
        """The records to commit, and the serial number to report once they are."""
        records, self.state.records, self.state.urgent = self.state.records, [], False
        return records, self.state.serial

    def committed(self, serial: int) -> None:
        state = self.state
        if state.journal_fault:
            state.journal_fault = None
            state.tell("the journal can be written again")
        for machine in state.machines:
            if machine.handshake.unsaved and machine.saved_by <= serial:
                machine.handshake.saved()
                state.stirred = True

    def commit_failed(self, records: list[Record], reason: str) -> None:
        state = self.state
        state.records[:0] = records
        if not state.journal_fault:
            state.tell(f"nothing more starts, because the journal cannot be written: {reason}", "error")
        state.journal_fault = reason

    # Time, files and the process

    def tick(self, now: Instant, skew: Ticks) -> None:
        """Call about ten times a second. `skew` is the wall clock minus the line's clock."""
        state = self.state
        stepped = abs(skew - state.line.skew) > _CLOCK_STEP
        if stepped:
            state.tell(f"the PC's clock was stepped by {(skew - state.line.skew) / SECOND:+.1f} s", "warning")
            state.save_line(replace(state.line, skew=skew))
        shift = state.period.shift
        if stepped or (shift is not None and now + state.line.skew >= shift.end):
            self._follow_calendar(now)
            self.replanner.changed(now)
        for j, machine in enumerate(state.machines):
            if machine.silent(now):
                self.lost(j, _SILENT, False, now)
                state.effects.append(Reconnect(j))
            self._go(j, now)
        self._begin_if_ready(now)
        self.replanner.tick(now)

    def can_reload(self, plant: Plant, now: Instant) -> bool:
        """Raises InputError if the new plant cannot be taken now. False if it needs a new core."""
        state, skew = self.state, self.state.line.skew
        same = (plant.line.machines, plant.links) == (state.plant.line.machines, state.plant.links)
        if not same:
            require_same_machines(plant, state.on_the_line)
            if state.journal_fault:
                raise NotNowError("the machines cannot change while the journal cannot be written")
        book = follow_files(state.book, plant.maintenance, now, skew)
        book = for_machines(book, state.line.machines, list(plant.line.position_of))
        require_workable(plant, book, state.on_the_line, now, skew)
        return same

    def reload(self, plant: Plant, now: Instant) -> None:
        """Take a plant that `can_reload` has just passed."""
        state = self.state
        before, state.plant, state.reload_fault, state.stirred = state.plant, plant, None, True
        if plant == before:
            return
        state.book = follow_files(state.book, plant.maintenance, now, state.line.skew)
        state.save(state.book)
        state.save(Orders(plant.orders))
        self._follow_calendar(now)
        stock.follow_orders(state, now)
        self.replanner.changed(now)
        state.tell(f"reloaded: {len(state.progress.parts)} parts, {self.replanner.summary()}")

    def refuse_reload(self, error: InputError) -> None:
        more = f" (and {len(error.faults) - 3} more; `fms check` lists all)" if len(error.faults) > 3 else ""
        reason = "; ".join(error.faults[:3]) + more
        if reason != self.state.reload_fault:
            self.state.tell(f"the new file is refused, and the old one stays in force: {reason}", "error")
        self.state.reload_fault = reason

    def stop(self, now: Instant) -> None:
        self.state.stopping = self.state.stirred = True
        self.waits.store_all(now)

    @property
    def settled(self) -> bool:
        """No PLC that can be reached holds a command of ours."""
        return not any(machine.tags and machine.tags.command for machine in self.state.machines)

    def take_effects(self) -> list[Effect]:
        effects, self.state.effects = self.state.effects, []
        return effects

    def _go(self, j: int, now: Instant) -> guards.Go | None:
        state, machine = self.state, self.state.machines[j]
        verdict = guards.verdict(state, j, now)
        while isinstance(verdict, guards.Go) and verdict.length == 0:
            if machine.intent is not None or not machine.handshake.ready:
                verdict = None
                break
            machine.intend(0, now)
            machine.timed = False
            execution.start(state, j, now)
            execution.end(state, j, now)
            state.save_machine(j)
            verdict = guards.verdict(state, j, now)
        if isinstance(verdict, guards.Go):
            self.waits.note(j, _REFUSED if machine.refuses else None, now)
            return verdict
        self.waits.note(j, verdict, now)
        return None

    def _fire(self, j: int, news: News, now: Instant) -> None:
        state, machine = self.state, self.state.machines[j]
        part, name = state.progress.parts[len(state.progress.ends[j])], machine.record.name
        if news is News.STARTED:
            execution.start(state, j, machine.sent_at or machine.record.intended_at)
            self.waits.store(j, now)
            state.tell(f"{name} starts {part.describe()}")
        elif news is News.FINISHED:
            state.tell(f"{name} has finished {part.describe()}")
            execution.end(state, j, now)
        elif news is News.WITHDRAWN:
            state.tell(f"{name}: the command for {part.describe()} is withdrawn")
        else:
            assert machine.intent is not None
            machine.timed = False
            execution.may_be_set_up_for(state, j, part.product)
            state.totals["doubts"] += 1
            state.tell(f"{name}: {part.describe()} is in doubt: {machine.intent.doubt}", "error")

    def _stray(self, j: int, job: Job, now: Instant) -> None:
        if execution.claim_stray(self.state, j, job, now):
            self._fire(j, News.IN_DOUBT, now)
            self.replanner.changed(now)
        else:
            for product in self.state.plant.line.products:
                if product.recipe == job.recipe:
                    execution.may_be_set_up_for(self.state, j, product.name)
            name = self.state.machines[j].record.name
            self.state.tell(f"{name}: its PLC accepted job {job.number} without a command from us", "warning")

    def _keep(self, j: int) -> None:
        machine = self.state.machines[j]
        if machine.handshake.memory is not machine.record.memory:
            self.state.save_machine(j)

    def _begin_if_ready(self, now: Instant) -> None:
        state = self.state
        ready = all(machine.greeted and machine.link == "up" for machine in state.machines)
        if state.period.zero is None and state.first_plan_ready and ready:
            self.replanner.set_zero(now)
            state.tell(f"time zero is {state.when(0)}", "debug")

    def _follow_calendar(self, now: Instant) -> None:
        self.waits.store_all(now)
        stock.follow_calendar(self.state, now)


_REFUSED = guards.Wait(
    "not_ready",
    "its PLC reports idle but accepts no command; see that it calls the handshake block, and run "
    "`fms check --connect`",
)
