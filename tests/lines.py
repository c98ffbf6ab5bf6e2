"""Small lines for tests: stated ones, seeded random ones, and their optimum by enumeration."""

import random
from dataclasses import replace

from supervisor.model.line import Line, Machine, Product
from supervisor.model.orders import Order, parts_for
from supervisor.model.problem import PlacedPart, Problem, UnderWay
from supervisor.model.timing import schedule
from supervisor.model.windows import Window, merge


def problem_of(times, windows=None, *, quantities=None, buffers=None, transfers=None, **line_options):
    """`times` maps each product to its times; `windows` holds (start, end) pairs for each machine."""
    count = len(next(iter(times.values())))
    machines = tuple(
        Machine(f"m{j + 1}", buffers[j] if buffers else None, transfers[j] if transfers else 0)
        for j in range(count)
    )
    products = tuple(Product(name, k + 1, tuple(row)) for k, (name, row) in enumerate(times.items()))
    parts = parts_for(Order(name, (quantities or {}).get(name, 1)) for name in times)
    closed = tuple(merge(Window(*span) for span in spans) for spans in windows or [()] * count)
    return Problem(Line(machines, products, **line_options), parts, closed)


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
    played = schedule(problem, rng.sample(problem.parts, len(problem.parts)))
    now = rng.randint(0, played.makespan * 2 // 3)
    placed, last = [], [None] * len(problem.line.machines)
    for part, starts, ends in zip(played.parts, played.starts, played.ends, strict=True):
        if begun := sum(start < now for start in starts):
            placed.append(PlacedPart(part, starts[:begun], ends[:begun]))
            last[:begun] = [part.product] * begun
    state = UnderWay(now, tuple(placed), tuple(last))
    return replace(problem, parts=played.parts[len(placed) :], under_way=state)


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
