"""Visits every state, and asks of each whether all parts can still be made."""

from collections import Counter, defaultdict, deque
from dataclasses import replace
from itertools import permutations
from random import Random

from supervisor.model.plant import Plant
from supervisor.model.shop.calendar import Calendar
from supervisor.model.shop.carriers import Carrier
from supervisor.model.shop.changeovers import between
from supervisor.model.shop.line import Line, Machine, Product
from supervisor.model.shop.orders import Order
from supervisor.model.shop.resources import Resource
from supervisor.model.shop.routes import Step, Way
from supervisor.model.ticks import SECOND
from tests.harness.shift import Outcome
from tests.harness.states.state import CARRIER_TROUBLES, RESOURCE_TROUBLES, TROUBLES, State
from tests.harness.yard import has_carriers

_RESOURCES = {"P": "pallet", "F": "fixture", "S": "setter"}


def plant_of(stages, routes, set_by_people="", **counts):
    """`stages` maps the letters of parallel machines to their buffer. A route is such letters for each step,
    and one part takes it. With P or F a step holds a pallet or a fixture, and with S it needs a setter."""
    machines = tuple(
        Machine(name, buffer, 0, stage, setup_by="setter" if name in set_by_people else None)
        for stage, buffer in stages.items()
        for name in stage
    )
    names = [machine.name for machine in machines]

    def step(letters):
        ways = tuple(Way(machine, SECOND) for machine, name in enumerate(names) if name in letters)
        holds = tuple(_RESOURCES[letter] for letter in letters if letter in "PF")
        return Step(ways, needs=("setter",) * letters.count("S"), holds=holds)

    products = tuple(
        Product(f"p{k}", k, route=tuple(map(step, route.split()))) for k, route in enumerate(routes, 1)
    )
    orders = tuple(Order(product.name, 1, f"WO-{product.recipe}") for product in products)
    changeovers = tuple(
        between(names.index(name), before.name, after.name, SECOND)
        for name in set_by_people
        for before, after in permutations(products, 2)
    )
    resources = tuple(Resource(name, count) for name, count in counts.items())
    line = Line(machines, products, changeovers, overtaking=True, resources=resources)
    return Plant("cell", line, orders, (), Calendar(), (None,) * len(machines), failover=SECOND)


def with_robots(plant, *zones, store=0, travel=0):
    """A zone is the letters of the machines that one robot serves. Each serves the store too."""
    line = plant.line
    added = [Machine("store", store=store)] * bool(store)
    for number, zone in enumerate(zones, 1):
        serves = (*map(line.position_of.get, zone), *[len(line.machines)] * bool(store))
        travels = tuple(tuple(travel * (a != b) for b in serves) for a in serves)
        added.append(Machine(f"robot {number}", carrier=Carrier(serves, SECOND, travels)))
    machines = (*line.machines, *added)
    return replace(plant, line=replace(line, machines=machines), links=(None,) * len(machines))


def run_states(seed, *, cell=False, carriers=False):
    rng = Random(f"states {seed}")
    stages = {stage: rng.choice([0, 0, 0, 1]) for stage in rng.choice(["a b", "a b c", "ab c"]).split()}
    names, is_carried = "".join(stages), has_carriers(seed, cell=cell, carriers=carriers)
    routes = [
        " ".join("".join(rng.sample(names, rng.choice([1, 1, 2]))) for _ in range(rng.choice([2, 2, 3])))
        for _ in range(2 if is_carried else rng.choice([2, 2, 3]))
    ]
    plant = plant_of(stages, routes)
    if cell or (carriers and seed % 2):
        routes = [
            " ".join(step + rng.choice(["", "P", "P", "F", "PF", "S"]) for step in route.split())
            for route in routes
        ]
        counts = {name: rng.choice([1, 1, 2]) for name in _RESOURCES.values()}
        plant = plant_of(stages, routes, rng.sample(names, rng.choice([1, 2])), **counts)
    if is_carried:
        zones = rng.choice([[names], [names], [names[:2]], [names, names[-2:]]])
        plant = with_robots(plant, *zones, store=rng.choice([0, 1, 2]), travel=rng.choice([0, 0, SECOND]))
    return replace(explore(plant, (*TROUBLES, *RESOURCE_TROUBLES, *CARRIER_TROUBLES), 1), seed=seed)


def explore(plant, kinds, most):
    """With at most so many troubles of these kinds, at any moments."""
    first = State(plant)
    paths, queue, counts = {first.key(): ()}, deque([first]), Counter()
    led_from, finished = defaultdict(list), []
    while queue:
        state = queue.popleft()
        key = state.key()
        if fault := _fault(state):
            return Outcome(0, (f"{fault} after {_words(paths[key])}",), counts)
        counts["states"] += 1
        counts["deadlock alarms"] += bool(state.to_lift())
        if state.core.finished:
            finished.append(key)
            continue
        # Where nothing else can happen, the line drifts from its plan and is retimed.
        events = list(state.events()) or [("tick",)]
        for event in (*events, *(state.mishaps(kinds) if len(state.troubles) < most else ())):
            other = state.after(event)
            other_key = other.key()
            counts["operations"] += event[0] == "offer"
            if event[0] != "trouble":
                led_from[other_key].append(key)
            if other_key not in paths:
                paths[other_key] = (*paths[key], event)
                queue.append(other)
    while finished:
        key = finished.pop()
        if paths.pop(key, None) is not None:
            finished += led_from[key]
    return Outcome(0, tuple(f"a deadlock after {_words(path)}" for path in list(paths.values())[:1]), counts)


def _fault(state):
    if state.misuse:
        return state.misuse
    # Only a start that nobody asked for excuses the others, and a move by hand a deadlock with its alarm.
    if "stray" in state.troubles:
        return None
    if fault := state.crowding():
        return fault
    if state.to_lift() and "by hand" not in state.troubles:
        return "a deadlock, with its alarm,"
    line, rows = state.plant.line, state.core.parts.on_line.values()
    stowed = Counter(line.stages[line.stage_of[row.machines[-1]]] for row in rows if row.in_buffer)
    if any(stage.buffer is not None and count > stage.buffer for stage, count in stowed.items()):
        return "an overfull buffer"
    return None


def _words(path):
    return ", ".join(" ".join(str(getattr(word, "name", word)) for word in event) for event in path)
