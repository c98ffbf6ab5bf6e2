"""The world, the people and the daemon of a week in lots."""

from collections import Counter, defaultdict

from supervisor.control.commands import rulings
from supervisor.control.protocols.interface import Runs
from supervisor.control.records import OperationRecord
from supervisor.model.wiring.tags import next_count
from supervisor.simulation.plcs.watched_plc import WatchedPlc
from supervisor.simulation.screens import screen_of
from tests.harness.weeks.daemon import LeapingDaemon
from tests.harness.weeks.world import World


class LotWorld(World):
    def __init__(self, works, rng, folder):
        super().__init__(works, rng, folder)
        self.people = {machine: LotPerson(self, machine) for machine in self.people}
        self.good, self.scrap = Counter(), Counter()
        """By job and step, as the floor made them."""
        self.booked = {}
        """The same, as the daemon has stored each operation that has ended."""
        self.ruled = defaultdict(int)
        """The scrap that a ruling could not tell the daemon of."""
        self.keen = set()
        """The machines whose people work through their breaks."""
        for machine, plc in enumerate(self.floor.plcs):
            plc.start_reads, plc.reject_every = None, rng.choice([0, 23]) * self.can_scrap(machine)
            plc.top = 0xFFFF
            plc.count = rng.choice([2000, plc.top - rng.randrange(300)])

    def can_scrap(self, machine):
        tags = getattr(self.plant.links[machine], "tags", ())
        return not {"reject", "good", "scrap_count"}.isdisjoint(tags)

    def on_commit(self, records):
        super().on_commit(records)
        for record in records:
            if isinstance(record, OperationRecord) and record.end is not None:
                self.booked[record.part, record.step - 1] = record.pieces - record.scrap, record.scrap


class LotPerson:
    """Makes a lot cycle by cycle, and then confirms it. The floor's PLC stands for their hands."""

    def __init__(self, world, machine):
        self._world, self._machine, self._hands = world, machine, world.floor.plcs[machine]

    def look(self, core):
        world, hands, intent = self._world, self._hands, core.machines[self._machine].intent
        if intent is None or not intent.started or hands.busy:
            return False
        job, step = intent.job, core.dispatcher.view.claimed_work(self._machine).step_number
        if world.good[job.number, step - 1] >= job.pieces:
            # The lot may have been cut meanwhile.
            world.good[job.number, step - 1] = job.pieces
            world.floor.recount(job.number, job.pieces, 0)
            rulings.confirm(core, self._machine, str(job.number), False, "worker", world.time.now, step)
            return True
        beat, command = next_count(hands.inputs["heartbeat"]), next_count(hands.accepted)
        hands.write({"job": job.number, "recipe": job.recipe, "command": command, "heartbeat": beat})
        hands.scan(world.time.now)
        return False


class LotDaemon(LeapingDaemon):
    def __init__(self, world):
        self._expected = set()
        super().__init__(world)

    def _converse(self):
        core, world = self.core, self._world
        for machine, plc in enumerate(world.floor.plcs):
            if self._seen.get((machine, "good")) != getattr(plc, "good", None):
                self._seen[machine, "good"], self._seen[machine] = plc.good, None
        super()._converse()
        for machine, plc in enumerate(world.floor.plcs):
            if isinstance(plc, WatchedPlc):
                screen = screen_of(core, machine)
                if plc.busy and plc.accepted_job != (screen and screen.job):
                    self._give_up(machine, plc)
                is_keen = screen and machine in world.keen and not core.machines[machine].intent.doubt
                plc.show(screen._replace(paused=False) if is_keen else screen)
            if plc.inputs.get("start") and plc.wiring.run and world.time.now >= world.cut_until[machine]:
                self._write(machine, plc)

    def _give_up(self, machine, plc):
        """The lot was cut to what is made, so its people do not finish the cycle that they have begun."""
        world, job = self._world, plc.accepted_job
        plc.abort(world.time.now)
        world.floor.recount(job, world.good[job, 0], 0)
        world.floor.mark_done(machine, job)

    def _serve(self, *, commit):
        """The floor is told a lot's size at its first step, and follows it from there by itself."""
        core, floor = self.core, self._world.floor
        for machine in range(len(core.machines)):
            work = core.dispatcher.view.claimed_work(machine)
            if work and not work.nth:
                part = work.part
                if part.number not in self._expected:
                    self._expected.add(part.number)
                    floor.expect(part.number, part.product, order=part.order)
                lost = core.parts.made_of(work).scrap + self._world.ruled[part.number, 0]
                floor.resize(part.number, part.pieces + lost)
        super()._serve(commit=commit)

    def _is_settled(self, machine):
        live, plc = self.core.machines[machine], self._world.floor.plcs[machine]
        intent, runs = live.intent, live.protocol.runs
        if intent and intent.started and not intent.doubt and live.protocol.link == "up":
            if runs is Runs.HELD:
                return plc.busy or bool(plc.fault_code) or not plc.ready
            if runs is Runs.WATCHED:
                return plc.busy or intent.tally.total < intent.job.pieces
            if runs is Runs.QUANTITY and not plc.busy:
                return False
        return super()._is_settled(machine)
