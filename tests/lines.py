"""Small lines for tests: stated ones, seeded random ones, and their optimum by enumeration."""

import random
from array import array
from collections import Counter, deque
from dataclasses import replace
from itertools import repeat

from supervisor.model.plans.later import problem_at
from supervisor.model.plans.problem import ANY, Dates, Problem, SlotSpan
from supervisor.model.plans.schedule import Schedule, firsts_of
from supervisor.model.shop.changeovers import between
from supervisor.model.shop.line import Line, Machine, Product
from supervisor.model.shop.orders import Order, parts_for
from supervisor.model.shop.windows import Window, merge
from supervisor.net.timed.timing import schedule
from supervisor.planning.flow import StagePlan, choices_by_stage


def rules(changeovers):
    """From times by machine, product before and product after."""
    return tuple(between(*key, time) for key, time in (changeovers or {}).items())


def problem_of(
    times, windows=None, *, quantities=None, buffers=None, transfers=None, changeovers=None, **line_options
):
    """`times` maps each product to its times; `windows` holds (start, end) pairs for each machine."""
    count = len(next(iter(times.values())))
    machines = tuple(
        Machine(f"m{j + 1}", buffers[j] if buffers else None, transfers[j] if transfers else 0)
        for j in range(count)
    )
    products = tuple(Product(name, k + 1, tuple(row)) for k, (name, row) in enumerate(times.items()))
    parts = parts_for(Order(name, (quantities or {}).get(name, 1)) for name in times)
    closed = tuple(merge(Window(*span) for span in spans) for spans in windows or [()] * count)
    return Problem(Line(machines, products, rules(changeovers), **line_options), parts, closed)


def enim():
    return problem_of(
        {"red": (3, 2, 3), "blue": (2, 3, 3), "green": (4, 4, 2)}, [[(2, 7)], [(0, 6)], [(10, 13)]]
    )


def random_problem(seed, *, max_parts=6, under_way=False):
    """The seed decides which of buffers, transfers, changeovers, overhead, zero times and windows it has."""
    rng = random.Random(seed)
    count = rng.randint(1, 4)
    least = rng.choice([0, 1, 1])
    times = {f"p{k}": [rng.randint(least, 9) for _ in range(count)] for k in range(rng.randint(1, 4))}
    quantities = dict.fromkeys(times, 0)
    for _ in range(rng.randint(1, max_parts)):
        quantities[rng.choice(list(times))] += 1
    most = rng.choice([0, 1, 3, 3])
    starts = [[rng.randint(0, 50) for _ in range(rng.randint(0, most))] for _ in range(count)]
    share = rng.choice([0, 0.6])
    problem = problem_of(
        times,
        [[(start, start + rng.randint(1, 9)) for start in row] for row in starts],
        quantities=quantities,
        buffers=rng.choice([None, [rng.choice([None, 0, 0, 1, 2]) for _ in range(count)]]),
        transfers=rng.choice([None, [rng.randint(0, 4) for _ in range(count)]]),
        overhead=rng.choice([0, 0, 1]),
        changeovers={
            (j, before, after): rng.randint(1, 8)
            for j in range(count)
            if all(row[j] for row in times.values())
            for before in times
            for after in times
            if before != after and rng.random() < share
        },
    )
    return _in_mid_run(problem, rng) if under_way else problem


def _in_mid_run(problem, rng):
    played = schedule(problem, rng.sample(problem.parts, len(problem.parts)), random_choices(problem, rng))
    return problem_at(problem, played, rng.randint(0, played.makespan * 2 // 3))


def real_problem(seed, *, max_parts=5, under_way=False):
    """The seed mixes in stages, overtaking, bypasses, pauses, slots, releases and due times as well."""
    rng = random.Random(f"real {seed}")
    machines, times, least = [], {f"p{k}": [] for k in range(rng.randint(1, 3))}, rng.choice([0, 1, 1, 1])
    for stage in range(rng.randint(1, 3)):
        width, buffer, transfer = rng.choice([1, 2, 2]), rng.choice([None, 0, 0, 1]), rng.choice([0, 0, 2])
        for _ in range(width):
            machines.append(
                Machine(f"m{len(machines) + 1}", buffer, transfer, f"s{stage}", rng.random() < 0.3)
            )
        for row in times.values():
            row += [rng.randint(least, 9) for _ in range(width)]
            if width > 1 and rng.random() < 0.25:
                row[-rng.randint(1, width)] = None
    count, share = range(len(machines)), rng.choice([0, 0.5])
    pairs = [(j, a, b) for j in count for a in times for b in times if a != b and rng.random() < share]
    products = tuple(Product(name, k + 1, tuple(row)) for k, (name, row) in enumerate(times.items()))
    changeovers = rules({pair: rng.randint(1, 8) for pair in pairs})
    line = Line(tuple(machines), products, changeovers, rng.choice([0, 0, 1]), rng.random() < 0.5)
    names = [f"WO-{k}" for k in range(rng.randint(1, 3))]
    sizes = Counter(rng.choices(names, k=rng.randint(1, max_parts)))
    parts = parts_for(Order(rng.choice(list(times)), size, name) for name, size in sizes.items())
    dates = {
        name: Dates(rng.choice([None, rng.randint(5, 35)]), rng.choice([0, 0, 12]), rng.randint(1, 3))
        for name in (sizes if rng.random() < 0.6 else ())
    }
    starts = [[rng.randint(0, 35) for _ in range(rng.choice([0, 0, 1, 2]))] for _ in count]
    windows = tuple(
        merge(Window(a, a + rng.randint(1, 7), rng.random() < 0.3) for a in row) for row in starts
    )
    slots = tuple(
        SlotSpan(rng.choice(count), first, first + rng.randint(0, 15), rng.randint(1, 7))
        for first in (rng.randint(0, 15) for _ in range(rng.choice([0, 0, 1, 2])))
    )
    problem = Problem(line, parts, windows, dates=dates, slots=slots)
    return _in_mid_run(problem, rng) if under_way else problem


def random_choices(problem, rng):
    stages, count = problem.line.stages, len(problem.under_way.placed) + len(problem.parts)
    return choices_by_stage(
        [[rng.choice([ANY, *stage.machines]) for _ in range(count)] for stage in stages],
        [rng.sample(range(count), count) if index else range(count) for index in range(len(stages))],
        [rng.randint(span.earliest, span.latest) for span in problem.slots],
    )


def playable(problem, found):
    """A flow line's search orders each stage apart. This puts those turns together, and changes no time."""
    count = len(problem.line.stages)
    turns = [deque(one for one in found.order if one % count == stage) for stage in reversed(range(count))]
    order = {}
    while any(turns):
        ready = (row for row in turns if row and (not row[0] % count or row[0] - 1 in order))
        order[min(ready, key=lambda row: found.start_of[row[0]]).popleft()] = None
    return replace(found, order=list(order))


def best_order(problem):
    orders = [()]
    for _ in problem.parts:
        orders = [(*order, part) for order in orders for part in _next_parts(problem.parts, order)]
    return min(orders, key=lambda order: schedule(problem, order).makespan)


def _next_parts(parts, order):
    """The first of each product that is left, since equal parts need not be tried in every order."""
    return sorted(
        {part.product: part for part in reversed(parts) if part not in order}.values(), key=parts.index
    )


def optimum(problem):
    return schedule(problem, best_order(problem)).makespan


def wide_problem(seed, *, under_way=False):
    """Up to five parts on up to four stages of up to three machines, which are often alike."""
    rng = random.Random(f"wide {seed}")
    names, longest = [f"p{k}" for k in range(rng.randint(1, 5))], rng.choice([6, 9, 20])
    machines, times, pairs, zeros = [], {name: [] for name in names}, {}, rng.choice([0, 0, 0.15])
    buffers, changing = rng.choice([[None], [None, 0, 1, 2], [0, 1], [0]]), rng.choice([0, 0.3, 0.8])
    for stage in range(rng.randint(2, 4)):
        width, alike, first = rng.choice([1, 2, 2, 3, 3]), rng.random() < 0.5, len(machines)
        buffer, transfer, bypass = rng.choice(buffers), rng.choice([0, 0, 2]), rng.random() < 0.3
        machines += [
            Machine(f"m{first + k + 1}", buffer, transfer, f"s{stage}", bypass) for k in range(width)
        ]
        for row in times.values():
            drawn = [0 if rng.random() < zeros else rng.randint(1, longest * width) for _ in range(width)]
            row += drawn[:1] * width if alike else drawn
            if width > 1 and not alike and rng.random() < 0.25:
                row[-rng.randint(1, width)] = None
        for pair in ((a, b) for a in names for b in names if a != b and rng.random() < changing):
            pairs |= dict.fromkeys([(first + k, *pair) for k in range(width)], rng.randint(1, longest))
    products = tuple(Product(name, k + 1, tuple(row)) for k, (name, row) in enumerate(times.items()))
    line = Line(tuple(machines), products, rules(pairs), rng.choice([0, 0, 1]), rng.random() < 0.6)
    sizes = Counter(rng.choices(range(5), k=rng.choice([3, 4, 5, 5, 5])))
    parts = parts_for(Order(names[k % len(names)], size, f"WO-{k}") for k, size in sizes.items())
    span, count = 6 * longest, range(len(machines))
    dates = {
        f"WO-{k}": Dates(
            rng.choice([None, *[rng.randint(1, span)] * 3]), rng.choice([0, 0, longest]), rng.randint(1, 5)
        )
        for k in (sizes if rng.random() < 0.6 else ())
    }
    starts = [[rng.randint(0, span) for _ in range(rng.choice([0, 0, 0, 1, 2]))] for _ in count]
    windows = tuple(
        merge(Window(a, a + rng.randint(1, longest), rng.random() < 0.3) for a in row) for row in starts
    )
    slots = tuple(
        SlotSpan(rng.choice(count), first, first + rng.randint(0, 2 * longest), rng.randint(1, longest))
        for first in (rng.randint(0, span // 2) for _ in range(rng.choice([0, 0, 1, 2])))
    )
    problem = Problem(line, parts, windows, dates=dates, slots=slots)
    return _in_mid_run(problem, rng) if under_way else problem


def serial(parts=(), starts=(), ends=()):
    """A schedule from one row of times for each part, on a line with one machine a stage and one order."""
    columns, count = (
        enumerate(zip(zip(*starts, strict=True), zip(*ends, strict=True), strict=True)),
        len(parts),
    )
    stages = (StagePlan(range(count), [machine] * count, *times) for machine, times in columns)
    return from_stages(parts, list(stages)) if parts else Schedule()


def from_stages(parts, stages, slots=()) -> Schedule:
    """Only each stage's share of its order is right. The timing rule puts those together."""
    turns, machines, starts, ends = zip(*stages, strict=True)

    def by_operation(rows):
        return [value for of_part in zip(*rows, strict=True) for value in of_part]

    return Schedule(
        tuple(parts),
        firsts_of(repeat(len(stages), len(parts))),
        array("h", by_operation(machines)),
        array("q", by_operation(starts)),
        array("q", by_operation(ends)),
        choices_by_stage(turns=turns).order,
        tuple(slots),
    )
