"""The daemon's shell in virtual time. It leaps over the spells in which nothing happens."""

from supervisor.control.core import Core
from supervisor.control.outbox import Retime, Search, Tell
from supervisor.control.replanning.retiming import retime
from supervisor.control.site import Options
from supervisor.daemon import reloading
from supervisor.daemon.intake import Intake
from supervisor.journal.journal import Journal
from supervisor.model.errors import InputError
from supervisor.model.ticks import FOREVER, MILLISECOND, MINUTE, SECOND
from supervisor.planning.solve import solve

_POLL, _LONGEST_LEAP = 20 * MILLISECOND, MINUTE
_OPTIONS = Options(retiming_gap=10 * MINUTE)
"""On a real line the planner follows every slip, which would take most of a day for each week here."""
_QUICK_STEPS, _FULL_STEPS = 4, 12


class _CrashError(Exception):
    pass


class LeapingDaemon:
    def __init__(self, world):
        self.core = None
        self.journal = Journal.in_memory()
        self.crash_in = None
        """After this many more writes to a PLC or the journal."""
        self._world, self._time = world, world.time
        self._intake = None
        self._leap, self._alert = _POLL, 0
        self.start()

    def start(self):
        world, stored, now = self._world, self.journal.read(), self._time.now
        self._intake = Intake(world.plant_file, simulated=True)
        self._intake.recall(stored)
        offer, _, faults = reloading.first_offer(self._intake, stored, now, now / SECOND)
        if offer is None:
            raise InputError(*faults)
        self._build(offer.plant, faults)

    def crash(self):
        self.core, self.crash_in = None, None
        self._world.counts["crashes"] += 1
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
        return min([now + self._leap, *(moment for moment in moments if moment and moment > now)])

    def step(self):
        try:
            self._converse()
        except _CrashError:
            self.crash()

    def store(self):
        """Call after a command: the daemon answers once it is stored."""
        self._serve(commit=True)
        self.stir()

    def look_at_files(self, *, asked=False):
        core, intake, now_s = self.core, self._intake, self._time.now / SECOND
        if core is None:
            return
        if asked:
            intake.hurry(now_s)
        news = asked or intake.has_news(now_s)
        if not (news or reloading.has_waited_enough(core, intake)):
            return
        was_waiting = intake.waiting is not None
        steps = reloading.choose(core, intake, lambda: self._time.now, now_s, only_waiting=not news)
        try:
            work = next(steps)
            while True:
                try:
                    result = work()
                except InputError as error:
                    work = steps.throw(error)
                else:
                    work = steps.send(result)
        except StopIteration as end:
            choice = end.value
        reloading.take(core, intake, choice, was_waiting, self._time.now)
        self._world.floor.update(intake.in_force.file.plant.line)
        self.store()
        if choice.needs_new_core:
            self._build(choice.offer.plant, choice.faults)

    def _build(self, plant, faults):
        now = self._time.now
        self.core = Core(plant, self.journal.read(), _OPTIONS, now, self._world.skew, now)
        self.core.refuse(faults)
        self._world.floor.update(plant.line)
        self.store()

    def _restart(self):
        self.start()
        for _ in range(3):
            yield 5 * SECOND
            self.look_at_files()

    def _converse(self):
        core, world, now = self.core, self._world, self._time.now
        core.outbox.needs_dispatch = False
        linked = [(k, plc) for k, plc in enumerate(world.floor.plcs) if now >= world.cut_until[k]]
        for machine, plc in enumerate(world.floor.plcs):
            if now < world.cut_until[machine]:
                core.lost(machine, "no answer", False, now)
            else:
                core.read(machine, plc.tags(), now, now)
        core.tick(now, world.skew)
        for machine, plc in linked:
            for _ in range(5):
                if values := core.next_write(machine, now):
                    self._may_crash()
                    plc.write(values)
                    self._may_crash()
                    core.wrote(machine, values, now)
                elif not core.outbox.urgent:
                    break
                self._serve(commit=core.outbox.urgent and (self._may_crash() or True))
        self._serve(commit=True)
        if self._intake.waiting:
            self.look_at_files()
        busy = any(m.intent and not (m.intent.started or m.intent.doubt) for m in core.machines)
        self._alert = max(0, self._alert - 1)
        if core.outbox.needs_dispatch or self._alert > 2:
            self._leap = _POLL
        else:
            settled = not (busy or self._alert) and all(
                core.machines[k].protocol.ready or core.machines[k].intent for k, _ in linked
            )
            self._leap = _LONGEST_LEAP if settled else min(4 * self._leap, _LONGEST_LEAP)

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
        yield from ()

    def _search(self, core, search):
        if core is self.core and core.replanner.awaits(search):
            if self._time.now < self._world.planner_down_until:
                core.replanner.search_failed(search, "it died", self._time.now)
            else:
                problem, whole = search.problem()
                steps = _QUICK_STEPS if search.time_limit_s < 1 else _FULL_STEPS
                plan = solve(problem, workers=1, iterations=steps, time_limit_s=600)
                core.replanner.searched(search, plan, whole, self._time.now)
        yield from ()
