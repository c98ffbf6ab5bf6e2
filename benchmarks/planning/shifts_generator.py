"""Makes plant files of given shapes: times of 10 to 99, and windows of 55 to 220 spread over the work."""

import random
from collections import Counter
from pathlib import Path

# Products, machines, parts, and windows on each machine.
SHAPES = (
    (3, 3, 30, 2),
    (3, 3, 120, 3),
    (3, 3, 480, 4),
    (8, 5, 60, 3),
    (8, 5, 240, 4),
    (12, 3, 12, 1),
    (20, 5, 20, 2),
    (20, 10, 20, 2),
    (50, 10, 50, 3),
    (100, 10, 100, 4),
    (20, 10, 400, 6),
    (200, 20, 200, 4),
)
_MEAN_TIME = 55


def write_shift(folder: Path, shape: tuple[int, int, int, int], seed: int) -> Path:
    products, machines, parts, windows = shape
    name = f"fresh{seed}_{products}p_{machines}m_{parts}n"
    rng = random.Random(name)
    quantities = Counter([*range(products), *(rng.randrange(products) for _ in range(parts - products))])
    tables = [f'name = "{name}"', *(f'[[machines]]\nname = "m{j + 1}"' for j in range(machines))]
    for k in range(products):
        tables.append(
            f'[[products]]\nname = "p{k + 1}"\ntimes = {[rng.randint(10, 99) for _ in range(machines)]}'
        )
        tables.append(f'[[orders]]\nproduct = "p{k + 1}"\nquantity = {quantities[k]}')
    stretch = (parts + machines) * _MEAN_TIME // max(windows, 1)
    for j in range(machines):
        for k in range(windows):
            start = k * stretch + rng.randrange(stretch)
            end = start + rng.randint(55, 220)
            tables.append(f'[[maintenance]]\nmachine = "m{j + 1}"\nstart = {start}\nend = {end}')
    path = folder / f"{name}.toml"
    path.write_text("\n\n".join(tables) + "\n", encoding="utf-8")
    return path
