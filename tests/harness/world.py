"""Everything outside the daemon: the floor, the network, the disk and the wall clock."""

from dataclasses import dataclass
from itertools import pairwise
from random import Random

from supervisor.control.records import AnyRecord, PartRouted, PartsClosed, PartsNamed
from supervisor.journal.journal import Journal
from supervisor.model.shop.calendar import Basis
from supervisor.model.shop.orders import Part
from supervisor.model.shop.windows import Window, fit
from supervisor.model.ticks import DAY, FOREVER, MILLISECOND, SECOND, Instant, Ticks
from supervisor.model.wiring.links import LinkTimes, NoLink
from supervisor.model.wiring.tags import Tags
from supervisor.simulation.shop.floor import Floor
from supervisor.simulation.shop.operation import SimulatedMove
from tests.harness.crib import Crib, Roster
from tests.harness.porters import Porters
from tests.harness.scenario import START, Scenario
from tests.harness.timeline import Process, Timeline

TIMEOUT = LinkTimes().timeout
_SCAN = 70 * MILLISECOND
_NOTICE = 300 * MILLISECOND
"""The daemon sees a step of the wall clock at its next tick."""


@dataclass
class Ban:
    """A span in which a machine must not work, which the daemon has confirmed from `since` to `until`."""

    machine: int | None
    """None is a hold of all."""
    window: Window
    since: Instant = 0
    until: Instant = FOREVER
    basis: Basis | None = None
    """None is the line's clock."""


class World:
    people = ()

    def __init__(self, scenario: Scenario, rng: Random) -> None:
        self.scenario, self.rng, self.plant = scenario, rng, scenario.plant
        self.time = Timeline(START)
        line = scenario.plant.line
        self.floor = Floor(line, counter=scenario.counter, informed=True)
        self.journal = Journal.in_memory()
        self.skew, self.stepped_at = 0, 0
        self.zero: Instant | None = None
        self.parts: dict[int, Part] = {}
        self.crashes: list[Instant] = []
        self.disk_full_until = 0
        self.cut_until = [0] * len(line.machines)
        self.frozen_until = [0] * len(line.machines)
        self.broken: list[str] = []
        self.cut_short = 0
        """Cold restarts and aborts so far. Nothing else may lead to a doubt."""
        self.made: list[Part] = []
        """What the daemon has stored as made, in order."""
        self.by_hand: set[tuple[int, int]] = set()
        """Job and step."""
        self.bans = {
            k: Ban(line.position_of[entry.machines[0]], Window(entry.start, entry.end), basis=entry.basis)
            for k, entry in enumerate(dict.fromkeys(scenario.plant.maintenance), 1)
            if entry.machines[0] in line.position_of
        }
        midnight = START - START % DAY
        self.old_bans = [
            Ban(j, Window(midnight + early.end, midnight + late.start), basis=Basis.DATED)
            for j in range(len(line.machines))
            for early, late in pairwise(scenario.plant.calendar.shifts)
            if early.end < late.start
        ]
        shifts = [(one.name, midnight + one.start, midnight + one.end) for one in self.plant.calendar.shifts]
        self.crib = Crib(self, Roster(line.resources, shifts))
        self.porters = Porters(self)
        for entry in dict.fromkeys(self.plant.maintenance):
            for name in {*entry.needs, *entry.machines} - line.position_of.keys():
                self.crib.roster.away(name, entry.count or 1, entry.start, entry.end)
        self._decided_at = [0] * len(line.machines)
        for j, plc in enumerate(self.floor.plcs):
            plc.alive_every = 450 * MILLISECOND if self.has("slow alive") else 0
            if not isinstance(self.plant.links[j], NoLink):
                self.time.spawn(self._scan(j), rng.randrange(_SCAN))

    def fail(self, sentence: str) -> None:
        self.broken.append(f"at {(self.time.now - START) / SECOND:.3f} s, {sentence}")

    def clock_was_wrong(self, start: Instant, end: Instant) -> bool:
        return bool(self.stepped_at)

    def has(self, trouble: str) -> bool:
        return trouble in self.scenario.troubles

    def strikes(self, trouble: str, chance: float) -> bool:
        return trouble in self.scenario.troubles and not self.calm and self.rng.random() < chance

    @property
    def calm(self) -> bool:
        return self.time.now > START + self.scenario.calm_after

    def delay(self, most_ms: int) -> Ticks:
        return 1 + int(self.rng.random() * most_ms * MILLISECOND)

    def send(self, j: int, values: dict[str, int], delay: Ticks) -> None:
        """The write lands after this delay. It can outlive the daemon by its assumed life, and no more."""

        def travel(sent_at: Instant) -> Process:
            yield delay
            if any(sent_at <= crash < self.time.now - TIMEOUT for crash in self.crashes):
                return
            self.floor.plcs[j].write(values)
            self._decided_at[j] = sent_at
            if not values.get("command"):
                return
            is_move = self.floor.plcs[j].inputs.get("source")
            if (is_move and self.strikes("lost move", 0.3)) or self.strikes("cold restart", 0.1):
                yield self.delay(400)
                self.cold_restart(j)

        self.time.spawn(travel(self.time.now))

    def cold_restart(self, j: int) -> None:
        self.cut_short += 1
        self.floor.plcs[j].cold_restart(self.time.now)
        self.cut_until[j] = self.time.now + self.delay(3000) * self.rng.randrange(2)

    def commit(self, records: list[AnyRecord]) -> None:
        self.journal.commit(records)
        for record in records:
            self.crib.on_commit(record)
            self.porters.on_commit(record)
            if isinstance(record, PartsNamed):
                self.parts |= {part.number: part for part in record.parts}
            elif isinstance(record, PartRouted) and record.route and self.plant.line.has_routes:
                part = self.parts[record.number]
                self.floor.expect(part.number, part.product, part.skipped)
            elif isinstance(record, PartsClosed) and record.outcome == "made":
                self.made += (self.parts[number] for number in record.numbers)

    def torn(self, first: Tags, second: Tags) -> Tags:
        return Tags(*map(self.rng.choice, zip(first, second, strict=True)))

    def _scan(self, j: int) -> Process:
        plc, time, late = self.floor.plcs[j], self.time, self.has("scan delay")
        while True:
            plc.latch(time.now)
            decided_at = self._decided_at[j]
            if late:
                yield 3 * _SCAN
            while time.now < self.frozen_until[j]:
                yield _SCAN
            started, moved = len(self.floor.operations), len(self.floor.moves)
            plc.act(time.now)
            if len(self.floor.operations) > started and plc.ends_at is not None:
                self._judge_start(j, decided_at, round((plc.ends_at - time.now) / plc.slowness))
                self.crib.started(self.floor.operations[-1], decided_at)
            if len(self.floor.moves) > moved and plc.ends_at is not None:
                self._judge_move(
                    self.floor.moves[-1], decided_at, round((plc.ends_at - time.now) / plc.slowness)
                )
            if not late:
                yield _SCAN

    def _judge_move(self, move: SimulatedMove, decided_at: Instant, length: Ticks) -> None:
        for j in (move.carrier, move.origin, move.destination) if move.source else (move.carrier,):
            self._judge_start(j, decided_at, length)

    def _judge_start(self, j: int, decided_at: Instant, length: Ticks) -> None:
        """The daemon answers for the moment of its last write, and not for what wire and scan add."""
        for ban in (*self.bans.values(), *self.old_bans):
            if ban.machine not in (j, None) or not ban.since < decided_at < ban.until:
                continue
            if ban.basis is Basis.DATED and self.stepped_at > decided_at - _NOTICE:
                continue
            origin = {Basis.ZERO: self.zero or 0, Basis.DATED: -self.skew, None: 0}[ban.basis]
            window = Window(origin + ban.window.start, origin + ban.window.end)
            if fit([window], decided_at, length - 1, lambda _: self.plant.grace)[0] > decided_at:
                what = "a hold" if ban.machine is None else "a window"
                self.broken.append(f"m{j + 1}: a start at {(decided_at - START) / SECOND:.3f} s broke {what}")
