"""What goes wrong on the floor in a week, and the operator who deals with it."""

from contextlib import suppress

from supervisor.control.commands import rulings
from supervisor.control.status.snapshot import snapshot
from supervisor.model.errors import InputError
from supervisor.model.ticks import DAY, HOUR, MINUTE, SECOND
from supervisor.model.wiring.links import NoLink
from supervisor.simulation.plcs.bit_plc import BitPlc
from tests.harness.weeks.stations import can_reject

_WHO = "operator"


def troubles(world, daemon, desk, judge):
    kinds = (
        _crash,
        _crash,
        _cut,
        _cut_at_a_start,
        _fault,
        _not_ready,
        _hang,
        _cold_restart,
        _drift,
        _wrong_clock,
        _no_planner,
        _bad_material,
        _meddling,
    )
    carriers = list(world.plant.line.handling.carriers)
    while True:
        yield world.rng.randint(30, 300) * MINUTE
        if not desk.is_open:
            return
        trouble, machine = world.rng.choice(kinds), world.rng.randrange(len(world.floor.plcs))
        if carriers and world.rng.random() < 0.25:
            trouble, machine = world.rng.choice([_in_mid_move, _fault, _crash]), world.rng.choice(carriers)
        if isinstance(world.plant.links[machine], NoLink):
            continue
        if machine in world.people and trouble in (_cut, _fault, _not_ready, _cold_restart, _in_mid_move):
            trouble = _hang
        world.log(f"trouble: {trouble.__name__} at m{machine + 1}")
        world.counts["troubles"] += 1
        world.time.spawn(_noticed(daemon, trouble(world, daemon, judge, machine)))


def operator(world, daemon, judge):
    """Looks at each part in doubt, and tells the truth about it. Now and then scraps one that is caught."""
    while True:
        yield 7 * MINUTE * world.leisure**2
        core, now = daemon.core, world.time.now
        if core and world.porters.look(core, lambda job: _scrapping(world, job)):
            world.counts["rulings"] += 1
            judge.looked_at = now
            daemon.store()
        for alarm in snapshot(core, now).status.alarms if core else ():
            if alarm.kind == "not_accepted" and "`read_back`" in alarm.message:
                _say_that_it_cannot(world, daemon, core.site.line.position_of[alarm.machine])
                judge.looked_at = now
                break
            if alarm.kind == "deadlock":
                _lift_out(world, daemon, alarm.job)
                break
            if alarm.kind not in ("in_doubt", "caught"):
                continue
            machine = core.site.line.position_of[alarm.machine]
            job, plc = core.machines[machine].claimed, world.floor.plcs[machine]
            if alarm.kind == "in_doubt" and job and not plc.busy:
                ruling = _ruling(world, judge, machine, job, core.dispatcher.view.claimed_work(machine))
            elif (
                job
                and plc.busy
                and plc.ends_at is None
                and plc.accepted_job == job
                and world.rng.random() < 0.5
            ):
                plc.abort(now)
                ruling = _scrapping(world, job)
            else:
                continue
            with suppress(InputError):
                rulings.resolve(core, str(job), ruling, _WHO, now)
                world.counts["rulings"] += 1
                world.shaken.discard(machine)
                judge.looked_at = now  # The daemon has yet to read that machine again.
            daemon.store()


def _lift_out(world, daemon, name):
    core = daemon.core
    job = next(part.number for part in core.on_the_line if part.id == name)
    rulings.resolve(core, name, _scrapping(world, job), _WHO, world.time.now)
    world.counts["rulings"] += 1
    daemon.store()


def _say_that_it_cannot(world, daemon, machine):
    keys = world.works.tables["machines"][machine]
    if world.floor.plcs[machine].start_reads is None:
        world.fail(f"the start of m{machine + 1} is blamed, and reads back")
    keys["modbus.read_back.start"] = False
    world.plant_file.write_text(world.works.text())
    world.counts["starts that do not read back"] += 1
    daemon.crash()


def _ruling(world, judge, machine, job, work):
    recent, step = world.floor.operations[-400:], work.step_number - 1
    if job in world.scrapped:
        return "scrap"
    if (job, machine, step) in world.by_hand or any(
        (op.job, op.step, op.aborted) == (job, step, False) for op in recent
    ):
        return "done"
    ruling = world.rng.choice(["repeat", "repeat", "done", "scrap"])
    if ruling == "done":
        world.by_hand.add((job, machine, step))
        world.floor.mark_done(machine, job)
        world.crib.done_by_hand(machine, job, step)
        judge.finished_at(step, job)
    return _scrapping(world, job) if ruling == "scrap" else ruling


def _scrapping(world, job):
    world.scrapped.add(job)
    world.floor.take_off(job)
    return "scrap"


def _noticed(daemon, trouble):
    for delay in trouble:
        daemon.stir()
        yield delay
    daemon.stir()


def _disturb(world, machine):
    world.disturbed.update(id(run) for run in world.runs_of(machine) if run.end is None)


def _crash(world, daemon, judge, machine):
    daemon.crash_in = world.rng.randrange(30)
    yield from ()


def _cut(world, daemon, judge, machine):
    span = world.rng.choice([5 * SECOND, 3 * MINUTE, HOUR])
    world.cut_until[machine] = max(world.cut_until[machine], world.time.now + span)
    yield span


def _cut_at_a_start(world, daemon, judge, machine):
    """For long enough that the operation is never seen."""
    bits = [k for k, plc in enumerate(world.floor.plcs) if isinstance(plc, BitPlc)]
    if bits:
        world.cut_at_start[world.rng.choice(bits)] = 20 * MINUTE
    yield from ()


def _fault(world, daemon, judge, machine):
    plc = world.floor.plcs[machine]
    plc.fault(7)
    _disturb(world, machine)
    yield world.rng.choice([10 * SECOND, 5 * MINUTE, 2 * HOUR])
    if world.rng.random() < 0.3 and plc.ends_at is None:
        plc.abort(world.time.now)
        world.shaken.add(machine)
    plc.resume()


def _allow_for_a_slow_run(world, judge, machine):
    if (end := world.floor.plcs[machine].ends_at) is not None:
        began = world.runs_of(machine)[-1].start
        # The daemon may count on a changeover that was not needed, and on times that it saw scatter.
        changeover = max((rule.time for rule in world.plant.line.changeovers), default=0)
        judge.plausible_until = max(judge.plausible_until, began + 3 * (end - began + changeover))


def _not_ready(world, daemon, judge, machine):
    plc = world.floor.plcs[machine]
    _allow_for_a_slow_run(world, judge, machine)  # A machine with bits stays busy while it stands.
    plc.ready = False
    _disturb(world, machine)
    yield world.rng.choice([MINUTE, 90 * MINUTE])
    plc.ready = True


def _hang(world, daemon, judge, machine):
    """It says that it runs, for many times its cycle."""
    plc = world.floor.plcs[machine]
    # One hang on top of another would stop the line for a week, and starve its orders.
    if plc.ends_at is not None and plc.ends_at - world.time.now < 10 * world.works.cycle_s * SECOND:
        _allow_for_a_slow_run(world, judge, machine)
        plc.ends_at += max(HOUR, 40 * world.works.cycle_s * SECOND)
        _disturb(world, machine)
        judge.hangs.append((machine, plc.accepted_job))
    yield from ()


def _cold_restart(world, daemon, judge, machine):
    plc, now = world.floor.plcs[machine], world.time.now
    plc.cold_restart(now)
    world.shaken.add(machine)
    if isinstance(plc, BitPlc):
        world.cut_until[machine] = max(world.cut_until[machine], now + SECOND)
    yield SECOND


def _in_mid_move(world, daemon, judge, machine):
    """The carrier's PLC restarts, or the daemon is killed, while a part is in the air."""

    def strike():
        if daemon.core and world.rng.random() < 0.4:
            world.counts["crashes in a move"] += 1
            daemon.crash()
        else:
            yield from _noticed(daemon, _cold_restart(world, daemon, judge, machine))

    world.in_next_move[machine] = strike()
    yield from ()


def _bad_material(world, daemon, judge, machine):
    if can_reject(world.plant.links[machine]):
        world.floor.plcs[machine].rejects_due = world.rng.randint(1, 4)
    yield from ()


def _meddling(world, daemon, judge, machine):
    """Somebody at a bit machine's own panel runs a cycle if it stands, and else resets its count."""
    plc, live = world.floor.plcs[machine], daemon.core and daemon.core.machines[machine]
    if isinstance(plc, BitPlc) and live and live.protocol.link == "up":
        world.shaken.add(machine)
        if live.intent is None:
            plc.press_start()
            world.counts["cycles by hand"] += 1
        elif plc.count > 1:
            plc.count = 0
    yield SECOND


def _drift(world, daemon, judge, machine):
    world.slowness[machine], world.learning[machine] = world.rng.choice([0.85, 1.0, 1.25]), 0
    yield from ()


def _wrong_clock(world, daemon, judge, machine):
    if world.skew:
        return
    world.skew, span = world.rng.choice([(3 * DAY, MINUTE), (-40 * MINUTE, 20 * MINUTE)])
    world.wrong_clock.append((world.time.now, world.time.now + span + MINUTE))
    yield span
    world.skew = 0


def _no_planner(world, daemon, judge, machine):
    world.planner_down_until = world.time.now + world.rng.choice([MINUTE, 3 * HOUR])
    yield from ()
