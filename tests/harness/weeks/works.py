"""A plant from a seed, as the text of its file."""

import json
from dataclasses import dataclass, field
from datetime import date, timedelta
from itertools import pairwise
from typing import Any

from tests.harness.weeks.stations import link_keys

MONDAYS = (date(2027, 1, 11), date(2027, 3, 22), date(2027, 6, 7), date(2027, 10, 25))
"""Two of these weeks end with a change of the clocks."""
_PATTERNS = (
    (("06:00", "14:00", "22:00", "06:00"), "mon-fri"),
    (("06:00", "14:00", "22:00", "06:00"), "daily"),
    (("05:00", "13:30", "22:00"), "mon-sat"),
)


@dataclass
class Works:
    monday: date
    cycle_s: int
    parts_a_shift: int
    shifts_a_day: int
    top: dict
    tables: dict
    standing: int = 0
    is_cell: bool = False
    yard: Any = None
    """Which machines its carriers serve, if it has any."""
    id_column: str = "Order"
    unused: list = field(default_factory=list)
    """Products that no order names. They come first, so recipes by position change when they go."""

    @property
    def products(self):
        return [product["name"] for product in self.tables["products"]]

    def text(self):
        tables = self.tables | {"products": self.unused + self.tables["products"]}
        lines = [f"{key} = {json.dumps(value)}" for key, value in self.top.items()]
        for name, rows in tables.items():
            for row in rows:
                lines += [f"[[{name}]]", *(f"{key} = {_toml(value)}" for key, value in row.items())]
        columns = [f'id = "{self.id_column}"', *['from_step = "Step"'] * self.is_cell]
        return "\n".join([*lines, "[orders_columns]", *columns, ""])


def _toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f'"{key}" = {_toml(item)}' for key, item in value.items()) + "}"
    return f"[{', '.join(map(_toml, value))}]" if isinstance(value, list) else json.dumps(value)


def works(rng, operations, slowest_s, *, is_small=False):
    """Its cycle time lets a week hold about this many operations."""
    monday, (edges, days) = rng.choice(MONDAYS), rng.choice(_PATTERNS)
    machines, widest = [], rng.choice([1, 2] if is_small else [1, 2, 2, 3])
    for stage in range(count := 3 if is_small else rng.randint(3, 5)):
        onward = {"buffer": rng.choice([0, 1, 3, 8]), "transfer": rng.choice([0, 5])}
        onward = {} if stage == count - 1 or rng.random() < 0.25 else onward
        for _ in range(rng.randint(1, widest)):
            machines.append({"name": f"m{len(machines) + 1}", "stage": f"s{stage + 1}", **onward})
    shifts_a_week = (len(edges) - 1) * {"mon-fri": 5, "mon-sat": 6, "daily": 7}[days]
    cycle_s = min(round(shifts_a_week * 7.3 * 3600 * count * 1.1 / operations), slowest_s)
    widths = [sum(other["stage"] == machine["stage"] for other in machines) for machine in machines]
    products = [
        {
            "name": f"Part {letter}",
            "family": rng.choice(["steel", "brass"]),
            "times": [round(cycle_s * width * rng.uniform(0.6, 1.1)) for width in widths],
        }
        for letter in "ABCDEFG"[: rng.randint(3, 7)]
    ]
    products[0]["family"], products[1]["family"] = "steel", "brass"
    for position, machine in enumerate(machines):
        if (
            widths[position] > 1
            and machines[position - 1]["stage"] == machine["stage"]
            and rng.random() < 0.3
        ):
            rng.choice(products)["times"][position] = "-"
        elif widths[position] == 1 and 0 < position < len(machines) - 1 and rng.random() < 0.2:
            rng.choice(products)["times"][position], machine["bypass"] = 0, rng.random() < 0.7
    changeovers = [
        {"machine": stage, "from": before, "to": "*", "time": round(cycle_s * share)}
        for stage in rng.sample([f"s{stage + 1}" for stage in range(count)], 2)
        for before, share in (("*", 0.4), ("steel", rng.uniform(1, 3)))
    ]
    shifts = [
        {"name": f"shift {k + 1}", "start": start, "end": end, "days": days, "pause": rng.random() < 0.3}
        for k, (start, end) in enumerate(pairwise(edges))
    ]
    names = [machine["name"] for machine in machines]
    maintenance = [
        {"machine": "*", "start": "10:00", "end": "10:20", "pause": rng.random() < 0.5},
        {"machine": "*", "start": "18:00", "end": "18:20"},
        {"machine": rng.choice(names), "start": "07:00", "end": "08:00", "days": "mon, thu"},
        {"machine": rng.choice(names), "start": "11:00", "end": "16:00", "duration": "25min"},
    ]
    top = {
        "timezone": "Europe/Berlin",
        "orders_file": "orders.csv",
        "maintenance_file": "maintenance.csv",
        "overtaking": rng.random() < 0.4,
        "holidays": [str(monday + timedelta(rng.randint(1, 4)))] * (rng.random() < 0.4),
    }
    tables = {"machines": machines, "products": products, "changeovers": changeovers, "shifts": shifts}
    parts_a_shift = round(7.3 * 3600 / cycle_s)
    standing = round(parts_a_shift * rng.choice([0, 0.2, 1.2]))
    orders = [{"product": products[0]["name"], "quantity": standing}] * bool(standing)
    unused = [{"name": f"old {k}", "times": [cycle_s] * len(machines)} for k in range(2)]
    tables |= {"maintenance": maintenance, "orders": orders}
    for position, machine in enumerate(machines):
        machine |= link_keys(rng, position)
    return Works(monday, cycle_s, parts_a_shift, len(shifts), top, tables, standing, unused=unused)
