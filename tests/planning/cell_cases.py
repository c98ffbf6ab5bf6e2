"""Seeded cells."""

import random
from collections import Counter
from dataclasses import replace

from supervisor.model.plans.later import problem_at
from supervisor.model.plans.problem import Dates, Problem, SlotSpan
from supervisor.model.shop.line import Line, Machine, Product
from supervisor.model.shop.orders import Order, parts_for
from supervisor.model.shop.routes import Step, Way
from supervisor.model.shop.windows import Window, merge
from supervisor.net.timed.timing import schedule
from tests.cells import cell_choices, with_carriers, with_resources
from tests.lines import real_problem, rules


def cell(
    seed,
    *,
    parts=5,
    steps=(2, 4),
    stages=(2, 4),
    products=(2, 4),
    longest=9,
    under_way=False,
    lots=False,
    tools=False,
    carriers=False,
):
    """The seed mixes returns to a machine, alternatives, short buffers, transfers, times of 0, windows,
    pauses, slots, changeovers, releases, due times and skipped steps."""
    rng, machines = random.Random(f"cell {seed}"), []
    buffers = rng.choice([[0], [0], [0, 1], [None, 0, 1, 2], [None]])
    for stage in range(rng.randint(*stages)):
        buffer, transfer, bypass = rng.choice(buffers), rng.choice([0, 0, 2]), rng.random() < 0.3
        for _ in range(rng.choice([1, 1, 2])):
            machines.append(Machine(f"m{len(machines)}", buffer, transfer, f"s{stage}", bypass))
    count, zeros = range(len(machines)), rng.choice([0, 0, 0, 0.15])

    def time():
        return 0 if rng.random() < zeros else rng.randint(1, longest)

    def step():
        stage = rng.choice(machines).stage
        whole_stage = [m for m in count if machines[m].stage == stage]
        able = rng.choice([whole_stage, whole_stage, rng.sample(count, 1), sorted(rng.sample(count, 2))])
        return Step(tuple(Way(m, time()) for m in able), transfer=rng.choice([None] * 5 + [0, 3]))

    made = [
        Product(f"p{k}", k + 1, route=tuple(step() for _ in range(rng.randint(*steps))))
        for k in range(rng.randint(*products))
    ]
    if rng.random() < 0.15:
        made.append(Product("plain", 99, tuple(time() for _ in count)))
    names, share = [product.name for product in made], rng.choice([0, 0.3, 0.8])
    pairs = [(m, a, b) for m in count for a in names for b in names if a != b and rng.random() < share]
    changeovers = rules({pair: rng.randint(1, longest) for pair in pairs})
    line = Line(tuple(machines), tuple(made), changeovers, rng.choice([0, 0, 1]), overtaking=True)
    sizes = Counter(rng.choices(range(parts), k=parts))
    wanted = parts_for(Order(names[k % len(names)], size, f"WO-{k}") for k, size in sizes.items())
    wanted = tuple(part._replace(skipped=int(part.order == "WO-3")) for part in wanted)
    span = parts * longest * sum(steps) // len(machines) // 2 + longest
    dates = {
        f"WO-{k}": Dates(
            rng.choice([None, *[rng.randint(1, span)] * 3]),
            rng.choice([0, 0, rng.randint(0, span)]),
            rng.randint(1, 5),
        )
        for k in (sizes if rng.random() < 0.6 else ())
    }
    starts = [[rng.randint(0, span) for _ in range(rng.choice([0, 0, 1, 2]))] for _ in count]
    windows = tuple(
        merge(Window(a, a + rng.randint(1, longest), rng.random() < 0.3) for a in row) for row in starts
    )
    slots = tuple(
        SlotSpan(rng.choice(count), first, first + rng.randint(0, 2 * longest), rng.randint(1, longest))
        for first in (rng.randint(0, span // 2) for _ in range(rng.choice([0, 0, 1, 2])))
    )
    problem = Problem(line, wanted, windows, dates=dates, slots=slots)
    problem = in_lots(problem, rng) if lots else problem
    problem = with_resources(problem, seed) if tools else problem
    problem = with_carriers(problem, seed) if carriers else problem
    if not under_way:
        return problem
    if carriers:
        played = schedule(problem, problem.parts, cell_choices(problem, rng))
    else:
        played = schedule(problem, rng.sample(problem.parts, len(wanted)))
    return problem_at(problem, played, rng.randint(0, played.makespan // 2))


def in_lots(problem, rng):
    """With cavities, set-ups, and steps that may not be split. A flow line stays one."""

    def setup():
        return rng.choice([0, 0, 2, 5])

    def changed(product):
        if product.times:
            cavities, setups = zip(*((rng.randint(1, 3), setup()) for _ in product.times), strict=True)
            return replace(product, per_cycle=cavities, setups=setups)
        ways = (
            [Way(m, (time + 1) // 2, rng.randint(1, 3), setup()) for m, time, *_ in s.ways]
            for s in product.route
        )
        steps = (
            replace(s, ways=tuple(w), split=rng.random() < 0.5)
            for s, w in zip(product.route, ways, strict=True)
        )
        return replace(product, route=tuple(steps))

    sizes = {part.order: rng.randint(2, 5) for part in problem.parts}
    parts = tuple(part._replace(pieces=sizes[part.order] - (rng.random() < 0.2)) for part in problem.parts)
    line = replace(problem.line, products=tuple(map(changed, problem.line.products)))
    return replace(problem, line=line, parts=parts)


def flow_line_in_lots(seed, *, max_parts=4, under_way=False):
    rng = random.Random(f"lots {seed}")
    problem = in_lots(real_problem(seed, max_parts=max_parts), rng)
    played = schedule(problem, problem.parts)
    return problem_at(problem, played, rng.randint(0, played.makespan // 2)) if under_way else problem


def job_shop(routes, *, buffer=None, quantity=1):
    """`routes` holds, for each product, a machine and a time for each step."""
    count = 1 + max(machine for route in routes for machine, _ in route)
    products = tuple(
        Product(f"p{k}", k + 1, route=tuple(Step((Way(*way),)) for way in route))
        for k, route in enumerate(routes)
    )
    line = Line(tuple(Machine(f"m{k}", buffer) for k in range(count)), products, overtaking=True)
    return Problem(line, parts_for(Order(p.name, quantity, f"W-{p.name}") for p in products), ((),) * count)


def random_routes(seed, products, machines):
    rng = random.Random(seed)
    return [[(m, rng.randint(1, 99)) for m in rng.sample(range(machines), machines)] for _ in range(products)]
