"""The paper's cases with their true optima, and seeded lines too large to enumerate."""

import random
from dataclasses import replace

from supervisor.model.windows import Window, merge
from tests.lines import problem_of

_GLASS = {"r": (3, 2, 3), "b": (2, 3, 3), "g": (4, 4, 2)}
_WINDOWS = [[(2, 7)], [(0, 6)], [(10, 13)], [(20, 23)], [(30, 35)], [(41, 43)]]


def _glass(parts, machines):
    times = {colour: _GLASS[colour][:machines] for colour in parts}
    return problem_of(
        times, _WINDOWS[:machines], quantities={colour: parts.count(colour) for colour in times}
    )


def _table_8(*rows):
    return problem_of({f"p{k}": row for k, row in enumerate(rows)}, _WINDOWS[: len(rows[0])])


PAPER = {
    "tables 1-3": (problem_of({"a": (3, 5), "b": (4, 2)}, [[(3, 6)], [(4, 8)]]), 15),
    "table 6": (_glass("rbg", 3), 21),
    **{
        f"table 7, {parts} on {machines}": (_glass(parts, machines), best)
        for machines, optima in {2: (15, 17, 19, 23), 3: (18, 21, 24, 26)}.items()
        for parts, best in zip(("bg", "bgr", "bbgr", "bbggr"), optima, strict=True)
    },
    "table 8, case 1": (_table_8((5, 3, 3), (5, 4, 5), (4, 1, 3)), 27),
    "table 8, case 2": (
        _table_8(
            (1, 2, 4, 5, 1, 5), (5, 2, 2, 3, 4, 1), (5, 4, 5, 2, 4, 2), (2, 3, 5, 3, 1, 3), (3, 3, 4, 3, 3, 2)
        ),
        45,
    ),
}


def busy_shift(products, machines, parts, *, whole_model=False, seed=1):
    rng = random.Random(seed)
    times = {f"p{k:03}": [rng.randint(10, 99) for _ in range(machines)] for k in range(products)}
    starts = [[rng.randrange(55 * parts) for _ in range(2)] for _ in range(machines)]
    features = {}
    if whole_model:
        changeovers = {(1, a, b): rng.randint(5, 60) for a in times for b in times if a != b}
        features = {"buffers": [2] * machines, "transfers": [3] * machines, "changeovers": changeovers}
    return problem_of(
        times,
        [[(start, start + rng.randint(55, 220)) for start in row] for row in starts],
        quantities={name: len(range(k, parts, products)) for k, name in enumerate(times)},
        **features,
    )


def in_microseconds(problem, seed, *, odd_lengths=True):
    """An empty line with each unit made a minute, and a few microseconds added here and there."""
    rng, line = random.Random(seed), problem.line

    def moment(time):
        return time * 60_000_000 + rng.randint(0, 3)

    def length(time):
        return time and (moment(time) if odd_lengths else time * 60_000_000)

    line = replace(
        line,
        machines=tuple(replace(machine, transfer=length(machine.transfer)) for machine in line.machines),
        products=tuple(
            replace(product, times=tuple(map(length, product.times))) for product in line.products
        ),
        changeovers=tuple(rule._replace(time=length(rule.time)) for rule in line.changeovers),
        overhead=length(line.overhead),
    )
    windows = tuple(merge(Window(*map(moment, window[:2])) for window in row) for row in problem.windows)
    return replace(problem, line=line, windows=windows, under_way=replace(problem.under_way, now=moment(0)))
