"""A bound may be rounded up to the next moment at which a plan can end."""

from itertools import chain
from math import gcd

from supervisor.model.plans.problem import Problem
from supervisor.model.ticks import Ticks


def grain(problem: Problem) -> Ticks:
    """Every time of a plan is a multiple of this, once its slots are as early as they can be."""
    line, state = problem.line, problem.under_way
    steps = [
        step for route in (*(p.route for p in line.products), *problem.routes.values()) for step in route
    ]
    times = [time for product in line.products for time in product.times if time is not None]
    times += (way.time for step in steps for way in step.ways)
    setups = [
        *(way.setup for step in steps for way in step.ways),
        *(t for p in line.products for t in p.setups),
    ]
    # A slot may have to keep one tick away from a part or a move of no length.
    if problem.slots and (0 in times or any(not one.move for one in line.handling.carriers.values())):
        return 1
    found = gcd(state.now, line.overhead, *times, *(stage.transfer for stage in line.stages))
    rows = chain(
        ([rule.time for rule in line.changeovers], [dates.release for dates in problem.dates.values()]),
        ([step.transfer or 0 for step in steps], setups),
        (row.starts + row.ends for row in state.placed),
        (span[1:] for span in problem.slots),
        (absence[:2] for row in problem.absences for absence in row),
        (state.setting_up.values(), [standing.free for standing in state.standing.values()]),
        ((move.start, move.end) for row in state.placed for move in row.moves),
        (row for carrier in line.handling.carriers.values() for row in ((carrier.move,), *carrier.travel)),
        (window[:2] for row in {id(row): row for row in problem.windows}.values() for window in row),
    )
    for row in rows:
        found = gcd(found, *row)
    return found or 1
