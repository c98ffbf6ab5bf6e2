"""Who takes a part from each step of its route to the next, in words."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

from supervisor.model.shop.line import Line
from supervisor.model.shop.routes import Route, Step


def hops(line: Line, route: Route) -> Iterator[tuple[str, str, str]]:
    """The steps, the machines and the carriers. Machines that go the same way share a row."""
    for number, (before, step) in enumerate(pairwise(route), 1):
        for nth, ((targets, carriers), sources) in enumerate(_alike(line, before, step).items()):
            where = f"from {_names(line, sources)} to {_names(line, targets)}"
            how = f"by {_names(line, carriers)}" if carriers else "without a carrier"
            yield "" if nth else f"{number} to {number + 1}", where, how


def _alike(line: Line, before: Step, step: Step) -> dict[tuple[tuple[int, ...], tuple[int, ...]], list[int]]:
    """The sources, by their targets and carriers. A part that stays on its machine makes no hop."""
    sources = defaultdict(list)
    for source in before.machines:
        targets = defaultdict(list)
        for target in step.machines:
            if target != source:
                targets[line.handling.between(source, target)].append(target)
        for carriers, alike in targets.items():
            sources[tuple(alike), carriers].append(source)
    return sources


def _names(line: Line, machines: Sequence[int]) -> str:
    return " or ".join(line.machines[machine].name for machine in machines)
