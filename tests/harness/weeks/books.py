"""Holds each closed shift's report against what the PLCs did, and against what it said when it closed."""

import sqlite3
from contextlib import closing

from supervisor.journal.journal import JOURNAL_NAME
from supervisor.journal.queries.report import report
from supervisor.journal.schema import APPLICATION_ID, VERSION
from supervisor.model.ticks import FOREVER, MINUTE, SECOND
from supervisor.simulation.plcs.bit_plc import BitPlc

_RATIOS = ("availability", "performance", "quality", "oee")
_SLACK = 2 * MINUTE
"""For the handshakes of one machine in one shift."""
_HANDSHAKE = SECOND // 3
"""On top, for each operation: a start bit must have been low for a while."""


class Books:
    def __init__(self, world, windows_of):
        """`windows_of` gives a machine's windows: start, end, and since when each is known."""
        self._world, self._windows_of = world, windows_of
        self._folder = world.plant_file.parent / "books"
        self._folder.mkdir()
        self._running = [_Spans() for _ in world.floor.plcs]
        self._seems_to_run = [_Spans() for _ in world.floor.plcs]
        self._faulted = [_Spans() for _ in world.floor.plcs]
        self._broken_down = [_Spans() for _ in world.floor.plcs]
        """In fault, and not in a setter's hands: that time is the set-up's."""
        self._period, self._opened_at = None, world.start
        self.closed = {}
        """Each report by its number, as it was when its shift closed."""

    def look(self, daemon):
        now = self._world.time.now
        for machine, plc in enumerate(self._world.floor.plcs):
            running = plc.ends_at is not None
            # Many a bit machine is not ready while it is busy, so that does not show that it stands.
            hidden = isinstance(plc, BitPlc) and plc.busy and not plc.fault_code
            self._running[machine].note(running and self._has_a_part(machine), now)
            self._seems_to_run[machine].note(running or hidden or machine in self._world.crib.setters, now)
            self._faulted[machine].note(bool(plc.fault_code), now)
            self._broken_down[machine].note(
                bool(plc.fault_code) and machine not in self._world.crib.setters, now
            )
        if daemon.core is None or daemon.core.outbox.records:
            return
        before, self._period = self._period, daemon.core.site.period
        if before is not None and before.number != self._period.number:
            self._copy(daemon.journal)
            self.closed[before.number] = figures = report(self._folder, before.number)
            self._world.counts["reports"] += 1
            self._check(figures, before.zero)
            self._opened_at = now

    def _has_a_part(self, machine):
        """A cycle by hand makes none, so it is no production."""
        return next((op.job for op in reversed(self._world.floor.operations) if op.machine == machine), 0) > 0

    def sum_up(self, daemon):
        self._copy(daemon.journal)
        for number, figures in self.closed.items():
            now = report(self._folder, number)
            if changed := [key for key in figures if figures[key] != now[key]]:
                self._world.fail(f"the report of closed shift {number} has changed its {changed}")

    def _copy(self, journal):
        """A report is read from a file, and a week's journal is in memory."""
        with closing(sqlite3.connect(self._folder / JOURNAL_NAME)) as copy:
            copy.execute("PRAGMA synchronous = OFF")
            journal._db.backup(copy)
            copy.executescript(f"PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = {VERSION}")

    def _check(self, figures, start):
        world, unit = self._world, self._world.plant.time_unit
        length = figures["length"] * unit
        comparable = not world.clock_was_wrong(self._opened_at, world.time.now)
        for row in figures["machines"]:
            time = {use: units * unit for use, units in row["time"].items()}
            faults = [f"{name} is {row[name]}" for name in _RATIOS if not 0 <= (row[name] or 0) <= 1]
            if min(time.values()) < 0 or abs(sum(time.values()) - length) > SECOND / 10:
                faults.append(f"its time does not add up to {figures['length']}")
            machine = world.plant.line.position_of[row["machine"]]
            if comparable and not world.plant.line.machines[machine].carrier:
                faults += self._against_the_floor(machine, row, time, start, start + length)
            for fault in faults:
                world.fail(f"in the report of shift {figures['number']}, {fault}: {row}")

    def _against_the_floor(self, machine, row, time, start, end):
        unseen = time["link"] + time["doubt"] + time["unrecorded"]
        ran, working = self._running[machine].within(start, end), time["production"] + time["changeover"]
        most = self._seems_to_run[machine].within(start, end) + row["produced"] * _HANDSHAKE
        # What a crash left unrecorded is filled from operations, and one in doubt lasts until its ruling.
        most += time["doubt"] * bool(self._world.counts["crashes"])
        # A simulated PLC works on through a pause.
        if not ran - unseen - time["pause"] - _SLACK <= working <= most + _SLACK:
            yield f"the machine ran for {ran / SECOND} s"
        windows, faults = self._windows_of(machine), self._faulted[machine]
        lost = self._broken_down[machine].within(start, end) - sum(
            _overlap(max(began, start), min(until, end), opens, closes)
            for began, until in self._broken_down[machine].spans
            for opens, closes, known in windows
            if known <= began
        )
        if time["fault"] + unseen < lost - _SLACK:
            yield f"a fault took {lost / SECOND} s"
        repairs = sum(
            _overlap(start, end, opens, closes)
            for opens, closes, known in windows
            if faults.within(opens, opens + 1) or faults.within(known, known + 1)
        )
        if time["fault"] > faults.within(start, end) + repairs + _SLACK:
            yield f"faults took only {faults.within(start, end) / SECOND} s"
        yield from self._count_operations(machine, row, start, end, all_seen=unseen < SECOND)

    def _count_operations(self, machine, row, start, end, *, all_seen):
        """One operation at each edge may count on either side."""
        floor = self._world.floor
        whole = [
            op
            for op in floor.operations
            if op.machine == machine and op.job and start <= op.start and (op.end or FOREVER) < end
        ]
        made = [op for op in whole if not op.aborted]
        by_hand = sum(other == machine for _, other, _ in self._world.by_hand)
        rulings = 0 if all_seen else self._world.counts["rulings"]
        lot = max(product.lot for product in floor.line.products)
        least, most = (sum(op.pieces for op in some) for some in (made, whole))
        if not least - lot * (1 + rulings) <= row["produced"] <= most + lot * (2 + by_hand + rulings):
            yield f"the machine made {least} pieces"
        times, lines = [op.time for op in made], (self._world.plant.line, floor.line)
        steps = (step for line in lines for name in line.product_named for step in line.route_of(name))
        longest = max([*times, *(step.time_on(machine) or 0 for step in steps)])
        # Where a lot was cut down on its machine, the pieces do not show an operation at the first edge.
        here = (op for op in floor.operations if op.machine == machine)
        began_before = any(op.start < start < (op.end or FOREVER) for op in here)
        edges = max(int(began_before), row["produced"] - least) + 1
        ideal = row["ideal_time"] * self._world.plant.time_unit
        if not sum(times) - longest <= ideal <= sum(times) + edges * longest:
            yield f"its parts are worth {sum(times) / SECOND} s"


class _Spans:
    """When something was so."""

    def __init__(self):
        self.spans = []

    def note(self, is_so, now):
        was_so = bool(self.spans) and self.spans[-1][1] == FOREVER
        if is_so and not was_so:
            self.spans.append([now, FOREVER])
        elif was_so and not is_so:
            self.spans[-1][1] = now

    def within(self, start, end):
        return sum(_overlap(start, end, *span) for span in self.spans)


def _overlap(start, end, other_start, other_end):
    return max(0, min(end, other_end) - max(start, other_start))
