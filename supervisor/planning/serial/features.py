"""What a serial search cannot take, and the problem that is left without it."""

from dataclasses import replace

from supervisor.model.plans.problem import Choices, Problem
from supervisor.model.plans.schedule import Slot
from supervisor.model.shop.windows import Window
from supervisor.model.ticks import FOREVER, Ticks
from supervisor.net.timed.timing import spans_left, with_slots
from supervisor.planning.kinds import MOST_FLOW_PRODUCTS, suits_flow_searches


def is_serial(problem: Problem) -> bool:
    """One machine a stage, and one order of parts."""
    line = problem.line
    return problem.is_plain_flow and len(line.stages) == len(line.machines) and not line.overtaking


def other_features(problem: Problem) -> list[str]:
    """In the words of a message."""
    if not problem.is_plain_flow:
        return ["lots or set-ups" if problem.is_flow else "routes"]
    line = problem.line
    changing = {machine for rule in line.changeovers for machine in rule.machines}
    present = {
        "parallel machines": len(line.stages) < len(line.machines),
        f"more than {MOST_FLOW_PRODUCTS:,} products in one plan": not suits_flow_searches(problem),
        "overtaking": line.overtaking,
        "due times": any(dates.due is not None for dates in problem.dates.values()),
        "releases": any(dates.release > problem.under_way.now for dates in problem.dates.values()),
        "maintenance with a duration": problem.slots,
        "pauses": any(window.pause for row in problem.windows for window in row),
        "bypass": any(machine.bypass for machine in line.machines),
        "changeovers on a machine where a product has a time of 0": changing & _passed(problem),
    }
    return [name for name, there in present.items() if there]


def within(problem: Problem, end: Ticks) -> Problem:
    """Without what cannot touch a plan that ends by `end`. A slot that cannot move becomes a window."""
    line, passed = problem.line, _passed(problem)
    spans = [span for span in spans_left(problem) if span.latest <= end]
    fixed = [Slot(m, start, start + duration) for m, start, latest, duration in spans if start == latest]
    machines = tuple(replace(m, bypass=m.bypass and k in passed) for k, m in enumerate(line.machines))
    return replace(
        problem,
        line=line if machines == line.machines else replace(line, machines=machines),
        windows=tuple(
            tuple(w if w.end <= end else w._replace(end=end + 1) for w in row if w.start <= end)
            for row in with_slots(problem.windows, fixed)
        ),
        slots=tuple(span for span in spans if span.earliest < span.latest),
        given=Choices(),
        horizon=FOREVER,
    )


def relaxed(problem: Problem) -> Problem:
    """A serial line without the other features. No order of parts ends later on it than on the real one."""
    line, passed = problem.line, _passed(problem)
    if passed:
        rules = (
            r._replace(machines=tuple(m for m in r.machines if m not in passed)) for r in line.changeovers
        )
        line = replace(line, changeovers=tuple(rules))
    windows: list[tuple[Window, ...]] = [
        () if machine.bypass and k in passed else tuple(window for window in row if not window.pause)
        for k, (machine, row) in enumerate(zip(line.machines, problem.windows, strict=True))
    ]
    return Problem(line, problem.parts, tuple(windows), problem.under_way)


def _passed(problem: Problem) -> set[int]:
    """The machines on which a part has a time of 0."""
    names = {part.product for part in problem.parts} | {row.part.product for row in problem.under_way.placed}
    rows = (problem.line.product_named[name].times for name in names)
    return {machine for row in rows if 0 in row for machine, time in enumerate(row) if time == 0}
