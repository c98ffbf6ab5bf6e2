"""What a week with carriers has besides: their tables, a forklift's driver, and the judge of their moves."""

from supervisor.control.commands import rulings
from supervisor.model.ticks import FOREVER, SECOND
from supervisor.model.wiring.tags import next_count

_NOTICE = 10 * SECOND
"""For the daemon to hear that one end of a move is out."""


def with_dock(works, route, rng, *, is_loaded_there):
    yard, names = works.yard, [machine["name"] for machine in works.tables["machines"]]
    steps, here = [], []
    for step in route:
        there = [names.index(name) for name in step["times"]]
        is_first = not steps and (is_loaded_there or rng.random() < 0.4)
        if is_first or yard.needs_handover(here, there):
            steps.append({"times": {f"m{yard.dock + 1}": 0}})
        steps.append(step)
        here = there
    return steps


def give_carriers(works, rng):
    """All are named by their positions, as the machines are."""
    yard, machines = works.yard, works.tables["machines"]
    machines.append({"name": f"m{len(machines) + 1}", "stage": "dock", "buffer": rng.choice([0, 1])})
    if yard.has_store:
        machines.append({"name": f"m{len(machines) + 1}", "store": rng.randint(1, 6), "position": 51})
    works.tables["carriers"] = []
    for position, zone in enumerate(yard.zones, len(machines)):
        serves, pace = yard.serves(rng, zone), rng.choice([0, 1, 1]) * max(1, works.cycle_s // 200)
        table = {
            "name": f"m{position + 1}",
            "serves": [f"m{place + 1}" for place in serves],
            "move": max(5, works.cycle_s // rng.choice([15, 40])),
            "travel": [[pace * abs(a - b) for b in serves] for a in serves],
        }
        plc = {"modbus.host": "127.0.0.1", "modbus.port": 1502 + position}
        works.tables["carriers"].append(table | ({"manual": {}} if rng.random() < 0.25 else plc))
    for product in works.unused:
        product["route"] = [{"at": "m1", "time": product.pop("times")[0]}]


class Driver:
    """Drives a forklift. The floor's PLC stands for their hands."""

    def __init__(self, world, carrier):
        self._world, self._carrier, self._hands = world, carrier, world.floor.plcs[carrier]
        self._begun = None

    def look(self, core):
        """True if they have confirmed something."""
        live, hands, now = core.machines[self._carrier], self._hands, self._world.time.now
        if not live.is_told_to_people or live.intent.doubt or hands.busy:
            return False
        job, run = live.intent.job, live.record.intended_at
        if run != self._begun:
            self._begun = run
            beat, command = next_count(hands.inputs["heartbeat"]), next_count(hands.accepted)
            numbers = {"job": job.number, "recipe": job.recipe, "source": job.source, "target": job.target}
            hands.write(numbers | {"command": command, "heartbeat": beat})
            hands.scan(now)
            return False
        named = str(job.number) if core.parts.part(live.carried or 0) else None
        rulings.confirm(core, self._carrier, named, False, "driver", now, to=live.trip.target)
        self._world.counts["runs of forklifts"] += 1
        return True


class Ends:
    """No move starts while either of its machines is in fault or offline."""

    def __init__(self, world):
        self._world, self._seen = world, 0
        self._out_since = [FOREVER] * len(world.floor.plcs)

    def look(self):
        """True if a carrier has started."""
        world, now = self._world, self._world.time.now
        new, self._seen = world.floor.moves[self._seen :], len(world.floor.moves)
        for move in (move for move in new if move.source):
            world.counts["moves"] += 1
            world.counts["moves to a store"] += bool(world.floor.line.machines[move.destination].store)
            for end in (move.origin, move.destination):
                if self._out_since[end] < move.start - _NOTICE:
                    world.fail(f"job {move.job} was moved while m{end + 1} was out")
        for machine, plc in enumerate(world.floor.plcs):
            is_out = plc.fault_code or now < world.cut_until[machine]
            self._out_since[machine] = min(self._out_since[machine], now) if is_out else FOREVER
        return bool(new)
