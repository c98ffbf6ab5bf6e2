"""Visits every state, and asks of each whether all parts can still be made."""

from collections import Counter, defaultdict, deque
from dataclasses import replace
from random import Random

from supervisor.model.calendar import Calendar
from supervisor.model.line import Line, Machine, Product
from supervisor.model.orders import Order
from supervisor.model.plant import Plant
from supervisor.model.routes import Step, Way
from supervisor.model.ticks import SECOND
from tests.harness.shift import Outcome
from tests.harness.states.state import TROUBLES, State


def plant_of(stages, routes):
    """`stages` maps the letters of parallel machines to their buffer. A route is such letters for each step,
    and one part takes it."""
    machines = tuple(Machine(name, buffer, 0, stage) for stage, buffer in stages.items() for name in stage)
    names = [machine.name for machine in machines]

    def step(able):
        return Step(tuple(Way(machine, SECOND) for machine in sorted(map(names.index, able))))

    products = tuple(
        Product(f"p{k}", k, route=tuple(map(step, route.split()))) for k, route in enumerate(routes, 1)
    )
    orders = tuple(Order(product.name, 1, f"WO-{product.recipe}") for product in products)
    line = Line(machines, products, overtaking=True)
    return Plant("cell", line, orders, (), Calendar(), (None,) * len(machines), failover=SECOND)


def run_states(seed):
    rng = Random(f"states {seed}")
    stages = {stage: rng.choice([0, 0, 0, 1]) for stage in rng.choice(["a b", "a b c", "ab c"]).split()}
    names = "".join(stages)
    routes = [
        " ".join("".join(rng.sample(names, rng.choice([1, 1, 2]))) for _ in range(rng.choice([2, 2, 3])))
        for _ in range(rng.choice([2, 2, 3]))
    ]
    return replace(explore(plant_of(stages, routes), TROUBLES, 1), seed=seed)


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
    """Only a start that nobody asked for excuses these."""
    if "stray" in state.troubles:
        return None
    if state.to_lift():
        return "a deadlock, with its alarm,"
    line, rows = state.plant.line, state.core.parts.on_line.values()
    stowed = Counter(line.stages[line.stage_of[row.machines[-1]]] for row in rows if row.in_buffer)
    if any(stage.buffer is not None and count > stage.buffer for stage, count in stowed.items()):
        return "an overfull buffer"
    return None


def _words(path):
    return ", ".join(" ".join(str(getattr(word, "name", word)) for word in event) for event in path)
