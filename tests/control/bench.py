"""A core on a bench: a floor with no faults and no delays, and a clock that the test turns."""

from datetime import datetime

from supervisor.control.commands import maintenance
from supervisor.control.core import Core
from supervisor.control.maintenance.stated import FromNow, span_words
from supervisor.control.outbox import Tell
from supervisor.control.refusals import require_room
from supervisor.control.replanning.requests import Retime, Search
from supervisor.control.replanning.retiming import retime
from supervisor.control.site import Options
from supervisor.control.status.snapshot import snapshot
from supervisor.daemon.intake import Intake
from supervisor.journal.journal import Journal
from supervisor.model.errors import InputError
from supervisor.model.shop.calendar import Basis, Maintenance, Moment
from supervisor.model.ticks import MILLISECOND, SECOND, to_instant
from supervisor.planning.solve import solve
from supervisor.simulation.shop.floor import Floor
from tests.harness.files import first_choice, follow_files, save

STEP = 20 * MILLISECOND
TWO_MACHINES = """
timezone = "Europe/Paris"
machines = [{ name = "saw" }, { name = "drill" }]
products = [{ name = "short", times = [1, 2] }, { name = "long", times = [3, 1] }]
"""


def instant(text):
    return to_instant(datetime.fromisoformat(text))


def from_now(start, end):
    return FromNow(round(start * SECOND)), FromNow(round(end * SECOND))


def after_zero(start, end):
    return Moment(Basis.ZERO, round(start * SECOND)), Moment(Basis.ZERO, round(end * SECOND))


def minute_shifts(count):
    """From the bench's start on, with the names s0, s1 and so on."""
    rows = (f'{{ name = "s{k}", start = "08:{k:02}", end = "08:{k + 1:02}" }}' for k in range(count))
    return f"shifts = [{', '.join(rows)}]\n"


class Bench:
    search_steps = 30

    def __init__(self, folder, text, at="2027-01-04 08:00+01:00", orders=None):
        self.folder, self.now, self.skew = folder, instant(at), 0
        self.write("line.toml", text)
        if orders is not None:
            self.write("orders.csv", orders)
        self.journal, _ = Journal.open(folder, simulated=True)
        self.told, self.cut, self.planner_works, self.floor = [], set(), True, None
        self.restart()

    def write(self, name, text):
        save(self.folder / name, text)

    def restart(self):
        self._intake = Intake(self.folder / "line.toml", simulated=True)
        self._build(first_choice(self._intake, self.journal.read(), self.now))

    def reload(self, text):
        """Raises what `fms reload` would fail with."""
        self.write("line.toml", text)
        if faults := self._look_at_files(asked=True).faults:
            raise InputError(*faults)

    def export(self, text):
        self.write("orders.csv", text)
        self.run(1.5)

    def _look_at_files(self, *, asked=False):
        if choice := follow_files(self.core, self._intake, self.now, asked=asked):
            self.serve()
            self.floor.update(self.plant.line)
            if choice.needs_new_core:
                self._build(choice)
        return choice

    def _build(self, choice):
        line = choice.offer.plant.line
        if self.floor is None or len(self.floor.plcs) != len(line.machines):
            self.floor = Floor(line, links=choice.offer.plant.links)
        self.floor.update(line)
        self.core = Core(choice.offer.plant, self.journal.read(), Options(), self.now, self.skew)
        self.core.refuse(choice.faults)

    @property
    def plant(self):
        return self.core.site.plant

    def made(self):
        """The products that the PLCs of the last stage have finished, in their order."""
        last, floor = self.plant.line.stages[-1].machines, self.floor
        return [floor.product_of(op.job) for op in floor.operations if op.machine in last and op.end]

    def do(self, command, *arguments):
        """Give a command from `supervisor.control.commands`, and let the plan follow."""
        answer = command(self.core, *arguments, "test", self.now)
        self.serve()
        return answer

    def adding(self, machine, span, **options):
        return maintenance.adding(
            self.core, Maintenance((machine,), Basis.ZERO, 0, 0, **options), span, self.now
        )

    def add_window(self, machine, span, **options):
        edit = self.adding(machine, span, **options)
        require_room(self.plant, edit.entries, self.core.products_in_work())
        return self.do(maintenance.apply, edit)

    def move_window(self, number, span):
        _, window = maintenance.numbered(self.core, number, self.now)
        return self.do(maintenance.apply, maintenance.moving(self.core, number, window, span, self.now))

    def remove_window(self, number):
        return self.do(maintenance.apply, maintenance.removing(self.core, number, self.now))

    def windows(self):
        listed = self.core.maintenance.listed(self.now)
        return [(entry.id, *span_words(self.plant, window)) for entry, window in listed]

    def ids(self):
        """The plan's sequence."""
        return [part.id for part in self.core.replanner.plan.shown.parts]

    def alarms(self):
        return {alarm.kind: alarm.message for alarm in self.status.alarms}

    @property
    def status(self):
        return snapshot(self.core, self.now).status

    @property
    def time(self):
        """Seconds after time zero."""
        return (self.now - self.core.site.period.zero) / SECOND

    def spans(self, machine):
        """Each operation there: its part's number, start and end, to 0.1 s after time zero."""
        zero = self.core.site.period.zero
        return [
            (op.job, round((op.start - zero) / SECOND, 1), op.end and round((op.end - zero) / SECOND, 1))
            for op in self.floor.operations
            if op.machine == machine
        ]

    def until(self, condition, seconds=120):
        deadline = self.now + seconds * SECOND
        while not condition(self.status):
            assert self.now < deadline, self.status
            self.step()
        assert self.floor.violations == []
        return self.status

    def run(self, seconds):
        end = self.now + round(seconds * SECOND)
        while self.now < end:
            self.step()
            # A snapshot costs a third of a step, and a daemon takes one only now and then.
            if self.now % (10 * STEP) == 0:
                snapshot(self.core, self.now)
        return self.until(lambda _: True)

    def finish(self):
        return self.until(lambda status: status.state == "finished")

    def skip_to(self, text):
        """Leap over a time in which nothing happens."""
        self.now = instant(text) - self.skew
        self.step()

    def step(self):
        self.now += STEP
        if self.now % (10 * STEP) == 0:
            self._look_at_files()
        core, now = self.core, self.now
        self.floor.scan(now)
        for j, plc in enumerate(self.floor.plcs):
            if j in self.cut:
                core.lost(j, "no answer", False, now)
            else:
                core.read(j, plc.tags(), now, now)
        core.tick(now, self.skew)
        for j, plc in enumerate(self.floor.plcs):
            self.serve()
            while values := core.next_write(j, now):
                plc.write(values)
                core.wrote(j, values, now)
                self.serve()
        self.floor.scan(now)

    def serve(self):
        core, now = self.core, self.now
        while effects := core.outbox.take_effects():
            for effect in effects:
                if isinstance(effect, Tell):
                    self.told.append(effect.sentence)
                elif isinstance(effect, Retime):
                    core.replanner.retimed(effect, retime(effect.given), now)
                elif isinstance(effect, Search) and self.planner_works:
                    problem, whole = effect.problem()
                    core.replanner.searched(
                        effect,
                        solve(problem, workers=1, iterations=self.search_steps, time_limit_s=600),
                        whole,
                        now,
                    )
        self.commit()

    def commit(self):
        records, serial = self.core.outbox.take_records()
        if records:
            self.journal.commit(records)
            self.core.committed(serial)
