"""The line's state, and the one way in. Each method takes an event and the time, and returns at once.

What the core then wants of its surroundings is in its outbox.
"""

from dataclasses import replace
from typing import Any

from supervisor.control import backlog, edits, failover, opening
from supervisor.control.demand.accounts import as_left
from supervisor.control.demand.demand import Demand
from supervisor.control.demand.periods import period_at, same_shift
from supervisor.control.dispatch.dispatcher import Dispatcher
from supervisor.control.dispatch.operations import Ended, Moved, Prepared, Started
from supervisor.control.dispatch.state.parts import Parts
from supervisor.control.dispatch.state.queues import Queues
from supervisor.control.dispatch.state.runs import nearest_size
from supervisor.control.dispatch.state.view import LineView
from supervisor.control.maintenance.entries import follow_files, for_line
from supervisor.control.maintenance.keeper import MaintenanceKeeper
from supervisor.control.measuring.stopwatch import Stopwatch
from supervisor.control.outbox import Outbox
from supervisor.control.plan import Pacing, ReplanInput
from supervisor.control.records import (
    Accepted,
    MaintenanceEntries,
    Period,
    PeriodClosed,
    Retired,
    Stored,
)
from supervisor.control.refusals import (
    MustWaitError,
    NotNowError,
    require_empty_line,
    require_few_lots,
    require_products,
    require_steps,
    same_layout,
)
from supervisor.control.replanning.fallback import retime_safely
from supervisor.control.replanning.observing import observe
from supervisor.control.replanning.replanner import Replanner
from supervisor.control.site import Options, Site
from supervisor.model.limits import MAX_PARTS
from supervisor.model.plant import Plant
from supervisor.model.shop.calendar import Basis
from supervisor.model.shop.orders import Part
from supervisor.model.ticks import MILLISECOND, SECOND, Instant, Ticks, units_text

_CLOCK_STEP = 100 * MILLISECOND


class Core:
    refusal: str | None
    """Why the files are not in force as they stand."""
    out: frozenset[int]
    """The machines that have been out for longer than `failover`."""

    def __init__(
        self,
        plant: Plant,
        stored: Stored,
        options: Options,
        now: Instant,
        skew: Ticks = 0,
        quiet_since: Instant | None = None,
    ) -> None:
        """`quiet_since` is when an earlier daemon's last write may have left. This times the first plan,
        which takes seconds on the largest lines."""
        opening.require_places(plant, stored)
        old = stored.line
        stored = opening.fitted(plant, stored)
        self.outbox, self.refusal, self.out = Outbox(), None, frozenset()
        period = stored.period or period_at(plant.calendar, None, now, skew)
        self.site = site = Site(plant, options, self.outbox, replace(old, skew=skew), period)
        if not same_layout(old, plant.line):
            self.outbox.save(Retired())
        site.save_period(period)
        site.save_record(opening.with_layout(site.record, plant))
        self.machines = opening.live_machines(plant, stored, options.speed, quiet_since)
        self.parts = Parts(site, stored)
        self.demand = Demand(site, self.parts, stored, self)
        self.maintenance = MaintenanceKeeper(site, stored.entries, stored.slots)
        self.stopwatch = Stopwatch(site, stored.samples)
        self._accepted, self._pacing = stored.accepted, Pacing()
        self._follow_plant(old.machines, now)
        # After a crash the line goes on at once. Only an empty line in a new period waits for the planner.
        is_new = (
            stored.period is None or site.period.number != period.number or site.period.shift != period.shift
        )
        self._pacing.first_plan_ready = bool(self.on_the_line) if is_new else period.zero is not None
        settled = max(stored.plan.numbers, default=0) if self._pacing.first_plan_ready else 0
        plan, *_ = retime_safely(replace(self._observe(now, 0), before=stored.plan, settled=settled))
        if plan.failure:
            # Whoever mends it should see the new plan before the line moves.
            site.save_record(replace(site.record, held=True, hold_number=site.record.hold_number + 1))
        queues = Queues(plan, self.parts)
        view = LineView(
            site,
            self.parts,
            self.machines,
            self.maintenance,
            self.stopwatch,
            self.demand.dates,
            self.demand.steering,
            self._pacing,
            queues,
        )
        self.dispatcher = Dispatcher(view, stored, now)
        self.replanner = Replanner(self.dispatcher, lambda at: self._observe(at, self.dispatcher.claims), now)

    @property
    def finished(self) -> bool:
        return not len(self.parts)

    @property
    def on_the_line(self) -> list[Part]:
        """With the parts that a machine may have been asked for."""
        claimed = (self.parts.waiting.get(machine.claimed or 0) for machine in self.machines)
        return [*(row.part for row in self.parts.on_line.values()), *filter(None, claimed)]

    @property
    def is_empty(self) -> bool:
        return not self.parts.on_line and all(machine.claimed is None for machine in self.machines)

    def is_claimed(self, number: int) -> bool:
        return any(number in (machine.claimed, machine.carried) for machine in self.machines)

    def nearest_size(self, part: Part, wanted: int) -> int:
        machine = next((one for one in self.machines if one.claimed == part.number), None)
        return nearest_size(self.parts, machine, self.parts.work(part), wanted) if machine else part.pieces

    # What the links report

    def read(self, machine: int, reading: Any, asked: Instant, now: Instant) -> None:
        """A reading that was asked for at `asked`."""
        self.dispatcher.read(machine, reading, asked, now)
        self.follow_up(now)
        if self.site.period.zero is None:
            self._begin_if_ready(now)

    def lost(self, machine: int, reason: str, unanswered: bool, now: Instant) -> None:
        self.dispatcher.lost(machine, reason, unanswered, now)
        self.follow_up(now)

    def next_write(self, machine: int, now: Instant) -> dict[str, int] | None:
        """What to write to this PLC at once, if anything. Report the outcome before asking again."""
        values = self.dispatcher.next_write(machine, now)
        self.follow_up(now)
        return values

    def wrote(self, machine: int, values: dict[str, int], now: Instant) -> None:
        self.dispatcher.wrote(machine, values, now)
        self.follow_up(now)

    # What the journal reports

    def committed(self, serial: int) -> None:
        if self.site.journal_fault:
            self.site.journal_fault = None
            self.outbox.tell("the journal can be written again")
        self.dispatcher.committed(serial)

    def commit_failed(self, records: list[Any], reason: str) -> None:
        self.outbox.records[:0] = records
        if not self.site.journal_fault:
            self.outbox.tell(f"nothing more starts, because the journal cannot be written: {reason}", "error")
        self.site.journal_fault = reason

    # Time, files and the process

    def tick(self, now: Instant, skew: Ticks) -> None:
        """Call about ten times a second. `skew` is the wall clock minus the line's clock."""
        site = self.site
        stepped = abs(skew - site.skew) > _CLOCK_STEP
        if stepped:
            self.outbox.tell(f"the PC's clock was stepped by {(skew - site.skew) / SECOND:+.1f} s", "warning")
            site.save_record(replace(site.record, skew=skew))
        if stepped or (site.shift_end is not None and now >= site.shift_end):
            self.dispatcher.waits.store_all(now)
            self._follow_calendar(now)
            self.demand.follow_period(now)
            self.replanner.changed(now)
        self.dispatcher.tick(now)
        self.follow_up(now)
        if self.demand.drop_withdrawn(now):
            self.replanner.changed(now)
        self._fail_over(now)
        self._begin_if_ready(now)
        self.replanner.tick(now)

    def can_reload(self, plant: Plant) -> bool:
        """Raises InputError if the new plant cannot be taken now. False if it needs a new core."""
        old, parts, commanded = self.site.plant, self.on_the_line, self.demand.commanded()
        same = edits.keeps_the_core(old, plant)
        if not same:
            if not (edits.only_respells(old, plant) and same_layout(self.site.record, plant.line)):
                require_empty_line(plant, parts)
            if self.site.journal_fault:
                raise NotNowError("the machines cannot change while the journal cannot be written")
        require_products(plant, parts, [(account.id, account.product) for account in commanded])
        require_steps(plant, map(as_left, commanded), MustWaitError)
        require_steps(plant, map(self.demand.as_judged, plant.orders))
        if edits.changes_the_lots(old, plant):
            require_few_lots(plant, [*map(self.demand.as_judged, plant.orders), *map(as_left, commanded)])
        return same

    def needs_room(self, plant: Plant, now: Instant) -> tuple[MaintenanceEntries, set[str]]:
        """What `require_room` takes with this plant. That can be slow, so it is left to the caller."""
        entries = follow_files(self.maintenance.entries, plant.maintenance, now, self.site.skew)
        return for_line(entries, self.site.record.machines, plant.line), self.products_in_work()

    def products_in_work(self) -> set[str]:
        """Besides those that the files order."""
        return {part.product for part in self.on_the_line} | {a.product for a in self.demand.commanded()}

    def reload(self, plant: Plant, now: Instant) -> None:
        """Take a plant that `can_reload` has just passed."""
        site, before = self.site, self.site.plant
        site.plant, self.outbox.needs_dispatch = plant, True
        if plant == before:
            self._accept()
            return
        for sentence in edits.changed_recipes(before, plant):
            self.outbox.tell(f"{sentence}; parts that have begun keep the old one", "warning")
        self.dispatcher.waits.store_all(now)
        self.stopwatch.follow_plant()
        if (plant.line.resources, plant.line.machines) != (before.line.resources, before.line.machines):
            self._pacing.order_is_void = True
        self._follow_plant(site.record.machines, now)
        self.replanner.changed(now)
        self.outbox.tell(f"reloaded: {len(self.parts)} parts are left to make")

    def refuse(self, faults: list[str]) -> None:
        """Say why the files are not in force as they stand; with no faults, that they are."""
        more = f" (and {len(faults) - 3} more; `fms check` lists all)" if len(faults) > 3 else ""
        reason = "; ".join(faults[:3]) + more or None
        if reason and reason != self.refusal:
            self.outbox.tell(
                f"a change in the files is not in force, and what it replaces stays: {reason}", "error"
            )
        self.refusal, self.outbox.needs_dispatch = reason, True

    def stop(self, now: Instant) -> None:
        self.site.stopping = self.outbox.needs_dispatch = True
        self.dispatcher.waits.store_all(now)

    # For commands

    def roll_over(self, period: Period, now: Instant) -> None:
        """Parts on the line and orders with an id carry over. Call `demand.follow_period` afterwards."""
        site, old = self.site, self.site.period
        self.demand.roll_over(old, period, now)
        self.parts.retire_finished()
        if period.number != old.number:
            carried = (
                *(row.part.id for row in self.parts.on_line.values()),
                *(p.id for p in self.parts.waiting.values()),
            )
            self.outbox.save(PeriodClosed(old.number, carried, now, site.plant.keep))
        zero = now if period.zero is None and self.on_the_line else period.zero
        site.save_period(replace(period, zero=zero, piled_up=backlog.piled_up(site, self.parts)))
        self._pacing.first_plan_ready = zero is not None
        self.maintenance.follow_plant(site.record.machines, now)
        if period.shift is not None:
            self.outbox.tell(f"planning shift {period.shift.name}")

    def scrap(self, part: Part, now: Instant) -> Part | None:
        """Take a part off the line. Its replacement, unless its order has been withdrawn."""
        self.dispatcher.totals["scrapped"] += part.pieces
        replacement = self.demand.scrap(part, now)
        self.replanner.changed(now)
        return replacement

    def follow_up(self, now: Instant) -> None:
        """Carry what has happened on the machines to the orders and the plan."""
        while happenings := self.dispatcher.happenings:
            # A loss has its order counted again, so all that is made must be in its account by then.
            happening = min(happenings, key=lambda one: isinstance(one, Ended) and one.is_a_loss)
            happenings.remove(happening)
            if isinstance(happening, Started):
                self._note_first_start()
                self.demand.started(happening.part)
            elif isinstance(happening, Ended):
                self._ended(happening, now)
            elif isinstance(happening, Moved):
                self.replanner.ended(early=happening.early, paced=False)
            elif isinstance(happening, Prepared):
                self.replanner.ended(early=True, paced=True)
            else:
                self.replanner.changed(now)

    def _ended(self, ended: Ended, now: Instant) -> None:
        site = self.site
        self.replanner.ended(early=ended.early, paced=ended.paced)
        if ended.rejected:
            replacement = self.scrap(ended.part, now)
            self.outbox.tell(
                f"{replacement.describe()} replaces it" if replacement else "no order asks for another"
            )
        if ended.made:
            self.demand.made(ended.part, now)
        if ended.lost or ended.has_surplus:
            self.dispatcher.totals["scrapped"] += ended.lost
            self.demand.recount(ended.part, ended.lost, now)
            self.replanner.changed(now)
        if not ended.made:
            return
        if self.finished and site.period.planned is not None:
            planned, real = (
                units_text(t, site.plant.time_unit) for t in (site.period.planned, now - site.zero_or(now))
            )
            self.outbox.tell(f"the orders are made: planned makespan {planned}, achieved {real}")
        if len(self.parts.finished) > MAX_PARTS:
            self.parts.retire_finished()
            self.replanner.changed(now)

    def _note_first_start(self) -> None:
        plan, period = self.replanner.promised, self.site.period
        # Work that runs on into a shift starts before that shift has a plan of its own.
        if period.planned is None and plan.given.maintenance.period == period.number:
            by = plan.zero - (period.zero or plan.zero)
            parts = period.retired + len(plan.shown.parts) - plan.past_shift_end
            planned = replace(period, planned=plan.makespan + by, planned_bound=plan.lower_bound + by)
            self.site.save_period(replace(planned, planned_parts=parts))

    def _follow_plant(self, old_machines: tuple[str, ...], now: Instant) -> None:
        self.maintenance.follow_plant(old_machines, now)
        self._follow_calendar(now)
        tasks = {position: live.record.set_up for position, live in enumerate(self.machines)}
        self.parts.follow_plant(self.is_claimed, {k: task.since for k, task in tasks.items() if task})
        self.demand.follow_plant(self._accepted, now)
        self._accept()
        windows, line = self.maintenance.view.entries, self.site.line
        if homeless := [number for number, window in windows.items() if not line.can_close(window.machines)]:
            self.outbox.tell(f"windows {homeless} close nothing, because their machines are gone", "warning")

    def _accept(self) -> None:
        plant = self.site.plant
        accepted = Accepted(
            next(iter(plant.sources), None), plant.text, plant.orders, plant.id_column, plant.routings
        )
        if accepted != self._accepted or any(
            a.other_ids != b.other_ids for a, b in zip(plant.orders, self._accepted.orders, strict=True)
        ):
            self._accepted = accepted
            self.outbox.save(accepted)

    def _follow_calendar(self, now: Instant) -> None:
        site = self.site
        period = period_at(site.plant.calendar, site.period, now, site.skew)
        if same_shift(period.shift, site.period.shift):
            site.save_period(period)
        else:
            self.roll_over(period, now)
        self.maintenance.refresh()

    def _fail_over(self, now: Instant) -> None:
        out = failover.failed_machines(self.site, self.machines, now)
        if out != self.out:
            failover.tell_changes(self.site, self.out, out)
            self.out = out
            self.replanner.changed(now, rechoose=True)

    def _begin_if_ready(self, now: Instant) -> None:
        """Without shifts, time zero is when the plan is there and every PLC that can be had is listening."""
        site = self.site
        if site.period.zero is not None or not self._pacing.first_plan_ready:
            return
        listening = (m.protocol.greeted and m.protocol.link == "up" for m in self.machines)
        if all(is_listening or k in self.out for k, is_listening in enumerate(listening)):
            site.save_period(replace(site.period, zero=now))
            self.maintenance.refresh()
            self.demand.follow_period(now)
            self.replanner.set_zero(now, by_the_clock=self._goes_by_the_clock())
            self.outbox.tell(f"time zero is {site.when(now)}", "debug")

    def _goes_by_the_clock(self) -> bool:
        """A holiday, a window or an order has a time that does not count from time zero."""
        bases = [window.basis for window in self.maintenance.view.entries.values()]
        for order in self.demand.dated_orders():
            bases += [time.basis for time in (order.due, order.release) if time]
        return bool(self.site.plant.calendar.holidays) or any(basis is not Basis.ZERO for basis in bases)

    def _observe(self, now: Instant, claims: int) -> ReplanInput:
        self.demand.refresh_provisional(now)
        return observe(
            self.site,
            self.parts,
            self.machines,
            self.maintenance,
            self.stopwatch,
            self.demand,
            self.out,
            claims,
            now,
        )
