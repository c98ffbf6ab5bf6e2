"""Everything outside the daemon in a week, and what is noted there for the judge."""

from collections import Counter, deque
from datetime import datetime, time

from supervisor.control.records import PartRouted, PartsNamed, ProductionEvent
from supervisor.files.plant.load import read_plant
from supervisor.model.ticks import SECOND, to_datetime, to_instant
from supervisor.model.wiring.links import ManualLink
from supervisor.simulation.plcs.bit_plc import BitPlc
from supervisor.simulation.shop.floor import Floor
from tests.harness.crib import Crib
from tests.harness.porters import Porters
from tests.harness.timeline import Timeline
from tests.harness.weeks.carriers import Driver
from tests.harness.weeks.resources import roster_of
from tests.harness.weeks.stations import Person, QuietWatchdog, give_habits

_HANDSHAKE = 5 * SECOND


class World:
    def __init__(self, works, rng, folder):
        self.works, self.rng = works, rng
        self.plant_file = folder / "line.toml"
        self.plant_file.write_text(works.text())
        self.plant = read_plant(self.plant_file).plant
        """As the week began. Its calendar and its own maintenance never change."""
        self.zone = self.plant.calendar.zone
        self.start = to_instant(datetime.combine(works.monday, time(4), self.zone))
        self.time = Timeline(self.start)
        self.floor = Floor(self.plant.line, informed=True, links=self.plant.links)
        for plc, link in zip(self.floor.plcs, self.plant.links, strict=True):
            give_habits(rng, plc, link)
        self.people = {
            k: (Driver if self.plant.line.machines[k].carrier else Person)(self, k)
            for k, link in enumerate(self.plant.links)
            if link == ManualLink()
        }
        self.porters = Porters(self)
        self.watchdogs = {
            k: QuietWatchdog(plc)
            for k, plc in enumerate(self.floor.plcs)
            if isinstance(plc, BitPlc) and not plc.watchdog and rng.random() < 0.5
        }
        self.daemon_runs = False
        self.leisure = 2 if self.plant.line.handling.carriers else 1
        """A week with carriers has long cycles, so people and the daemon may look that much less often."""
        self.cut_at_start = {}
        """By machine: its link is cut for this long, just after its next start bit rises."""
        self.in_next_move = {}
        """By carrier: a process that begins once it has picked a part up."""
        self.shaken = set()
        """The machines to which something has happened that may lead to a doubt."""
        count = len(self.floor.plcs)
        self.skew = self.planner_down_until = 0
        self.cut_until = [0] * count
        self.slowness = [1.0] * count
        self.scatter = rng.choice([0, 0.03, 0.1])
        self.counts = Counter()
        self.broken = []
        self.told = deque(maxlen=4000)
        self.parts, self._expected_pieces = {}, {}
        """By number, as the daemon has named them."""
        self.events = []
        self.bans = []
        """Windows from the maintenance file and from commands: machine, start, end, and since when it is
        known."""
        self.learning = [0] * count
        """How many operations each machine has made since its pace last changed."""
        self.disturbed = set()
        """The operations, by their position on the floor, that a fault or a hang has held up."""
        self.wrong_clock = []
        """Spans of true time."""
        self.by_hand = set()
        """Job, machine and step."""
        self.scrapped = set()
        self.crib, self._counted = Crib(self, roster_of(self.plant, self.start)), 0

    def log(self, sentence):
        if " waits: " not in sentence:
            self.told.append(f"{self.clock()} {sentence}")

    def fail(self, sentence):
        self.broken.append(f"{self.clock()}: {sentence}")

    def clock(self, moment=None, form="%a %d %H:%M:%S"):
        return to_datetime(self.time.now if moment is None else moment, self.zone).strftime(form)

    def on_commit(self, records):
        for record in records:
            self.crib.on_commit(record)
            self.porters.on_commit(record)
            if isinstance(record, PartsNamed):
                self._tell_of_growth(record.parts)
                self.parts |= {part.number: part for part in record.parts}
            elif isinstance(record, PartRouted) and record.route and self.works.is_cell:
                part = self.parts[record.number]
                # An order keeps its number when its id is spelt otherwise.
                order = part.order.rpartition("-")[2] if part.order else part.order_key
                self.floor.expect(part.number, part.product, part.skipped, part.pieces, order)
                self._expected_pieces[part.number] = part.pieces
            elif isinstance(record, ProductionEvent):
                self.events.append(record)

    def _tell_of_growth(self, parts):
        """A lot at its first step grows with its order."""
        for part in (part for part in parts if part.number in self._expected_pieces):
            if (more := part.pieces - self.parts[part.number].pieces) > 0:
                self._expected_pieces[part.number] += more
                self.floor.resize(part.number, self._expected_pieces[part.number])

    def scan(self):
        now = self.time.now
        for machine, watchdog in self.watchdogs.items():
            watchdog.before_scan(now, polled=self.daemon_runs and now >= self.cut_until[machine])
        for machine, plc in enumerate(self.floor.plcs):
            plc.slowness = self.slowness[machine] * (1 + self.rng.uniform(-self.scatter, self.scatter))
            plc.scan(now)
        for carrier in list(self.in_next_move):
            if self.floor.plcs[carrier].busy and self.runs_of(carrier)[-1].source:
                self.time.spawn(self.in_next_move.pop(carrier), self.rng.randint(1, 4) * SECOND)
        for cycle in self.floor.operations[self._counted :]:
            self.crib.started(cycle, cycle.start - _HANDSHAKE)
        self._counted = len(self.floor.operations)

    def runs_of(self, machine):
        """Its latest operations, or a carrier's moves."""
        if self.floor.line.machines[machine].carrier:
            return [move for move in self.floor.moves[-400:] if move.carrier == machine]
        return [op for op in self.floor.operations[-400:] if op.machine == machine]

    def clock_was_wrong(self, start, end):
        return any(since <= end and start <= until for since, until in self.wrong_clock)
