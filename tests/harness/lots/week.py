"""One seeded week in lots. It is judged by the pieces that the floor has made."""

import traceback
from collections import Counter
from contextlib import closing
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

from supervisor.control.commands import line as line_commands
from supervisor.control.commands import rulings
from supervisor.control.protocols.interface import Condition, Runs
from supervisor.control.status.progress import good_in_doubt
from supervisor.control.status.snapshot import snapshot
from supervisor.model.ticks import DAY, HOUR, MINUTE, SECOND
from tests.harness.files import save
from tests.harness.lots.floor import LotDaemon, LotWorld
from tests.harness.lots.shop import shop
from tests.harness.shift import Outcome
from tests.harness.weeks.resources import give_resources

_TO_FINISH = 12 * DAY


def run_lot_week(seed, *, days=7, cycles_a_day=900, resources=False, show_log=False):
    rng = Random(f"week in lots {seed}")
    works = shop(rng, cycles_a_day)
    if resources:
        give_resources(works, rng)
    with TemporaryDirectory() as folder:
        (Path(folder) / "orders.csv").write_text("Product,Qty,Order\n")
        world = LotWorld(works, rng, Path(folder))
        week = _Week(world, days)
        with closing(week.daemon.journal):
            try:
                week.play()
            except Exception:
                world.fail(f"the daemon failed: {traceback.format_exc()}")
    if show_log:
        print(world.works.text(), *world.told, sep="\n")
    world.counts["operations"] = len(world.floor.operations)
    return Outcome(seed, (*world.floor.violations, *world.broken), world.counts + world.crib.counts)


class _Week:
    def __init__(self, world, days):
        self.world, self.daemon = world, LotDaemon(world)
        self._until, self._orders = world.start + days * DAY, {}
        self._runs = [live.protocol.runs for live in self.daemon.core.machines]
        self._blind = set()
        """The machines that have had a fault, a crash or a lost link in their present lot."""
        plant = world.plant
        self._windows = plant.calendar.windows(plant.line, plant.maintenance, world.start, 0, 30 * DAY)
        world.floor.on_end = self._ended
        for process in (self._desk(), self._troubles(), self._operator()):
            world.time.spawn(process)

    def play(self):
        world, daemon, time = self.world, self.daemon, self.world.time
        while not (world.broken or world.floor.violations):
            ends = [plc.ends_at for plc in world.floor.plcs if plc.ends_at]
            time.run(max(0, min([time.next_at, daemon.next_step(), *ends]) - time.now))
            world.scan()
            if daemon.core is None:
                self._blind.update(range(len(self._runs)))
                continue
            daemon.step()
            world.scan()
            if time.now > self._until and daemon.core and not len(daemon.core.parts):
                self._sum_up()
                return
            if daemon.core and time.now > self._until + _TO_FINISH:
                status = snapshot(daemon.core, time.now).status
                world.fail(f"the orders are never made: {status.machines} {status.alarms}")

    def _desk(self):
        world, rng = self.world, self.world.rng
        while world.time.now < self._until - HOUR:
            for _ in range(3):
                quantity = rng.randint(1, world.works.parts_a_shift * 2 // 3)
                self._orders[f"WO-{len(self._orders) + 1}"] = rng.choice(world.works.products), quantity
            rows = (f"{product},{quantity},{name}\n" for name, (product, quantity) in self._orders.items())
            save(world.plant_file.with_name("orders.csv"), "".join(["Product,Qty,Order\n", *rows]))
            for _ in range(3):
                self.daemon.look_at_files()
                yield 5 * SECOND
            yield DAY // 3

    def _troubles(self):
        world, rng = self.world, self.world.rng
        kinds = (self._crash, self._cut, self._fault, self._cold_restart, self._reset, self._hold, self._zeal)
        while world.time.now < self._until:
            yield rng.randint(10, 120) * MINUTE
            trouble, machine = rng.choice(kinds), rng.randrange(len(self._runs))
            if machine not in world.people:
                world.log(f"trouble: {trouble.__name__} at m{machine + 1}")
                world.counts["troubles"] += 1
                for delay in trouble(machine, world.floor.plcs[machine]):
                    self.daemon.stir()
                    yield delay
                self.daemon.stir()

    def _crash(self, machine, plc):
        self.daemon.crash_in = self.world.rng.randrange(10)
        yield SECOND

    def _cut(self, machine, plc):
        span = self.world.rng.choice([5 * SECOND, 10 * MINUTE])
        self.world.cut_until[machine] = self.world.time.now + span
        self._blind.add(machine)
        yield span

    def _fault(self, machine, plc):
        plc.fault(7)
        self._blind.add(machine)
        yield self.world.rng.choice([10 * SECOND, 40 * MINUTE])
        if self.world.rng.random() < 0.3 and plc.ends_at is None:
            plc.abort(self.world.time.now)
            self.world.shaken.add(machine)
        plc.resume()

    def _cold_restart(self, machine, plc):
        if self._has_read(machine, plc):
            plc.cold_restart(self.world.time.now)
            self.world.shaken.add(machine)
            self.world.cut_until[machine] = self.world.time.now + SECOND
        yield SECOND

    def _reset(self, machine, plc):
        if self._runs[machine].counts_each_cycle and self._has_read(machine, plc):
            plc.count = 0
            self.world.shaken.add(machine)
        yield SECOND

    def _has_read(self, machine, plc):
        """No counter shows a count that is wiped before it is read, or a reset from a value that wraps."""
        core = self.daemon.core
        if not self._runs[machine].counts_each_cycle:
            return True
        counters = core and core.machines[machine].protocol.memory.counters
        return (
            bool(counters) and counters[:2] == (plc.count, plc.tags().scrap_count) and 20 < plc.count < 65000
        )

    def _hold(self, machine, plc):
        for command in (line_commands.hold, line_commands.resume):
            while self.daemon.core is None:
                yield MINUTE
            command(self.daemon.core, "foreman", self.world.time.now)
            self.daemon.store()
            yield 15 * MINUTE

    def _zeal(self, machine, plc):
        self.world.keen ^= {machine}
        yield SECOND

    def _operator(self):
        """Counts the pieces of each lot in doubt."""
        world = self.world
        while True:
            yield 7 * MINUTE
            for machine, live in enumerate(self.daemon.core.machines if self.daemon.core else ()):
                stands = live.protocol.condition is Condition.IDLE and not world.floor.plcs[machine].busy
                if live.intent and live.intent.doubt and stands and live.protocol.link == "up":
                    self._rule(self.daemon.core, machine, live.intent)
                    break

    def _rule(self, core, machine, intent):
        world, work = self.world, core.dispatcher.view.claimed_work(machine)
        key, before = (work.part.number, work.nth), core.parts.made_of(work)
        near_a_wrap = getattr(world.floor.plcs[machine], "count", 1000) < 400
        if machine not in world.shaken and not near_a_wrap:
            world.fail(f"a doubt without a cause: {intent.doubt}")
        truth = world.good[key] + world.scrap[key] - world.ruled[key] - before.total
        most = intent.job.pieces if intent.at_most is None else intent.at_most
        if truth < intent.tally.total or most < truth <= intent.job.pieces:
            world.fail(f"{truth} pieces were made, but {intent.doubt}")
        unknown = world.scrap[key] - world.ruled[key] - before.scrap - intent.tally.scrap
        world.ruled[key] += unknown
        # A surplus that no counter has shown is set aside.
        good = min(world.good[key], good_in_doubt(core, machine, work)[1])
        world.good[key] = good
        rulings.resolve(core, str(key[0]), "repeat", "operator", world.time.now, good)
        rest = max(0, work.part.pieces - intent.tally.scrap - good)
        world.floor.recount(key[0], good, rest)
        world.counts["rulings"] += 1
        world.shaken.discard(machine)
        self.daemon.store()

    def _ended(self, cycle):
        world, machine = self.world, cycle.machine
        if not cycle.job and machine in world.crib.setters:
            return
        world.counts[f"cycles ({self._runs[machine].name.lower()})"] += 1
        if not cycle.aborted:
            (world.scrap if cycle.rejected else world.good)[cycle.job, cycle.step] += cycle.pieces
        if not cycle.goes_on:
            self._blind -= (
                {machine} if world.daemon_runs and world.time.now > world.cut_until[machine] else set()
            )
        if self._runs[machine].spans_windows or machine in self._blind:
            return
        # A whole quantity scatters more than one cycle does.
        late = (
            cycle.start
            - world.start
            - world.plant.grace
            - 2 * world.works.cycle_s * SECOND * (self._runs[machine] is Runs.QUANTITY)
        )
        if any(
            window.start < late and cycle.start - world.start < window.end
            for window in self._windows[machine]
        ):
            world.fail(f"m{machine + 1} began a cycle of job {cycle.job} in a window")

    def _sum_up(self):
        world, last = self.world, len(self.world.plant.line.stages) - 1
        for key in sorted((world.good + world.scrap).keys() | world.booked.keys()):
            made = world.good[key], world.scrap[key] - world.ruled[key]
            if made != world.booked.get(key):
                world.fail(f"job and step {key} made {made}, and {world.booked.get(key)} is booked")
        made, announced = Counter(), Counter()
        for (job, step), pieces in world.good.items():
            made[world.parts[job].order] += pieces * (step == last)
        for event in world.events:
            announced[event.order] += event.pieces if event.kind == "part_finished" else 0
        may_exceed = {
            world.parts[cycle.job].order
            for cycle in world.floor.operations
            if cycle.job and self._runs[cycle.machine].counts_each_cycle
        }
        for name, (_, quantity) in self._orders.items():
            is_met = made[name] >= quantity if name in may_exceed else made[name] == quantity
            if not is_met or announced[name] != made[name]:
                world.fail(
                    f"{name} asks for {quantity}; {made[name]} are made, and {announced[name]} announced"
                )
        world.counts["pieces"] = made.total()
