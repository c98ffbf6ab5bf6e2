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


def methods(_problem: Problem, reduced: Reduced, record: Record, budget: Budget) -> list[Method]:
    arrays = Arrays(reduced)
    arrays.offer(record, arrays.sheet(), arrays.given)
    narrow = arrays.narrow(record.makespan)
    found = []
    if 1:
        found += [Method(Greedy(arrays, narrow, record, budget.seed).search(), 1)]
    if 1:
        found += [Method(Layered(arrays, record).search(budget, proofs_only=0), 1)]
    if narrow and 1:
        found += [Method(TwoSided(arrays, narrow, record).search(budget), 1)]
    return found


def calls() -> list[Call]:
    arrays = sample()
    record, narrow = Record(arrays.reduced), arrays.narrow(1)
    assert narrow is not None
    searches = (Layered(arrays, record), Greedy(arrays, narrow, record, 1), TwoSided(arrays, narrow, record))
    timing: Call = makespan_of, (arrays.shop, arrays.sheet(), arrays.given)
    return [timing, *(call for search in searches for call in search.calls())]
