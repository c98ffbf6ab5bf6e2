"""A shop from a seed: each of the five ways to make a lot is on one of its machines."""

from tests.harness.weeks.works import MONDAYS, Works

WAYS = ("cycles", "quantity", "held", "watched", "manual")
_PLACES = {"start": "coil 0", "busy": "discrete 0", "ready": "discrete 1", "fault": "discrete 2"}
_PLACES |= {"reject": "discrete 3", "count": "input 0", "scrap_count": "input 1", "recipe": 0, "job": 1}
_NEEDED = {
    "cycles": "start busy count reject recipe job",
    "held": "start count recipe job",
    "watched": "count",
}


def shop(rng, cycles_a_day):
    ways = rng.sample(WAYS, len(WAYS))
    stages = sorted([1, 2, 3, rng.randint(1, 3), rng.randint(1, 3)])
    machines = [
        {"name": f"m{k + 1}", "stage": f"s{stage}", **_link(rng, way, k)}
        for k, (way, stage) in enumerate(zip(ways, stages, strict=True))
    ]
    cycle_s = round(15 * 3600 * 3 / cycles_a_day)
    products = [
        {
            "name": f"Part {letter}",
            "lot": rng.choice(["order", 25, 60]),
            "times": [round(cycle_s * rng.uniform(0.5, 1)) for _ in ways],
            "per_cycle": [rng.choice([1, 2, 4, 8]) for _ in ways],
            "setup": [rng.choice([0, 3 * cycle_s]) for _ in ways],
        }
        for letter in "ABC"
    ]
    shifts = [
        {"name": "early", "start": "06:00", "end": "14:00", "days": "daily"},
        {"name": "late", "start": "14:00", "end": "22:00", "days": "daily"},
    ]
    maintenance = [{"machine": "*", "start": f"{hour}:00", "end": f"{hour}:20"} for hour in (10, 18)]
    top = {"timezone": "Europe/Berlin", "orders_file": "orders.csv", "overtaking": rng.random() < 0.6}
    tables = {"machines": machines, "products": products, "shifts": shifts, "maintenance": maintenance}
    return Works(rng.choice(MONDAYS), cycle_s, cycles_a_day // 6, 2, top, tables)


def _link(rng, way, position):
    if way == "manual":
        return {"manual": {}}
    keys = {"host": "127.0.0.1", "port": 1502 + position}
    if way == "quantity" or (way == "cycles" and rng.random() < 0.5):
        keys |= {"quantity": True} if way == "quantity" else {"reject": True}
    else:
        counts = rng.choice(["cycles", "pieces"])
        # Where cycles are counted, the floor and the books differ on what a bad last cycle held.
        optional = ["busy", "ready", *["scrap_count"] * (way != "cycles" and counts == "pieces")]
        signals = [*_NEEDED[way].split(), "fault", *(signal for signal in optional if rng.random() < 0.6)]
        keys |= {"handshake": "bits", "numbering": "from_0", "counts": counts}
        keys |= {} if way == "watched" else {"start_on": "run" if way == "held" else "edge"}
        keys |= {f"registers.{signal}": _PLACES[signal] for signal in signals}
    return {f"modbus.{key}": value for key, value in keys.items()}
