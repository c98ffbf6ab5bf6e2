"""The daemon's shell in virtual time. It leaps over the spells in which nothing happens."""

from supervisor.control.core import Core
from supervisor.control.outbox import Tell
from supervisor.control.protocols.interface import Condition
from supervisor.control.replanning.requests import Retime, Search
from supervisor.control.replanning.retiming import retime
from supervisor.control.site import Options
from supervisor.daemon.intake import Intake
from supervisor.journal.journal import Journal
from supervisor.model.plans.plan import Plan
from supervisor.model.shop.windows import next_window
from supervisor.model.ticks import FOREVER, HOUR, MILLISECOND, MINUTE, SECOND
from supervisor.planning.solve import solve
from supervisor.simulation.plcs.bit_plc import BitPlc
from tests.harness.files import first_choice, follow_files
from tests.harness.setters import Setters
from tests.harness.weeks.stations import may_lose_proof

_POLL, _ROUND = 20 * MILLISECOND, 5 * MINUTE
_FLOW, _CELL = Options(retiming_gap=HOUR), Options(retiming_gap=6 * HOUR)
"""On a real line the planner follows every slip, which would take most of a day for each week here."""
_QUICK_STEPS, _FULL_STEPS = 1, 3


class _CrashError(Exception):
    pass


class LeapingDaemon:
    def __init__(self, world):
        self.core = None
        self.journal = Journal.in_memory()
        self.crash_in = None
        """After this many more writes to a PLC or the journal."""
        self._world, self._time = world, world.time
        self._intake, self._round = None, _ROUND * world.leisure
        self._leap, self._alert, self._round_at = _POLL, 0, 0
        self._unsettled = {}
        self._seen, self._setters = {}, Setters(world, self, 5 * SECOND)
        self.start()

    def start(self):
        self._intake = Intake(self._world.plant_file, simulated=True)
        choice = first_choice(self._intake, self.journal.read(), self._time.now)
        self._build(choice.offer.plant, choice.faults)

    def crash(self):
        self.core, self.crash_in = None, None
        self._world.counts["crashes"] += 1
        self._world.daemon_runs = False
        for machine in range(len(self._world.floor.plcs)):
            self._note_break(machine)
        self._time.spawn(self._restart(), self._world.rng.randint(2, 90) * SECOND)

    def stir(self):
        """Something has happened that it takes a few readings to notice."""
        self._leap, self._alert = _POLL, 6

    def next_step(self):
        core, now = self.core, self._time.now
        if core is None:
            return FOREVER
        moments = [plc.ends_at for plc in self._world.floor.plcs]
        moments += [*map(core.dispatcher.due, range(len(core.machines))), core.site.shift_end]
        moments += [now + self._leap, self._round_at]
        for plc, link in zip(self._world.floor.plcs, self._world.plant.links, strict=True):
            if not plc.reads_feed and plc.inputs["start"]:
                moments.append(now + link.rewrite_every)
        return min(moment for moment in moments if moment and moment > now)

    def step(self):
        try:
            self._converse()
            self._setters.look()
        except _CrashError:
            self.crash()

    def store(self):
        """Call after a command: the daemon answers once it is stored."""
        self._serve(commit=True)
        self.stir()

    def look_at_files(self, *, asked=False):
        intake = self._intake
        if not (choice := self.core and follow_files(self.core, intake, self._time.now, asked=asked)):
            return
        self._world.floor.update(intake.in_force.file.plant.line)
        self.store()
        if choice.needs_new_core:
            self._build(choice.offer.plant, choice.faults)

    def _build(self, plant, faults):
        now = self._time.now
        options = _CELL if plant.line.is_cell else _FLOW
        self.core = Core(plant, self.journal.read(), options, now, self._world.skew, now)
        self.core.refuse(faults)
        self._world.daemon_runs = True
        self._world.floor.update(plant.line)
        self.store()

    def _note_break(self, machine):
        if may_lose_proof(self._world.floor.plcs[machine]):
            self._world.shaken.add(machine)

    def _restart(self):
        self.start()
        for _ in range(3):
            yield 5 * SECOND
            self.look_at_files()

    def _converse(self):
        """In a round every PLC is read and greeted. Between rounds, only those whose tags have news."""
        core, world, now = self.core, self._world, self._time.now
        is_round = self._alert or now >= min(self._round_at, core.site.shift_end or FOREVER)
        linked = [(k, plc) for k, plc in enumerate(world.floor.plcs) if now >= world.cut_until[k]]
        for machine, plc in linked:
            outputs = plc.tags() if isinstance(plc, BitPlc) else (plc.accepted, plc.done, plc.state)
            if is_round or outputs != self._seen.get(machine) or not self._is_settled(machine):
                self._seen[machine] = outputs
                core.read(machine, plc.tags(), now, now)
        if is_round:
            for machine in (k for k, until in enumerate(world.cut_until) if now < until):
                core.lost(machine, "no answer", False, now)
                self._note_break(machine)
            core.tick(now, world.skew)
            self._round_at = min([now + self._round, *self._edges_in_a_fault()])
        claims = core.dispatcher.claims
        if world.people:
            self._serve(commit=True)
            if [person for person in world.people.values() if person.look(core)]:
                self._may_crash()
        for machine, plc in linked:
            if is_round or plc.ends_at is None or plc.inputs.get("command") or plc.inputs.get("start"):
                self._write(machine, plc)
        self._serve(commit=True)
        if self._intake.waiting:
            self.look_at_files()
        self._choose_leap(linked, has_offered=claims != core.dispatcher.claims)

    def _choose_leap(self, linked, has_offered):
        """The longer an open handshake stays as it is, the further it leaps."""
        before = self._unsettled
        self._unsettled = {k: self._stage_of(k) for k, _ in linked if not self._is_settled(k)}
        has_news = any(before.get(machine) != stage for machine, stage in self._unsettled.items())
        self._alert = max(0, self._alert - 1)
        if has_offered or has_news or self._alert > 2:
            self._leap = _POLL
        elif self._alert or self._unsettled:
            self._leap = 4 * self._leap if self._leap < _ROUND else _POLL
        else:
            self._leap = self._round

    def _stage_of(self, machine):
        protocol, wait = self.core.machines[machine].protocol, self.core.dispatcher.waits.current[machine]
        return (
            protocol.greeted,
            protocol.memory,
            protocol.condition,
            protocol.asking,
            protocol.ready,
            wait is None,
        )

    def _edges_in_a_fault(self):
        """A real daemon sees at once that a window opens or closes, and books the fault's time by that."""
        now = self._time.now
        for machine, plc in enumerate(self._world.floor.plcs):
            window = plc.fault_code and next_window(self.core.maintenance.windows(machine, now), now)
            if window:
                yield window.start if window.start > now else window.end

    def _write(self, machine, plc):
        core, now = self.core, self._time.now
        for _ in range(5):
            if values := core.next_write(machine, now):
                self._may_crash()
                plc.hear(now, write=True)
                rises = values.get("start") and not plc.inputs["start"]
                if rises:
                    # The floor knows which part is in a machine that is not told.
                    job = core.machines[machine].intent.job
                    plc.write({"job": job.number, "recipe": job.recipe})
                    if plc.start_reads == 0 and not core.site.plant.links[machine].unread:
                        # Until the file says why it reads low, it is not written again for a watchdog.
                        self._note_break(machine)
                plc.write(values)
                self._may_crash()
                core.wrote(machine, values, now)
                if rises and machine in self._world.cut_at_start:
                    self._world.cut_until[machine] = now + self._world.cut_at_start.pop(machine)
                    self.stir()
                    return
            if core.outbox.urgent:
                self._may_crash()
                self._serve(commit=True)
            elif not values or "heartbeat" in values or values.get("command") == 0:
                return

    def _is_settled(self, machine):
        live = self.core.machines[machine]
        intent, protocol = live.intent, live.protocol
        if protocol.unsettled or protocol.link != "up" or not protocol.greeted or protocol.asking:
            return False
        if intent is None:
            dispatcher = self.core.dispatcher
            if dispatcher.waits.current[machine] is None and dispatcher.view.next_part(machine):
                return False  # It may start, once its start bit has been low for long enough.
            return protocol.ready or protocol.condition is not Condition.IDLE
        return bool(intent.doubt or (intent.started and protocol.condition is not Condition.IDLE))

    def _may_crash(self):
        if self.crash_in is not None:
            self.crash_in -= 1
            if self.crash_in < 0:
                raise _CrashError

    def _serve(self, *, commit):
        core = self.core
        for effect in core.outbox.take_effects():
            if isinstance(effect, Retime):
                self._time.spawn(self._retime(core, effect), self._world.rng.randint(5, 200) * MILLISECOND)
            elif isinstance(effect, Search):
                self._time.spawn(self._search(core, effect), round(effect.time_limit_s * SECOND))
            elif isinstance(effect, Tell):
                self._world.log(effect.sentence)
        if commit and core.outbox.records:
            records, serial = core.outbox.take_records()
            self.journal.commit(records)
            self._world.on_commit(records)
            core.committed(serial)

    def _retime(self, core, request):
        if core is self.core:
            core.replanner.retimed(request, retime(request.given), self._time.now)
            self._round_at = 0
        yield from ()

    def _search(self, core, search):
        if core is self.core and core.replanner.awaits(search):
            if self._time.now < self._world.planner_down_until:
                core.replanner.search_failed(search, "it died", self._time.now)
            elif core.replanner.changes_searched == core.replanner.changes and self._world.rng.random() < 0.8:
                # To save time, most searches but the first after a change find nothing better.
                core.replanner.searched(search, Plan(search.schedule, 0, "auto", 0.0), False, self._time.now)
            else:
                problem, whole = search.problem()
                steps = _QUICK_STEPS if search.time_limit_s < 1 else _FULL_STEPS
                plan = solve(problem, workers=1, iterations=steps, time_limit_s=600)
                core.replanner.searched(search, plan, whole, self._time.now)
        yield from ()
