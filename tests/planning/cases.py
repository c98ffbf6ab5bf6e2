"""The paper's cases with their true optima, and seeded lines too large to enumerate."""

import random
from dataclasses import replace

from supervisor.model.plans.later import problem_at
from supervisor.model.plans.problem import Dates, Problem, SlotSpan
from supervisor.model.shop.changeovers import Changeover, Group, Rank
from supervisor.model.shop.line import Line, Machine, Product
from supervisor.model.shop.orders import Order, parts_for
from supervisor.model.shop.windows import Window, merge
from supervisor.model.ticks import SECOND
from supervisor.net.timed.timing import given_schedule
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


def works(products, stages, parts, *, orders=0, parallel=False, slots=0, overtaking=False, seed=1):
    """A part a minute, with short buffers, three families, breaks, and perhaps orders that are due."""
    rng, span = random.Random(seed), 75 * parts * SECOND
    widths = [1 + (parallel and stage % 2) for stage in range(stages)]
    machines = tuple(
        Machine(f"m{stage}.{k}", 1 + stage % 4, 5 * SECOND, f"s{stage}")
        for stage, width in enumerate(widths)
        for k in range(width)
    )
    count = range(len(machines))
    made = tuple(
        Product(
            f"p{k}",
            k + 1,
            tuple(rng.randint(35, 75) * w * SECOND for w in widths for _ in range(w)),
            f"f{k % 3}",
        )
        for k in range(products)
    )
    anything, families = (Group(Rank.ANY),), [(Group(Rank.FAMILY, f"f{k}"),) for k in range(3)]
    changing = tuple(count[1::3])
    changeovers = (
        Changeover(changing, anything, anything, 180 * SECOND),
        *(Changeover(changing, family, family, 20 * SECOND) for family in families),
    )
    sizes = [len(range(k, parts, orders or products)) for k in range(orders or products)]
    wanted = parts_for(Order(f"p{k % products}", size, f"WO-{k}") for k, size in enumerate(sizes))
    dates = {f"WO-{k}": Dates(rng.randrange(span), 0, rng.choice([1, 1, 5])) for k in range(orders)}
    starts = [[rng.randrange(span) // SECOND * SECOND for _ in range(2)] for _ in count]
    windows = tuple(merge(Window(start, start + 600 * SECOND) for start in row) for row in starts)
    spans = tuple(
        SlotSpan(k % len(machines), k * 900 * SECOND, (k * 900 + 3000) * SECOND, 300 * SECOND)
        for k in range(slots)
    )
    return Problem(
        Line(machines, made, changeovers, overtaking=overtaking), wanted, windows, dates=dates, slots=spans
    )


def in_mid_shift(problem, schedule=None):
    """A third of the way through, at an odd microsecond."""
    schedule = schedule or given_schedule(problem)
    return problem_at(problem, schedule, schedule.makespan // 3 + 7)
