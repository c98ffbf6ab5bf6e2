"""Small cells for tests: stated ones, and seeded random ones."""

import random
from collections import Counter
from dataclasses import replace
from itertools import pairwise
from itertools import product as pairs_of

from supervisor.model.plans.events import move_event
from supervisor.model.plans.later import problem_at
from supervisor.model.plans.problem import ANY, Choices, Dates, Problem, SlotSpan
from supervisor.model.shop.carriers import Carrier
from supervisor.model.shop.line import Line, Machine, Product
from supervisor.model.shop.orders import Order, parts_for
from supervisor.model.shop.resources import Absence, Resource, summed
from supervisor.model.shop.routes import Step, Way
from supervisor.model.shop.windows import Window, merge
from supervisor.net.timed.timing import schedule
from tests.lines import rules


def cell_of(buffers, routes, quantities=None):
    """`buffers` maps each machine to its buffer, and `routes` each product to (machine, time) pairs."""
    names = list(buffers)
    products = tuple(
        Product(name, k + 1, route=tuple(Step((Way(names.index(at), time),)) for at, time in route))
        for k, (name, route) in enumerate(routes.items())
    )
    line = Line(tuple(Machine(name, buffer) for name, buffer in buffers.items()), products, overtaking=True)
    parts = parts_for(Order(name, (quantities or {}).get(name, 1)) for name in routes)
    return Problem(line, parts, ((),) * len(names))


def random_cell(seed, *, max_parts=5, max_steps=4, under_way=False):
    """The seed mixes in returns, alternatives, shared buffers, transfers, changeovers, windows and dates."""
    rng = random.Random(f"cell {seed}")
    machines, buffers = [], rng.choice([[None], [0], [0], [0, 1], [None, 0, 1, 2]])
    for stage in range(rng.randint(2, 4)):
        buffer, transfer = rng.choice(buffers), rng.choice([0, 0, 2])
        for _ in range(rng.choice([1, 1, 2])):
            machines.append(
                Machine(f"m{len(machines) + 1}", buffer, transfer, f"s{stage}", rng.random() < 0.2)
            )
    count, least = range(len(machines)), rng.choice([0, 1, 1, 1])

    def step():
        able = sorted(rng.sample(count, rng.choice([1, 1, 2])))
        return Step(
            tuple(Way(m, rng.randint(least, 9)) for m in able), transfer=rng.choice([None] * 5 + [0, 3])
        )

    products = tuple(
        Product(f"p{k}", k + 1, route=tuple(step() for _ in range(rng.randint(1, max_steps))))
        for k in range(rng.randint(1, 4))
    )
    names, share = [product.name for product in products], rng.choice([0, 0.5])
    pairs = [(m, a, b) for m in count for a in names for b in names if a != b and rng.random() < share]
    changeovers = rules({pair: rng.randint(1, 8) for pair in pairs})
    line = Line(tuple(machines), products, changeovers, rng.choice([0, 0, 1]), overtaking=True)
    sizes = Counter(rng.choices([f"WO-{k}" for k in range(4)], k=rng.randint(2, max_parts)))
    parts = parts_for(Order(rng.choice(names), size, name) for name, size in sizes.items())
    dates = {
        name: Dates(rng.choice([None, rng.randint(5, 45)]), rng.choice([0, 0, 12]), rng.randint(1, 3))
        for name in (sizes if rng.random() < 0.5 else ())
    }
    starts = [[rng.randint(0, 40) for _ in range(rng.choice([0, 0, 1, 2]))] for _ in count]
    windows = tuple(
        merge(Window(a, a + rng.randint(1, 7), rng.random() < 0.3) for a in row) for row in starts
    )
    slots = tuple(
        SlotSpan(rng.choice(count), first, first + rng.randint(0, 15), rng.randint(1, 7))
        for first in (rng.randint(0, 15) for _ in range(rng.choice([0, 0, 0, 1])))
    )
    problem = Problem(line, parts, windows, dates=dates, slots=slots)
    if not under_way:
        return problem
    played = schedule(problem, problem.parts, cell_choices(problem, rng))
    return problem_at(problem, played, rng.randint(0, played.makespan * 2 // 3))


def with_lots(problem, seed):
    """Before anything has begun: lots of several cycles, cavities, set-ups, and `split = false`."""
    rng = random.Random(f"lots {seed}")

    def way(old):
        return Way(old.machine, (old.time + 2) // 3, rng.choice([1, 1, 2, 4]), rng.choice([0, 0, 3, 7]))

    def product(old):
        if old.route:
            steps = (replace(s, ways=tuple(map(way, s.ways)), split=rng.random() < 0.6) for s in old.route)
            return replace(old, route=tuple(steps))
        ways = [way(Way(0, time or 0)) for time in old.times]
        times = tuple(time and new.time for time, new in zip(old.times, ways, strict=True))
        per_cycle, setups = tuple(new.per_cycle for new in ways), tuple(new.setup for new in ways)
        return replace(old, times=times, per_cycle=per_cycle, setups=setups)

    line = replace(problem.line, products=tuple(map(product, problem.line.products)))
    return replace(
        problem, line=line, parts=tuple(p._replace(pieces=rng.randint(1, 7)) for p in problem.parts)
    )


def with_resources(problem, seed):
    """Before anything has begun: operators, setters, fixtures and pallets, with absences and crews."""
    rng = random.Random(f"resources {seed}")
    resources = tuple(
        Resource(name, rng.randint(1, 3)) for name in ("operator", "setter", "fixture", "pallet")
    )

    def some(name, share):
        count = next(resource.count for resource in resources if resource.name == name)
        return (name,) * rng.choice([1, 1, 1, min(2, count)]) if rng.random() < share else ()

    def product(old):
        shares = rng.choice([0, 0.5]), rng.choice([0, 0.6])
        steps = (
            replace(s, needs=some("setter", shares[0] / 2), holds=some("fixture", shares[1]))
            for s in old.route
        )
        return replace(old, route=tuple(steps), holds=some("pallet", 0.4))

    machines = tuple(
        replace(machine, needs=some("operator", 0.4), setup_by=rng.choice([None, "setter", "setter"]))
        for machine in problem.line.machines
    )
    products = tuple(map(product, problem.line.products))
    starts = [[rng.randint(0, 40) for _ in range(rng.choice([0, 0, 1, 2]))] for _ in resources]
    absences = tuple(
        summed((Absence(at, at + rng.randint(1, 12), rng.randint(1, one.count)) for at in row), one.count)
        for row, one in zip(starts, resources, strict=True)
    )
    return replace(
        problem,
        line=replace(problem.line, machines=machines, products=products, resources=resources),
        absences=absences,
        slot_needs=tuple(rng.choice([(), (1,)]) for _ in problem.slots),
    )


def with_carriers(problem, seed):
    """Before anything has begun: one or two carriers, with stores, hand-overs and machines that none serves.

    Stores and carriers get windows and slots too, and a line without resources may get pallets.
    """
    rng, line = random.Random(f"carriers {seed}"), problem.line
    count = len(line.machines)
    stores = [Machine(f"store {k + 1}", store=rng.randint(1, 2)) for k in range(rng.choice([0, 1, 1, 2]))]
    served = rng.sample(range(count), max(2, count - rng.choice([0, 0, 1, 2])))
    reaches = rng.choice(
        [
            [served],
            [served],
            [served, served],
            [served[: len(served) // 2 + 1], served[(len(served) - 1) // 2 :]],
        ]
    )
    hand_over = served[len(served) // 2]
    reaches = [[*reach] for reach in reaches]
    for store in range(count, count + len(stores)):
        for reach in rng.sample(reaches, rng.randint(1, len(reaches))):
            reach.append(store)

    def carrier(reach):
        serves, longest = tuple(rng.sample(reach, len(reach))), rng.choice([0, 2, 4])
        travel = tuple(tuple(0 if a == b else rng.randint(0, longest) for b in serves) for a in serves)
        return Carrier(serves, rng.choice([0, 1, 1, 2]), travel if longest else ())

    def has_gap(before, step):
        hops = ({*hop} for hop in pairs_of(before.machines, step.machines) if {*hop} <= {*served})
        return any(not any(hop <= {*reach} for reach in reaches) for hop in hops)

    def product(old):
        steps = old.route or [replace(step, holds=()) for step in line.route_of(old.name)]
        route = [steps[0]]
        for before, step in pairwise(steps):
            route += [Step((Way(hand_over, 0),), holds=before.holds)] * has_gap(before, step) + [step]
        holds = ("pallet",) if pallets and rng.random() < 0.8 else old.holds
        return replace(old, times=(), per_cycle=(), setups=(), route=tuple(route), holds=holds)

    pallets = () if line.resources or rng.random() < 0.6 else (Resource("pallet", rng.randint(1, 3)),)
    added = (*stores, *(Machine(f"robot {k + 1}", carrier=carrier(one)) for k, one in enumerate(reaches)))
    starts = [[rng.randint(0, 40) for _ in range(rng.choice([0, 0, 1, 2]))] for _ in added]
    windows = (merge(Window(a, a + rng.randint(1, 7), rng.random() < 0.3) for a in row) for row in starts)
    slots = tuple(
        span._replace(machine=count + rng.randrange(len(added))) if rng.random() < 0.4 else span
        for span in problem.slots
    )
    line = replace(
        line,
        machines=(*line.machines, *added),
        products=tuple(map(product, line.products)),
        overtaking=True,
        resources=line.resources or pallets,
    )
    return replace(problem, line=line, windows=(*problem.windows, *windows), slots=slots)


def cell_choices(problem, rng):
    """For the sequence as it is given. Each part's steps are in order, but the parts may block each other."""
    routes = [problem.steps_of(part) for part in problem.all_parts]
    machines = [rng.choice([ANY, *step.machines]) for route in routes for step in route]
    left, first = [], 0
    for position, route in enumerate(routes):
        left.append([])
        for operation in range(first, first + len(route)):
            left[-1] += [
                *some_moves(problem, position, operation - first, operation, machines, rng),
                operation,
            ]
        first += len(route)
    order = []
    while left:
        order.append(rng.choice(left[:3]).pop(0))
        left = [operations for operations in left if operations]
    return Choices(machines, order, [rng.randint(span.earliest, span.latest) for span in problem.slots])


def some_moves(problem, position, index, operation, machines, rng):
    """Before this operation: a move, or two by way of a store. The rest is left to the timing rule."""
    handling, placed = problem.line.handling, problem.under_way.placed
    if not handling.carriers or not index:
        return []
    place, target = machines[operation - 1 : operation + 1]
    if position < len(placed) and index <= len(placed[position].starts):
        row = placed[position]
        if index < len(row.starts) or row.last_move:
            return []
        place = row.machines[-1]
    stores = [
        one for one in handling.stores if handling.between(place, one) and handling.between(one, target)
    ]
    if stores and rng.random() < 0.4:
        stops = [place, rng.choice(stores), target]
    else:
        stops = [place, target] if handling.needs_move(place, target) and rng.random() < 0.7 else []
    return [move_event(operation, rng.choice(handling.between(a, b)), b) for a, b in pairwise(stops)]
