"""`auto`: chooses the methods, and their shares of the time, by the shape of the problem."""

from supervisor.model.problem import Problem
from supervisor.planning.arrays import Arrays, sample
from supervisor.planning.greedy import Greedy
from supervisor.planning.kernels.compiling import Call
from supervisor.planning.kernels.shop import makespan_of
from supervisor.planning.layered import Layered
from supervisor.planning.record import Record
from supervisor.planning.reduced import Reduced
from supervisor.planning.turns import Budget, Method
from supervisor.planning.two_sided import TwoSided

_MOST_WALKS = 64
_MOST_WALK_OPERATIONS = 1_500_000
"""Over all walks, each of which holds about 90 bytes for an operation."""


def methods(_problem: Problem, reduced: Reduced, record: Record, budget: Budget) -> list[Method]:
    arrays = Arrays(reduced)
    arrays.offer(record, arrays.sheet(), arrays.given)
    narrow = arrays.narrow(record.makespan)
    greedy, layered, two_sided = _shares(arrays)
    found = [Method(Layered(arrays, record).search(budget), layered)]
    if narrow:
        found.append(Method(TwoSided(arrays, narrow, record).search(budget), two_sided))
    # One walk for each worker, so that no core is idle once the beams have ended.
    walks = min(
        budget.workers, max(1, _MOST_WALK_OPERATIONS // (arrays.parts * arrays.machines)), _MOST_WALKS
    )
    for stream in range(walks):
        found.append(Method(Greedy(arrays, narrow, record, budget.seed, stream).search(), greedy / walks))
    return found


def _shares(arrays: Arrays) -> tuple[float, float, float]:
    """For iterated greedy, the layered search, and the beam from both ends."""
    greedy = 1.0 if arrays.parts <= 120 else 0.4
    if arrays.kinds <= 12:
        # Few kinds make few states, so a proof is likely.
        return greedy, 3.0, 0.5
    if arrays.kinds <= 30 or arrays.has_buffers or arrays.has_changeovers or any(arrays.reduced.windows):
        return greedy, 1.0, 1.0
    # Without windows to merge them, the states of many kinds seldom dominate one another.
    return greedy, 0.05, 1.0


def calls() -> list[Call]:
    arrays = sample()
    record, narrow = Record(arrays.reduced), arrays.narrow(1)
    assert narrow is not None
    searches = (Layered(arrays, record), Greedy(arrays, narrow, record, 1), TwoSided(arrays, narrow, record))
    timing: Call = makespan_of, (arrays.shop, arrays.sheet(), arrays.given)
    return [timing, *(call for search in searches for call in search.calls())]
