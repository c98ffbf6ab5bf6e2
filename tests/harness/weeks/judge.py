"""Judges a week from the PLCs' side and from the planner's desk."""

from collections import Counter, defaultdict
from dataclasses import replace
from itertools import pairwise, takewhile

from supervisor.control.status.snapshot import snapshot
from supervisor.model.names import fold
from supervisor.model.shop.windows import Window, first_open_after
from supervisor.model.ticks import DAY, HOUR, MINUTE, SECOND
from supervisor.simulation.plcs.bit_plc import BitPlc
from supervisor.simulation.shop.operation import SimulatedMove
from tests.harness.weeks.books import Books
from tests.harness.weeks.carriers import Ends

_LEARNING = 25
"""Operations that a machine may take to show its new pace and its scatter."""
_SILENT = 25 * MINUTE
_STARVED = 9
"""Shifts."""


class Judge:
    def __init__(self, world, desk):
        self.hangs, self.shift_lead = [], None
        self.plausible_until = 0
        """Until then, an operation that hangs could still be a slow one."""
        self._world, self._desk, self._line = world, desk, world.plant.line
        calendar, start = world.plant.calendar, world.start
        fixed = calendar.windows(self._line, world.plant.maintenance, start, 0, 60 * DAY)
        self._windows = [[Window(a + start, b + start, pause) for a, b, pause in row] for row in fixed]
        self._shifts = list(
            takewhile(lambda shift: shift.start < start + 60 * DAY, calendar.shifts_from(start))
        )
        self._slots = defaultdict(dict)
        """By entry, and then by its span's end: machine, start, end and since when that has stood."""
        self._standing, self._crewed = Counter(), set()
        self._seen, self._largest_lot = 0, max(product.lot for product in self._line.products)
        self._quiet_since = self.looked_at = start
        self._made = set()
        self._overdue, self._raised = set(), set()
        self._books = Books(world, self._windows_of)
        self._ends = Ends(world)
        world.floor.on_end = self._ended

    def finished_at(self, step, job):
        world = self._world
        if step == len(world.floor.route_of(job) or self._line.stages) - 1:
            self._made.add(job)
            if order_id := world.parts[job].order:
                order = self._desk.order_named(order_id)
                order.made += world.parts[job].pieces
                if order.made + order.elsewhere > order.quantity:
                    world.fail(f"order {order_id} was made more often than it asks")
                order.finished = world.time.now if order.made + order.elsewhere >= order.quantity else None

    def look(self, daemon):
        world, now = self._world, self._world.time.now
        self._look_at_starts(now)
        if self._ends.look():
            self._quiet_since = now
        self._books.look(daemon)
        if self.shift_lead:
            self.shift_lead.look()
        if daemon.core is None or now - self.looked_at < 2 * MINUTE * world.leisure:
            return
        self.looked_at, status = now, snapshot(daemon.core, now).status
        self._note_slots(daemon.core, now)
        for alarm in status.alarms:
            if (alarm.kind, alarm.machine, alarm.order) not in self._raised:
                world.counts[f"{alarm.kind} alarms"] += 1
            self._judge_alarm(alarm, now)
            if alarm.kind == "late" and " more order" in alarm.message:
                # Only ten have alarms of their own. The status lists the others.
                for order in (order for order in daemon.core.replanner.late if order.id):
                    self._desk.order_named(order.id).said_late = True
        self._raised = {(alarm.kind, alarm.machine, alarm.order) for alarm in status.alarms}
        if self._has_an_excuse(status, now):
            self._quiet_since = now
        elif now - self._quiet_since > _SILENT:
            world.fail(
                f"the line stands without an alarm: {[machine.waiting_for for machine in status.machines]}"
            )

    def _look_at_starts(self, now):
        operations = self._world.floor.operations
        for operation in operations[self._seen :]:
            if operation.job:
                self._started(operation)
            self._quiet_since = now
        self._seen = len(operations)

    def _judge_alarm(self, alarm, now):
        world = self._world
        if alarm.kind == "late" and alarm.order:
            self._desk.order_named(alarm.order).said_late = True
        elif alarm.kind == "file":
            world.fail(f"a plain export raised an alarm: {alarm.message}")
        elif alarm.kind in ("in_doubt", "unexpected_start"):
            if not self._may_be_in_doubt(self._line.position_of[alarm.machine]):
                world.fail(f"a doubt without a cause: {alarm.message}")
        elif alarm.kind == "deadlock" and not (world.counts["cycles by hand"] or self._was_meddled_with(now)):
            world.fail(f"the line was led into a deadlock: {alarm.message}")
        elif alarm.kind == "overdue":
            machine = self._line.position_of[alarm.machine]
            self._overdue.add(hang := (machine, world.floor.plcs[machine].accepted_job))
            if hang not in self.hangs and not self._is_disturbed(machine):
                world.fail(f"a false alarm: {alarm.message}")

    def sum_up(self, daemon):
        world, now = self._world, self._world.time.now
        for order in self._desk.orders.values():
            name, wanted = f"order {order.number}", order.quantity - order.elsewhere
            if not order.cancelled and order.made != wanted:
                world.fail(f"{name} asks for {wanted} parts, and {order.made} were made")
            since, until = max(order.came, order.release or 0), order.first_start or now
            waited = sum(since < shift.start and shift.end <= until for shift in self._shifts)
            if not order.cancelled and waited > _STARVED and until > (order.due or 0):
                world.fail(f"{name} was not started in {waited} shifts")
            if order.due and order.finished and order.finished > order.due + HOUR and not order.said_late:
                world.fail(f"{name} was late, and no alarm said so")
        announced = Counter(event.job for event in world.events if event.kind == "part_finished")
        in_work = {row.part.number for row in daemon.core.parts.on_line.values()}
        made = Counter(world.parts[job].id for job in self._made - in_work - world.scrapped)
        if announced != made:
            world.fail(
                f"events are lacking for {[*(made - announced)]}, and too many for {[*(announced - made)]}"
            )
        self._sum_up_slots(now)
        self._sum_up_crews()
        self._books.sum_up(daemon)

    def _windows_of(self, machine):
        slots = (slot for by_span in self._slots.values() for slot in by_span.values())
        added = [(a, b, since) for other, a, b, since in (*self._world.bans, *slots) if other == machine]
        return [(window.start, window.end, 0) for window in self._windows[machine]] + added

    def _started(self, operation):
        world, part = self._world, self._world.parts[operation.job]
        if part.order:
            order = self._desk.order_named(part.order)
            order.first_start = order.first_start or operation.start
            made_as = world.floor.product_of(operation.job)
            if fold(made_as) != fold(order.product):
                world.fail(f"{part.id} is made as {made_as}, for an order of {order.product}")
            if part.skipped != (order.from_step or 1) - 1 and not self._may_replace_scrap(part, order):
                world.fail(
                    f"{part.id} leaves out {part.skipped} steps, for an order from step {order.from_step}"
                )
            if operation.start < (order.release or 0) and not world.clock_was_wrong(
                order.came, operation.start
            ):
                world.fail(f"{part.id} started before its release")
        elif operation.step == 0 and not world.clock_was_wrong(operation.start - 9 * HOUR, operation.start):
            shift = next(shift for shift in self._shifts if shift.end > operation.start)
            self._standing[shift] += part.pieces
            if self._standing[shift] > world.works.standing + self._largest_lot * (
                world.counts["rulings"] + world.counts["rejects"]
            ):
                world.fail(f"the standing order was given more than its quantity in {shift.name}")

    def _may_replace_scrap(self, part, order):
        """Such a part begins at the first step, whatever its order says."""
        lost = (self._world.parts[job].order for job in self._world.scrapped)
        return not part.skipped and any(name and self._desk.order_named(name) is order for name in lost)

    def _ended(self, operation):
        if isinstance(operation, SimulatedMove):
            self._moved(operation)
            return
        world, machine, start = self._world, operation.machine, operation.start
        if not operation.job:
            return
        world.learning[machine] += 1
        world.counts["operations by bits"] += isinstance(world.floor.plcs[machine], BitPlc)
        if operation.rejected:
            world.counts["rejects"] += 1
            world.scrapped.add(operation.job)
        if not operation.aborted and operation.job not in world.scrapped:
            self.finished_at(operation.step, operation.job)
        if world.clock_was_wrong(start, start):
            return
        excused = (
            operation.aborted or id(operation) in world.disturbed or world.learning[machine] <= _LEARNING
        )
        self._judge_windows(machine, operation, excused=excused)
        hung = (machine, operation.job) in self.hangs and not operation.aborted
        if (
            hung
            and (machine, operation.job) not in self._overdue
            and world.cut_until[machine] < start
            and not world.counts["crashes"]
        ):
            world.fail(f"m{machine + 1} hung, and no alarm said so")

    def _moved(self, move):
        """A carrier's times are not learnt, so a move may run into a window by as much as it was slow."""
        world = self._world
        if world.clock_was_wrong(move.start, move.start):
            return
        carrier = self._line.machines[move.carrier].carrier
        planned = (
            replace(move, end=move.start + carrier.length(move.origin, move.destination))
            if move.source
            else move
        )
        for machine in (move.carrier, move.origin, move.destination) if move.source else (move.carrier,):
            self._judge_windows(machine, planned, excused=not move.source)

    def _was_meddled_with(self, now):
        return now < self._world.porters.moved_at + DAY

    def _judge_windows(self, machine, operation, *, excused):
        """One that is excused must only have started outside them."""
        world, start = self._world, operation.start
        end = start + 1 if excused else operation.end - world.plant.grace - SECOND
        row = self._windows[machine]
        spans = [
            (w.start, w.end if not w.pause else w.end * (w.start <= start)) for w in _from(row, start, 4)
        ]
        spans += ((a, b) for other, a, b, since in world.bans if other == machine and since < start)
        slots = (slot for by_span in self._slots.values() for slot in by_span.values())
        spans += (
            (a, b) for other, a, b, since in slots if other == machine and since < start and a > start - DAY
        )
        for a, b in spans:
            if start < b and a < end:
                world.fail(
                    f"m{machine + 1}: job {operation.job}, from {world.clock(start)}, entered the window at "
                    f"{world.clock(a)}"
                )

    def _may_be_in_doubt(self, machine):
        """Crashes and lost links alone are no cause, if the machine keeps proof. A wrap to 0 may be none."""
        plc = self._world.floor.plcs[machine]
        unproven = isinstance(plc, BitPlc) and not (
            plc.wiring.keeps_proof and (plc.count or plc.wiring.shows_restart)
        )
        return unproven or machine in self._world.shaken

    def _is_disturbed(self, machine):
        return any(
            run.end is None and id(run) in self._world.disturbed for run in self._world.runs_of(machine)
        )

    def _has_an_excuse(self, status, now):
        world = self._world
        told = any(
            alarm.kind not in ("late", "backlog", "reload", "planner", "rejects") for alarm in status.alarms
        )
        working = now < self.plausible_until or any(
            plc.ends_at and (k, plc.accepted_job) not in self.hangs for k, plc in enumerate(world.floor.plcs)
        )
        if told or working or status.state in ("finished", "held") or status.parts_done == status.parts_total:
            return True
        reach = 12 * world.works.cycle_s * SECOND
        if world.crib.setters or world.crib.roster.is_any_away(now, now + reach):
            return True
        spans = [window[:2] for row in self._windows for window in _from(row, now, 1)]
        spans += [ban[1:3] for ban in world.bans] + [
            slot[1:3] for row in self._slots.values() for slot in row.values()
        ]
        waiting = [o for o in self._desk.orders.values() if not (o.cancelled or o.finished or o.held)]
        waiting = [order for order in waiting if not order.kept_back]
        # A plan may keep a tool or a machine for an order that is released within a few operations.
        if any(now < (order.release or 0) < now + reach // 4 for order in waiting):
            return True
        unreleased = waiting and all((order.release or 0) > now for order in waiting)
        standing_left = status.parts_total - status.parts_done > sum(
            self._line.count_lots(o.product, o.quantity - o.elsewhere - o.made) for o in waiting
        )
        return any(a - reach < now < b for a, b in spans) or (unreleased and not standing_left) or world.skew

    def _note_slots(self, core, now):
        world = self._world
        for slot in core.maintenance.slots(now, now + DAY) if not world.skew else ():
            if core.maintenance.view.entries[slot.key.entry].needs:
                self._crewed.add(slot.key.entry)
            if slot.announced:
                key, old = slot.key.occurrence, self._slots[slot.key.entry].get(slot.key.occurrence)
                if old is None or old[1] != slot.start:
                    if (
                        old
                        and old[1] - 15 * MINUTE < now - 5 * MINUTE * world.leisure
                        and not world.clock_was_wrong(old[3], now)
                    ):
                        world.fail(f"the slot at {world.clock(old[1])} was moved after its notice")
                    self._slots[slot.key.entry][key] = (
                        slot.machine,
                        slot.start,
                        slot.start + slot.duration,
                        now,
                    )

    def _sum_up_crews(self):
        """There is one crew. The daemon may only send it to two places with an alarm."""
        world = self._world
        spans = sorted(slot[1:3] for entry in self._crewed for slot in self._slots[entry].values())
        for (_, end), (start, _) in pairwise(spans) if not world.counts["crew alarms"] else ():
            if start < end and not world.clock_was_wrong(start - DAY, end):
                world.fail(f"the crew is in two places at {world.clock(start)}")

    def _sum_up_slots(self, now):
        world = self._world
        for entry, start, end in self._desk.slots_asked:
            slots = list(self._slots[entry].values())
            if (
                end < now
                and not world.clock_was_wrong(start, end)
                and not (len(slots) == 1 and start <= slots[0][1] and slots[0][2] <= end)
            ):
                world.fail(f"the slot that was asked for at {world.clock(start)} was placed as {slots}")
        daily = next(entry for entry in world.plant.maintenance if entry.duration)
        placed = {key: slot for by_span in self._slots.values() for key, slot in by_span.items()}
        for start, end, _ in world.plant.calendar.occurrences(daily, 0, world.start, now - DAY):
            slot = placed.get(start)
            in_a_shift = any(shift.start < end and start < shift.end for shift in self._shifts)
            if (
                in_a_shift
                and not (slot and start <= slot[1] and slot[2] <= end)
                and not world.clock_was_wrong(start - HOUR, end)
            ):
                world.fail(f"the daily slot of {world.clock(start)} was placed as {slot}")


def _from(windows, moment, count):
    first = first_open_after(windows, moment)
    return windows[first : first + count]
