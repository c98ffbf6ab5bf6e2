"""A shift lead who holds orders, puts them first, pins them and relies on `frozen`, and sees on the floor
whether that holds."""

from dataclasses import replace

from supervisor.control.commands import steering
from supervisor.control.replanning.retiming import retime
from supervisor.model.errors import InputError
from supervisor.model.ticks import MINUTE, SECOND

_WHO = "shift lead"
_FROZEN_CYCLES = 12
_UPSETS = ("troubles", "rulings", "rejects", "edits", "crashes")


def give_frozen(works):
    works.top["frozen"] = _FROZEN_CYCLES * works.cycle_s


class ShiftLead:
    """It does one thing at a time, and `_check` judges each start meanwhile."""

    def __init__(self, world, desk, daemon):
        self._world, self._desk, self._daemon, self._rng = world, desk, daemon, world.rng
        self._seen, self._entered = 0, set()
        self._check = None
        self._exempt = set()
        """The parts that machines had been asked for when the command came."""
        self._saw_a_failure = False

    def steer(self):
        while self._desk.is_open:
            for action in self._rng.sample([self._hold, self._first, self._pin, self._rush], 4):
                yield self._rng.randint(5, 60) * MINUTE
                yield from self._until_it_runs()
                self._saw_a_failure = bool(self._daemon.core.out)
                self._exempt = {machine.claimed for machine in self._daemon.core.machines}
                # One that has only passed its first machine has entered unseen.
                self._entered |= self._daemon.core.parts.on_line.keys()
                yield from action() if self._desk.is_open else ()
                self._check = None

    def look(self):
        core, operations = self._daemon.core, self._world.floor.operations
        self._saw_a_failure = self._saw_a_failure or bool(core and core.out)
        for operation in (one for one in operations[self._seen :] if one.job):
            if self._check and (operation.job, operation.machine, operation.step) not in self._world.by_hand:
                self._check(operation, operation.job not in self._entered)
            self._entered.add(operation.job)
        self._seen = len(operations)

    def _until_it_runs(self):
        while self._daemon.core is None:
            yield 10 * SECOND

    def _waiting_order(self):
        """One that is released, and has parts that have not entered."""
        core, now = self._daemon.core, self._world.time.now
        names = sorted({part.order for part in core.parts.waiting.values() if part.order})
        orders = [self._desk.order_named(name) for name in names]
        able = [
            order for order in orders if (order.release or 0) < now and not (order.held or order.cancelled)
        ]
        return self._rng.choice(able) if able else None

    def _is_of(self, job, order):
        name = self._world.parts[job].order
        return bool(name) and self._desk.order_named(name) is order

    def _say(self, order, draw_up, *arguments):
        """The export may have renamed the order, or ended it."""
        core = self._daemon.core
        for name in (f"{prefix}-{order.number}" for prefix in ("Wo", "Ref", "rush")):
            if (account := core.demand.account(name)) and not account.withdrawn:
                try:
                    self._world.log(steering.apply(core, draw_up(core, name, *arguments), _WHO, self._now))
                except InputError:
                    return False
                self._daemon.store()
                return True
        return False

    def _undo(self, order, draw_up):
        """An order that an empty export has withdrawn comes back as it was steered."""
        self._check = None
        for _ in range(10):
            yield from self._until_it_runs()
            if self._say(order, draw_up) or order.cancelled or order.finished:
                return
            yield MINUTE

    @property
    def _now(self):
        return self._world.time.now

    def _hold(self):
        def check(operation, enters):
            if enters and operation.job not in self._exempt and self._is_of(operation.job, order):
                self._world.fail(f"a part of order {order.number} entered, though that is held")

        if (order := self._waiting_order()) and self._say(order, steering.holding, _WHO):
            self._check, order.kept_back, order.said_late = check, True, True
            self._world.counts["holds of an order"] += 1
            yield self._rng.randint(20, 200) * MINUTE
            yield from self._undo(order, steering.resuming)
            order.kept_back = False

    def _first(self):
        core, order, others = self._daemon.core, self._waiting_order(), []
        jobs = {
            job
            for job, part in core.parts.waiting.items()
            if self._is_of(job, order) and core.site.line.steps_of(part)[0].least_work(1)
        }

        def check(operation, enters):
            if not enters or operation.job in self._exempt or self._saw_a_failure:
                return
            if not self._is_of(operation.job, order):
                others.append(operation.job)
            elif operation.job in jobs:
                self._world.counts["parts that went first"] += 1
                if others and not self._world.clock_was_wrong(since, operation.start):
                    self._world.fail(f"job {others[0]} entered before order {order.number}, which is first")

        if order and self._say(order, steering.putting_first, since := self._now):
            self._check = check
            yield self._rng.randint(20, 200) * MINUTE
            yield from self._undo(order, steering.freeing)

    def _pin(self):
        core, order = self._daemon.core, self._waiting_order()
        route = core.site.line.route_of(order.product) if order else ()
        choices = [machine for step in route if len(step.ways) > 1 for machine in step.machines]
        # In a cell, the parts inside take the pin only if they can all finish with it.
        exempt = self._exempt | (core.parts.on_line.keys() if core.replanner.plan.given.is_cell else set())

        def check(operation, _):
            if operation.job in exempt or self._saw_a_failure or not self._is_of(operation.job, order):
                return
            steps = self._world.floor.route_of(operation.job) or route
            if machine in steps[operation.step].machines and not order.cancelled:
                self._world.counts["pinned operations"] += 1
                if operation.machine != machine:
                    self._world.fail(f"job {operation.job} left the pin of order {order.number}")

        if choices and self._say(order, steering.pinning, machine := self._rng.choice(choices)):
            self._check = check
            yield self._rng.randint(60, 300) * MINUTE
            yield from self._undo(order, steering.freeing)

    def _rush(self):
        """A rush order leaves alone what is about to start."""
        world, replanner, frozen = self._world, self._daemon.core.replanner, self._world.plant.frozen
        if (
            not frozen
            or replanner.changes_searched != replanner.changes
            or self._daemon.core.site.record.draining
        ):
            return
        plan, *_ = retime(replace(replanner.observed(self._now), changed=False))
        schedule, until = plan.schedule, self._now + frozen // 2
        promised = [
            [
                plan.visit(one).part
                for one in queue[begun:]
                if schedule.start_of[one] < min(schedule.end_of[one], until - plan.zero)
            ]
            for queue, begun in zip(plan.queues, plan.begun, strict=True)
        ]
        asked = {(live.claimed, k) for k, live in enumerate(self._daemon.core.machines) if live.claimed}
        asked -= {(one.job, one.machine) for one in world.floor.operations if one.end is None}
        upsets = [world.counts[name] for name in _UPSETS]

        def check(operation, _):
            queue, core = promised[operation.machine], self._daemon.core
            is_calm = upsets == [world.counts[name] for name in _UPSETS] and not self._saw_a_failure
            while core and queue and queue[0] != operation.job and not core.parts.part(queue[0]):
                queue.pop(0)  # It has lapsed with its shift.
            if (operation.job, operation.machine) in asked:
                asked.remove((operation.job, operation.machine))  # It may come back there for a later step.
            elif queue and is_calm:
                world.counts["frozen operations"] += 1
                if queue.pop(0) != operation.job:
                    world.fail(f"job {operation.job} took a frozen turn on m{operation.machine + 1}")

        self._check = check
        yield from self._desk._edit_rush_order()
        yield frozen // 2
