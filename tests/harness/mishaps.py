"""What goes wrong on the floor, and what people do about it."""

from contextlib import suppress
from dataclasses import replace

from supervisor.control.commands import line as line_commands
from supervisor.control.commands import maintenance, rulings
from supervisor.control.commands.rulings import Ruling
from supervisor.control.core import Core
from supervisor.control.maintenance.stated import FromNow
from supervisor.control.status.alarms import alarms
from supervisor.model.errors import InputError
from supervisor.model.shop.calendar import Basis, Maintenance
from supervisor.model.shop.orders import Order
from supervisor.model.shop.windows import Window
from supervisor.model.ticks import FOREVER, SECOND
from tests.harness.scenario import random_route
from tests.harness.setters import Setters
from tests.harness.stocking import least_counts, with_tools
from tests.harness.timeline import Process
from tests.harness.virtual import VirtualDaemon
from tests.harness.world import Ban, World

_WHO = "operator"


def mishaps(world: World, daemon: VirtualDaemon) -> Process:
    troubles = sorted(world.scenario.troubles)
    while troubles:
        yield world.delay(12_000 // len(troubles))
        if world.calm:
            return
        trouble = world.rng.choice(troubles)
        world.time.spawn(_on_the_floor(world, trouble))
        if trouble == "crash":
            daemon.crash()
        elif daemon.core is not None and not daemon.core.site.journal_fault:
            with suppress(InputError):
                _command(world, daemon, daemon.core, trouble)


def operator(world: World, daemon: VirtualDaemon) -> Process:
    """Looks at each part in doubt and tells the truth about it, again if a crash lost the answer."""
    scrapped: set[int] = set()
    while True:
        yield world.delay(1500)
        core, now = daemon.core, world.time.now
        if core is None:
            continue
        if core.site.record.held and (world.calm or world.rng.random() < 0.5):
            for ban in world.old_bans:
                ban.until = min(ban.until, now) if ban.machine is None else ban.until
            line_commands.resume(core, _WHO, now)
        if core.site.record.draining and not core.site.record.held and core.is_empty:
            line_commands.resume(core, _WHO, now)
        if world.scenario.yard:
            world.porters.look(core, lambda job: _scrap(world, job, scrapped))
            _end_a_deadlock(world, core)
        for j, machine in enumerate(core.machines):
            if machine.claimed and machine.intent and machine.intent.doubt and not world.floor.plcs[j].busy:
                job, work = machine.intent.job.number, core.dispatcher.view.claimed_work(j)
                ruling = _ruling(world, j, job, work.step_number - 1, scrapped)
                with suppress(InputError):
                    rulings.resolve(core, str(job), ruling, _WHO, now)


def _scrap(world: World, job: int, scrapped: set[int]) -> None:
    scrapped.add(job)
    world.floor.take_off(job)


def _end_a_deadlock(world: World, core: Core) -> None:
    """People who move parts may well put them in each other's way."""
    for alarm in alarms(core, world.time.now) if world.porters.counts["moves by hand"] else ():
        if alarm.kind == "deadlock":
            with suppress(InputError):
                rulings.resolve(core, alarm.job, "scrap", _WHO, world.time.now)
            return


def setters(world: World, daemon: VirtualDaemon) -> Process:
    people = Setters(world, daemon, SECOND // 10)
    while True:
        yield world.delay(200)
        people.look()


def _ruling(world: World, j: int, job: int, step: int, scrapped: set[int]) -> Ruling:
    made = any((op.job, op.step) == (job, step) and not op.aborted for op in world.floor.operations)
    if job in scrapped:
        return "scrap"
    if made or (job, step) in world.by_hand:
        return "done"
    choices: tuple[Ruling, ...] = ("repeat", "repeat", "done", "scrap")
    ruling = world.rng.choice(choices)
    if ruling == "done":
        world.by_hand.add((job, step))
        world.floor.mark_done(j, job)
        world.crib.done_by_hand(j, job, step)
    elif ruling == "scrap":
        _scrap(world, job, scrapped)
    return ruling


def _on_the_floor(world: World, trouble: str) -> Process:
    rng, now, span = world.rng, world.time.now, world.delay(3500)
    j = rng.randrange(len(world.floor.plcs))
    plc = world.floor.plcs[j]
    if trouble == "link loss":
        world.cut_until[j] = now + span
    elif trouble == "freeze":
        world.frozen_until[j] = now + span
    elif trouble == "full disk":
        world.disk_full_until = now + span
    elif trouble == "slow machine":
        plc.slowness = rng.choice([0.5, 1.4, 2.5])
    elif trouble == "clock step":
        world.skew, world.stepped_at = world.skew + rng.choice([-1, 1]) * (SECOND + span), now
    elif trouble == "cold restart":
        world.cold_restart(j)
    elif trouble == "not ready":
        plc.ready = False
        yield span
        plc.ready = True
    elif trouble == "fault":
        plc.fault(rng.randint(1, 99))
        yield span
        if rng.random() < 0.4:
            world.cut_short += 1
            plc.abort(world.time.now)
        plc.resume()


def _command(world: World, daemon: VirtualDaemon, core: Core, trouble: str) -> None:
    rng, now = world.rng, world.time.now
    if trouble == "maintenance edit":
        _edit_maintenance(world, daemon, core)
    elif trouble == "hold" and not core.site.record.held:
        ban = Ban(None, Window(0, FOREVER), since=FOREVER)
        world.old_bans.append(ban)
        line_commands.hold(core, _WHO, now)
        daemon.stored(lambda: setattr(ban, "since", now))
    elif trouble == "scrap" and core.on_the_line:
        rulings.resolve(core, rng.choice(core.on_the_line).id, "scrap", _WHO, now)
    elif trouble == "new orders" and len(world.plant.orders) < 5:
        order = Order(rng.choice(world.plant.line.products).name, 1, f"WO-{now}")
        world.plant = replace(world.plant, orders=(*world.plant.orders, order))
        core.can_reload(world.plant)
        core.reload(world.plant, now)
    elif trouble == "drain":
        line_commands.drain(core, _WHO, now)
    elif trouble == "route edit" and daemon.has_stored_all:
        # The floor hears of an entry when that is stored, and takes the route that holds then.
        _edit_route(world, core)
    elif trouble == "by hand":
        world.porters.meddle(core)
    elif trouble == "absence":
        _enter_absence(world, daemon, core)
    elif trouble == "new count":
        _edit_count(world, core)


def _enter_absence(world: World, daemon: VirtualDaemon, core: Core) -> None:
    rng, now = world.rng, world.time.now
    resource, start = rng.choice(world.plant.line.resources), rng.randrange(2) * world.delay(2000)
    end, count = start + world.delay(3000), rng.randint(1, resource.count)
    window = Maintenance((resource.name,), Basis.ZERO, 0, 0, count=count)
    maintenance.apply(core, maintenance.adding(core, window, (FromNow(start), FromNow(end)), now), _WHO, now)
    daemon.stored(lambda: world.crib.roster.away(resource.name, count, now + start, now + end))
    world.crib.counts["absences"] += 1


def _edit_count(world: World, core: Core) -> None:
    line = world.plant.line
    old = world.rng.choice(line.resources)
    new = (
        replace(old, count=world.rng.choice([0, 0, 1]) + least_counts(line)[old.name])
        if not old.by_shift
        else old
    )
    line = replace(line, resources=tuple(new if resource is old else resource for resource in line.resources))
    plant = replace(world.plant, line=line)
    if core.can_reload(plant):
        world.plant = plant
        world.floor.update(line)
        world.crib.roster.recount(new.name, new.count, world.time.now)
        world.crib.counts["lower counts"] += new.count < old.count
        core.reload(plant, world.time.now)


def _edit_route(world: World, core: Core) -> None:
    line = world.plant.line
    old = world.rng.choice(line.products)
    yard, rng = world.scenario.yard, world.rng
    route = yard.route(rng, old.recipe) if yard else random_route(rng, len(line.machines), old.recipe)
    new = replace(old, times=(), route=route)
    new = with_tools(world.rng, new) if line.resources else new
    line = replace(line, products=tuple(new if product is old else product for product in line.products))
    plant = replace(world.plant, line=line)
    if len(new.route) > 1 and core.can_reload(plant):
        world.plant = plant
        world.floor.update(line)
        core.reload(plant, world.time.now)


def _edit_maintenance(world: World, daemon: VirtualDaemon, core: Core) -> None:
    rng, now = world.rng, world.time.now
    start = rng.randrange(2) * world.delay(2000)
    end = start + world.delay(2500)
    span, line = (FromNow(start), FromNow(end)), world.plant.line
    listed = core.maintenance.listed(now)
    known = [(entry, one) for entry, one in listed if one.machines[0] in line.position_of and not one.needs]
    if known and rng.random() < 0.5:
        entry, window = rng.choice(known)
        number, j = entry.id, line.position_of[window.machines[0]]
        if old := world.bans.pop(number, None):
            world.old_bans.append(replace(old, until=now))
        if rng.random() < 0.5:
            maintenance.apply(core, maintenance.removing(core, number, now), _WHO, now)
            return
        edit = maintenance.moving(core, number, window, span, now)
    else:
        j = rng.randrange(len(line.machines))
        edit = maintenance.adding(core, Maintenance((line.machines[j].name,), Basis.ZERO, 0, 0), span, now)
    maintenance.apply(core, edit, _WHO, now)
    ban = world.bans[edit.entry.id] = Ban(j, Window(now + start, now + end), since=FOREVER)
    daemon.stored(lambda: setattr(ban, "since", now))
