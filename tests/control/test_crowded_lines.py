"""Every feature within a few seconds of every other, which a real calendar brings about only now and then."""

import json
from random import Random

import pytest

from supervisor.model.ticks import SECOND
from tests.control.bench import from_now


def crowded_plant(rng):
    machines = []
    for stage in range(count := rng.randint(2, 4)):
        onward = {"buffer": rng.randint(0, 2)} if stage < count - 1 and rng.random() < 0.6 else {}
        for _ in range(rng.choice([1, 1, 2])):
            name = f"m{len(machines)}"
            machines.append({"name": name, "stage": f"s{stage}", "bypass": rng.random() < 0.3, **onward})
    tenths = lambda most: rng.randint(1, 10 * most) / 10  # noqa: E731
    times = lambda: [tenths(1) if k == 0 or rng.random() < 0.8 else 0 for k in range(len(machines))]  # noqa: E731
    maintenance = []
    for _ in range(rng.randint(6, 20)):
        start, length = tenths(20), tenths(2)
        kind = rng.choice([{}, {}, {"pause": True}, {"duration": length, "notice": 1, "end": start + 9}])
        machine = rng.choice(["*", *(machine["name"] for machine in machines)])
        maintenance.append({"machine": machine, "start": start, "end": round(start + length, 1), **kind})
    dates = [{}, {"due": tenths(20)}, {"release": tenths(15)}, {"due": tenths(20), "release": tenths(9)}]
    tables = {
        "machines": machines,
        "products": [{"name": f"p{k}", "times": times()} for k in range(3)],
        "changeovers": [{"machine": rng.choice(machines)["name"], "from": "*", "to": "*", "time": tenths(1)}],
        "orders": [{"id": f"o{k}", "product": f"p{k % 3}", "quantity": 4, **dates[k]} for k in range(4)],
        "maintenance": maintenance,
    }
    lines = [f"overtaking = {json.dumps(rng.random() < 0.5)}", "failover = 0.5", f"grace = {tenths(1) / 2}"]
    for name, rows in tables.items():
        for row in rows:
            lines += [f"[[{name}]]", *(f"{key} = {json.dumps(value)}" for key, value in row.items())]
    return "\n".join(lines)


def play(bench, seed):
    rng = Random(seed)
    line = bench(crowded_plant(rng))
    line.search_steps = 1
    plcs, scatter = line.floor.plcs, rng.choice([0, 0.1, 0.3])
    paces = [rng.choice([0.8, 1, 1.3]) for _ in plcs]

    def trouble(status):
        for plc, pace in zip(plcs, paces, strict=True):
            plc.slowness = pace * rng.uniform(1 - scatter, 1 + scatter)
        machine, luck = rng.randrange(len(plcs)), rng.random()
        if luck < 0.002:
            line.cut.add(machine)
        elif luck < 0.004:
            line.restart()
        elif luck < 0.006 and status.now:
            line.add_window(f"m{machine}", from_now(0, 5), duration=rng.choice([None, SECOND]))
        elif luck < 0.015:
            line.cut.clear()
        return status.state == "finished"

    assert line.until(trouble, 200).parts_done == 16


@pytest.mark.parametrize("seed", range(5))
def test_every_plan_passes_the_checker_and_every_part_is_made(bench, seed):
    play(bench, seed)
