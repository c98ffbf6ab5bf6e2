"""The people who do each set-up that the status shows, and confirm it."""

from supervisor.control.commands.set_ups import confirm_set_up
from supervisor.control.status.snapshot import snapshot
from supervisor.simulation.plcs.bit_plc import BitPlc


class Setters:
    def __init__(self, world, daemon, moment):
        """`moment` is about how long they take to walk to a screen."""
        self._world, self._daemon, self._moment = world, daemon, moment
        self._at_work, self._done = set(), {}

    def look(self):
        core, world = self._daemon.core, self._world
        if core is None or not any(m.set_up and k not in self._at_work for k, m in enumerate(core.machines)):
            return
        for machine, status in enumerate(snapshot(core, world.time.now).status.machines):
            if status.state != "setup" or machine in self._at_work:
                continue
            task, since = status.setup, core.machines[machine].set_up.since
            self._at_work.add(machine)
            if self._done.get(machine) == since:
                # A crash has lost their answer.
                world.time.spawn(self._confirm(machine, task.product))
            else:
                self._done[machine] = since
                world.time.spawn(self._work(machine, task, since), self._moment)

    def _work(self, machine, task, since):
        world, rng, plc = self._world, self._world.rng, self._world.floor.plcs[machine]
        world.crib.begin_set_up(machine, task.job, since)
        in_manual_mode = rng.random() < 0.3 and machine not in world.people
        if in_manual_mode:
            plc.ready = False
            self._daemon.stir()
        yield round((task.due - task.since) * rng.choices([0.5, 1, 3], [2, 7, 1])[0])
        if in_manual_mode:
            plc.ready = True
            self._daemon.stir()
        if isinstance(plc, BitPlc) and not plc.wiring.is_watched and rng.random() < 0.3:
            yield from self._try_a_cycle(machine, plc)
        world.crib.end_set_up(machine, task.product)
        world.floor.set_up(machine, task.product)
        yield from self._confirm(machine, task.product)

    def _try_a_cycle(self, machine, plc):
        """They stay until the daemon has seen it end."""
        world, daemon = self._world, self._daemon
        while plc.fault_code or not plc.ready:
            yield 60 * self._moment
        plc.press_start()
        world.crib.counts["trial cycles"] += 1
        quiet = 0
        while quiet < 2:
            daemon.stir()
            yield max(plc.ends_at or 0, world.cut_until[machine], world.time.now) - world.time.now
            yield self._moment * (1 if plc.ready and not plc.fault_code else 60)
            is_seen = daemon.core is not None and world.time.now >= world.cut_until[machine]
            quiet = quiet + 1 if is_seen and plc.ready and not (plc.busy or plc.fault_code) else 0

    def _confirm(self, machine, product):
        while self._daemon.core is None:
            yield self._moment
        confirm_set_up(self._daemon.core, machine, product, "setter", self._world.time.now)
        self._daemon.store()
        self._at_work.discard(machine)
