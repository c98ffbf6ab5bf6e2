"""A cell's search by priority rules alone. Its one kernel compiles in a quarter of the time of them all."""

from supervisor.planning.cell import search as whole_search
from supervisor.planning.cell.dispatching import Dispatching
from supervisor.planning.cell.exchange import CellExchange
from supervisor.planning.cell.kernels.dispatching import dispatch
from supervisor.planning.cell.kernels.shop import LATEST
from supervisor.planning.compiled.compiling import KernelCall
from supervisor.planning.record import Record
from supervisor.planning.turns import SearchMethod, TimeSharing

_MOST_WALKS = 2
"""Each holds a copy of the floor, and two already begin with all the first rules between them."""


def search(record: Record, turns: TimeSharing) -> None:
    if record.given.makespan >= LATEST:
        return
    exchange = CellExchange(record)
    budget = turns.budget.prepared()
    walks = (Dispatching(exchange, budget.seed, stream) for stream in range(min(budget.workers, _MOST_WALKS)))
    turns.take([SearchMethod(walk.search()) for walk in walks], lambda: record.proven, budget)


def calls() -> list[KernelCall]:
    return [(kernel, arguments) for kernel, arguments in whole_search.calls() if kernel is dispatch]
