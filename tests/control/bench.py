"""A core on a bench: a floor with no faults and no delays, and a clock that the test turns."""

from datetime import datetime

from supervisor.control.core import Core
from supervisor.control.effects import Retime, Search, Tell
from supervisor.control.retiming import retime
from supervisor.control.state import Options
from supervisor.control.status import snapshot
from supervisor.files.plant.load import load_plant
from supervisor.journal.journal import Journal
from supervisor.model.plan import Plan
from supervisor.model.ticks import MILLISECOND, SECOND, to_instant
from supervisor.model.timing import schedule
from supervisor.simulation.floor import Floor
from tests.lines import best_order

STEP = 20 * MILLISECOND
TWO_MACHINES = """
timezone = "Europe/Paris"
machines = [{ name = "saw" }, { name = "drill" }]
products = [{ name = "short", times = [1, 2] }, { name = "long", times = [3, 1] }]
"""


def instant(text):
    return to_instant(datetime.fromisoformat(text))


class Bench:
    def __init__(self, folder, text, at="2027-01-04 08:00+01:00"):
        self.folder, self.now, self.skew = folder, instant(at), 0
        self.plant = self.load(text)
        self.floor = Floor(self.plant.line)
        self.journal, _ = Journal.open(folder, simulated=True)
        self.told, self.cut, self.planner_works = [], set(), True
        self.restart()

    def load(self, text):
        (self.folder / "line.toml").write_text(text)
        return load_plant(self.folder / "line.toml")

    def restart(self):
        self.core = Core(self.plant, self.journal.read(), Options(), self.now, self.skew)

    def reload(self, text):
        plant = self.load(text)
        assert self.core.can_reload(plant, self.now)
        self.plant = plant
        self.floor.update(plant.line)
        self.core.reload(plant, self.now)

    @property
    def status(self):
        return snapshot(self.core, self.now).status

    @property
    def time(self):
        """Seconds after time zero."""
        return (self.now - self.core.state.period.zero) / SECOND

    def spans(self, machine):
        """Each operation there: its part's number, start and end, to 0.1 s after time zero."""
        zero = self.core.state.period.zero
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
        return self.until(lambda _: self.now >= end, seconds + 1)

    def finish(self):
        return self.until(lambda status: status.state == "finished")

    def skip_to(self, text):
        """Leap over a time in which nothing happens."""
        self.now = instant(text) - self.skew
        self.step()

    def step(self):
        self.now += STEP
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
        while effects := core.take_effects():
            for effect in effects:
                if isinstance(effect, Tell):
                    self.told.append(effect.sentence)
                elif isinstance(effect, Retime):
                    core.replanner.retimed(effect, retime(effect.situation), now)
                elif isinstance(effect, Search) and self.planner_works:
                    best = schedule(effect.problem, best_order(effect.problem))
                    core.replanner.searched(effect, Plan(best, best.makespan, "auto", 0.0), now)
        records, serial = core.take_records()
        if records:
            self.journal.commit(records)
            core.committed(serial)
