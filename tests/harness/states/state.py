"""The real core on a cell of puppets, and all that can happen to it next."""

from collections import Counter, defaultdict
from contextlib import closing, suppress
from dataclasses import astuple, replace
from functools import lru_cache
from random import Random
from unittest.mock import patch

from supervisor.control import opening
from supervisor.control.commands import by_hand, maintenance, rulings
from supervisor.control.commands import line as line_commands
from supervisor.control.commands.set_ups import confirm_set_up
from supervisor.control.core import Core
from supervisor.control.dispatch.guards import moves as move_guards
from supervisor.control.dispatch.guards import starts as guards
from supervisor.control.maintenance.stated import FromNow
from supervisor.control.protocols.interface import Job, News
from supervisor.control.replanning.choices.wishes import record_of
from supervisor.control.replanning.requests import Retime, Search
from supervisor.control.replanning.retiming import retime
from supervisor.control.site import Options
from supervisor.control.status.alarms import alarms
from supervisor.journal.journal import Journal
from supervisor.model.errors import InputError
from supervisor.model.plans.events import leg_of, operation_of
from supervisor.model.plans.plan import Plan
from supervisor.model.shop.calendar import Basis, Maintenance
from supervisor.model.shop.carriers import ANYWHERE
from supervisor.model.ticks import DAY, MINUTE
from supervisor.net.timed.banker import DeadlockError
from supervisor.net.timed.timing import schedule
from tests.cells import cell_choices
from tests.harness.states.copying import twin
from tests.harness.states.puppet import Puppet

TROUBLES = ("scrap", "failure", "crash", "new plan", "doubt", "stray", "withdrawal", "drain")
RESOURCE_TROUBLES = ("absence", "fewer")
CARRIER_TROUBLES = ("by hand",)
_WHO = "operator"
_OTHER_PLANS = 3


class State:
    """Each event takes longer than any operation, so that no planned time holds a start back."""

    def __init__(self, plant):
        self.plant, self.now, self.records = plant, 20_000 * DAY, ()
        self.troubles = ()
        self.retiming = self.asked_in = None
        """A retiming that is under way, and what it knows. The line goes on until it is delivered."""
        self.claims_since = ()
        self.away = self.misuse = None
        """The resource of which one is away, and what the last event did wrong."""
        self.tooled_for = (None,) * len(plant.line.machines)
        self.core = None
        self.crash()
        self.tick()
        while self.retiming:
            self.deliver()

    def after(self, event):
        name, *arguments = event
        other = twin(self)
        other.now += MINUTE
        getattr(other, name)(*arguments)
        other._serve()
        if "stray" not in arguments:
            other._judge_takings(self)
        return other

    def key(self):
        """States that differ only in their times are the same."""
        troubles = (
            len(self.troubles),
            "stray" in self.troubles,
            "by hand" in self.troubles,
            self.misuse,
            self.tooled_for,
        )
        return troubles, self._known(), self.asked_in, self.claims_since

    def events(self):
        """What happens without a trouble."""
        core = self.core
        if self.retiming:
            yield ("deliver",)
        for machine, live in enumerate(core.machines):
            yield from self._events_at(machine, live)
        if core.site.record.draining and core.is_empty:
            yield ("resume",)
        if self.away:
            yield ("come_back",)
        if job := self.to_lift():
            yield "rule", job, "scrap"
        for job, row in core.parts.on_line.items():
            if row.place == ANYWHERE:
                yield from (("move", job, *spot) for spot in self._spots())
                yield "rule", job, "scrap"

    def _events_at(self, machine, live):
        judge = move_guards if live.is_carrier else guards
        intent, verdict = live.intent, judge.verdict(self.core.dispatcher.view, machine, self.now + MINUTE)
        if live.protocol.has_failed:
            yield "repair", machine
        elif live.set_up:
            yield "confirm", machine
        elif intent is None:
            if isinstance(verdict, guards.Go | guards.Prepare):
                yield "offer", machine
        elif intent.doubt:
            yield from (("rule", intent.job.number, ruling) for ruling in ("done", "repeat", "scrap"))
        elif intent.started:
            yield "hear", machine, News.FINISHED
        else:
            yield "hear", machine, News.STARTED
            if not (isinstance(verdict, guards.Go) and verdict.job == intent.job):
                yield "hear", machine, News.WITHDRAWN

    def mishaps(self, kinds):
        core = self.core
        found = [("trouble", "crash", "crash"), ("trouble", "drain", "drain")]
        found += (("trouble", "new plan", "replan", seed) for seed in range(_OTHER_PLANS))
        found += (("trouble", "scrap", "rule", part.number, "scrap") for part in core.on_the_line)
        for resource in self.plant.line.resources:
            found += [("trouble", "absence", "go_away", resource.name)] * (self.away is None)
            found += [("trouble", "fewer", "take_one_away", resource.name)] * (resource.count > 1)
        for job in core.parts.on_line if self._spots() else ():
            found += (("trouble", "by hand", "move", job, *spot) for spot in [(None, None), *self._spots()])
        for machine, live in enumerate(core.machines):
            if self.plant.line.machines[machine].store:
                continue
            if not live.protocol.has_failed:
                found.append(("trouble", "failure", "fail", machine))
            if live.intent is None:
                due = [*core.parts.on_line, *core.parts.waiting]
                found += (
                    ("trouble", "stray", "stray", machine, job) for job in due if self._may_take(machine, job)
                )
            elif not live.intent.doubt:
                found.append(("trouble", "doubt", "hear", machine, News.IN_DOUBT))
                if not live.intent.started:
                    found.append(("trouble", "withdrawal", "hear", machine, News.WITHDRAWN))
        return [event for event in found if event[1] in kinds]

    def to_lift(self):
        if self.core.replanner.plan.deadlock is None:
            return None
        return next((alarm.job for alarm in alarms(self.core, self.now) if alarm.kind == "deadlock"), None)

    def crowding(self):
        """By the parts' records and the open commands, and not by the marking."""
        line, core, held = self.plant.line, self.core, defaultdict(set)
        for job, row in core.parts.on_line.items():
            if row.place in line.handling.places:
                held[line.position_for_plc(row.place, row.bay)].add(job)
        for machine, live in enumerate(core.machines):
            job = live.intent and live.intent.job
            if job and live.is_carrier and job.source:
                held[job.source].add(job.number)
                held[job.target].add(job.number)
            elif job and machine in line.handling.places:
                held[line.position_for_plc(machine)].add(job.number)
        for place, position in self._spots():
            machine = line.machines[place]
            if len(held[position or place + 1]) > (1 if machine.store else 1 + machine.buffer):
                return f"a part too many at {machine.name}"
        return None

    def move(self, job, place, position):
        with suppress(InputError):
            by_hand.moved(self.core, str(job), place, position, _WHO, self.now)

    def trouble(self, kind, name, *arguments):
        self.troubles += (kind,)
        getattr(self, name)(*arguments)

    def offer(self, machine):
        self.core.next_write(machine, self.now)
        self._note_claim(machine)

    def confirm(self, machine):
        product = self.core.machines[machine].set_up.product
        confirm_set_up(self.core, machine, product, _WHO, self.now)
        self._tool(machine, product)

    def go_away(self, name):
        window, span = Maintenance((name,), Basis.ZERO, 0, 0, count=1), (FromNow(0), FromNow(DAY))
        maintenance.apply(self.core, maintenance.adding(self.core, window, span, self.now), _WHO, self.now)
        self.away = name

    def come_back(self):
        ((entry, _),) = self.core.maintenance.listed(self.now)
        maintenance.apply(self.core, maintenance.removing(self.core, entry.id, self.now), _WHO, self.now)
        self.away = None

    def take_one_away(self, name):
        line = self.plant.line
        resources = tuple(replace(one, count=one.count - (one.name == name)) for one in line.resources)
        self.plant = replace(self.plant, line=replace(line, resources=resources))
        assert self.core.can_reload(self.plant)
        self.core.reload(self.plant, self.now)

    def hear(self, machine, news):
        live = self.core.machines[machine]
        if news is News.STARTED and (part := self.core.parts.part(live.claimed)):
            self._judge_tooling(machine, part.product)
        if news is News.STARTED and (row := self.core.parts.on_line.get(live.claimed or live.carried)):
            self._judge_place(machine, row)
        self.core.read(machine, news, self.now, self.now)

    def stray(self, machine, job):
        self.core.machines[machine].protocol.stray = Job(job, 1)
        self._note_claim(machine, job)
        self.hear(machine, News.STRAY)

    def rule(self, job, ruling):
        rulings.resolve(self.core, str(job), ruling, _WHO, self.now)

    def drain(self):
        line_commands.drain(self.core, _WHO, self.now)

    def resume(self):
        line_commands.resume(self.core, _WHO, self.now)

    def fail(self, machine):
        self.core.machines[machine].protocol.has_failed = True
        self.tick()

    def repair(self, machine):
        self.core.machines[machine].protocol.has_failed = False
        self.tick()

    def tick(self):
        """Twice, since a failover waits."""
        for _ in range(2):
            self.now += MINUTE
            self.core.tick(self.now, 0)
            self._serve()

    def crash(self):
        before = self.core.machines if self.core else ()
        with closing(Journal.in_memory()) as journal:
            journal.commit(list(self.records))
            with patch.object(opening, "protocol_for", lambda link, memory, *_: Puppet(memory)):
                self.core = Core(self.plant, journal.read(), Options(), self.now)
        for machine, live in enumerate(before):
            self.core.machines[machine].protocol.has_failed = live.protocol.has_failed
        self.retiming, self.asked_in, self.claims_since = None, None, ()
        self._serve()

    def replan(self, seed):
        """Any other order may come, however poor it is."""
        self.core.replanner.changed(self.now)
        self._serve()
        self.retiming, self.asked_in = (self.retiming[0], seed), (self.asked_in, seed)

    def deliver(self):
        request, seed = self.retiming
        self.retiming, self.asked_in, self.claims_since = None, None, ()
        self.core.replanner.retimed(request, _plans(request, seed), self.now)
        self._serve()

    def _tool(self, machine, product):
        if self.plant.line.machines[machine].setup_by:
            self.tooled_for = (*self.tooled_for[:machine], product, *self.tooled_for[machine + 1 :])

    def _judge_tooling(self, machine, product):
        if self.core.machines[machine].set_up or self.plant.line.changeover(
            machine, self.tooled_for[machine], product
        ):
            self.misuse = "a start on a machine that is not set up"
        self._tool(machine, product)

    def _spots(self):
        """Each served machine, and each place of a store with its position."""
        line = self.plant.line
        return [
            (place, line.position_for_plc(place, bay) if line.machines[place].store else None)
            for place in line.handling.places
            for bay in range(line.machines[place].store or 1)
        ]

    def _judge_place(self, machine, row):
        line, live = self.plant.line, self.core.machines[machine]
        users = [other for other in self.core.machines if row.part.number in (other.claimed, other.carried)]
        if not live.is_carrier:
            is_elsewhere = row.place == ANYWHERE or line.handling.needs_move(row.place, machine)
        else:
            is_elsewhere = live.intent.job.source != line.position_for_plc(row.place, row.bay)
        if (is_elsewhere or len(users) > 1) and "stray" not in self.troubles:
            self.misuse = "a start without its part"

    def _judge_takings(self, before):
        had, has = before._in_use(), self._in_use()
        for name, count, _ in map(astuple, self.plant.line.resources):
            if has[name] > max(had[name], count - (name == self.away)):
                self.misuse = f"a {name} too many"

    def _in_use(self):
        """By the routes, and not by the marking. A command that is open counts as started."""
        core, line, in_use = self.core, self.plant.line, Counter()
        for row in core.parts.on_line.values() if line.resources else ():
            route, done = line.route_of(row.part.product), len(row.ends)
            if all(live.claimed != row.part.number for live in core.machines):
                in_use += Counter(route[done - 1].holds) & Counter(route[done].holds)
        for machine, live in zip(line.machines, core.machines, strict=True):
            in_use.update([machine.setup_by] * bool(live.set_up))
            if part := core.parts.part(live.claimed or 0):
                step = core.parts.work(part).step
                in_use.update((*machine.needs, *step.needs, *step.holds))
        return in_use

    def _may_take(self, machine, job):
        """A machine can start only a part that has come to it."""
        core = self.core
        if core.machines[machine].is_carrier:
            return job in core.parts.on_line and not core.is_claimed(job)
        step = core.parts.work(core.parts.part(job)).step
        return not core.is_claimed(job) and core.machines[machine].claimed is None and step.time_on(machine)

    def _note_claim(self, machine, job=None):
        if self.retiming:
            live = self.core.machines[machine]
            claim = machine, job or live.claimed or live.carried, live.trip
            self.claims_since += (claim,) * (claim not in self.claims_since[-1:])

    def _serve(self):
        core = self.core
        while effects := core.outbox.take_effects():
            for effect in effects:
                if isinstance(effect, Retime):
                    self.retiming, self.asked_in, self.claims_since = (effect, None), self._known(), ()
                elif isinstance(effect, Search):
                    core.replanner.searched(effect, Plan(effect.schedule, 0, "auto", 0.0), False, self.now)
        records, serial = core.outbox.take_records()
        self.records += tuple(records)
        core.committed(serial)

    def _known(self):
        core, plan = self.core, self.core.replanner.plan
        rows = frozenset(
            (number, row.machines[-1], len(row.starts), len(row.ends), row.in_buffer, _whereabouts(row))
            for number, row in core.parts.on_line.items()
        )
        machines = tuple(
            (live.claimed, live.intent and (live.intent.started, live.intent.doubt), live.protocol.has_failed)
            for live in core.machines
        )
        set_ups = tuple(
            (live.set_up and live.set_up.job, live.record.setups, live.record.prepared)
            for live, machine in zip(core.machines, self.plant.line.machines, strict=True)
            if machine.setup_by
        )
        trips = tuple((live.trip, live.record.at) for live in core.machines if live.is_carrier)
        order = []
        for event in plan.schedule.events:
            operation = operation_of(event)
            visit = plan.visit(operation)
            reached = core.parts.reached(visit.part)
            if reached is not None and reached <= visit.step:
                order.append((visit, plan.schedule.machine_of[operation], event < 0, leg_of(event)))
        brakes = core.out, core.site.record.draining, core.dispatcher.view.pacing.order_is_void
        news = core.replanner.changes_in_force != core.replanner.changes
        kept_out = frozenset(plan.draft.shut_out), plan.deadlock
        tools = set_ups, self.away, self.plant.line.resources
        return (
            rows,
            frozenset(core.parts.waiting),
            machines,
            trips,
            tuple(order),
            brakes,
            news,
            kept_out,
            tools,
        )


def _whereabouts(row):
    return tuple((move.target, move.bay) for move in row.moves if move.step == len(row.starts))


@lru_cache(maxsize=10_000)
def _plans(request, seed):
    plans = retime(request.given)
    if seed is None or not plans or plans[0].deadlock:
        return plans
    problem = plans[0].problem
    with suppress(DeadlockError):
        rng = Random(seed)
        problem = replace(problem, parts=tuple(rng.sample(problem.parts, len(problem.parts))))
        other = schedule(problem, problem.parts, cell_choices(problem, rng))
        before = record_of(problem.line, other, frozenset())
        return retime(replace(request.given, before=before, steady=True))
    return plans
