"""Chooses the serial searches, and their shares of the time, by the shape of the problem."""

import numpy as np

from supervisor.planning.compiled.compiling import KernelCall
from supervisor.planning.serial.arrays import SerialArrays, sample
from supervisor.planning.serial.best import BestOrder
from supervisor.planning.serial.exchange import SerialExchange
from supervisor.planning.serial.filling import Filling
from supervisor.planning.serial.greedy import Greedy
from supervisor.planning.serial.kernels.shop import makespan_of
from supervisor.planning.serial.layered import Layered
from supervisor.planning.serial.mixes import Narrowing, count_states
from supervisor.planning.serial.proof import Proof
from supervisor.planning.serial.stalls import Stalls
from supervisor.planning.turns import Budget, SearchMethod, Steps

_VERY_FEW_KINDS, _FEW_KINDS, _FEW_STATES = 12, 30, 10**9
_RUN = 3
"""With this many parts of a kind, on average, a line with changeovers is planned in runs."""
_MANY_PARTS = 1000
"""Beyond this many parts, annealing makes too few moves to beat an order that is built part by part."""
_LITTLE = 0.1


def methods(exchange: SerialExchange, budget: Budget, walks: int) -> tuple[list[SearchMethod], float]:
    """Also gives the share that annealing should get beside them."""
    arrays, best = SerialArrays(exchange.reduced), exchange.best
    arrays.offer(best, arrays.sheet(), arrays.given)

    def method(steps: Steps, share: float) -> SearchMethod:
        return SearchMethod(exchange.shared(_following(exchange, arrays, steps)), share)

    found, states, many = [], None, arrays.parts > _MANY_PARTS
    # Stalls are sought in plain Python, which on a large line would keep the others waiting for seconds.
    if (arrays.has_buffers or arrays.has_changeovers) and not many:
        if states := count_states(arrays):
            share = _LITTLE
            if exchange.whole:
                share = 1.0 if states <= _FEW_STATES else 0.25
            found.append(method(Proof(arrays, best, states).search(), share))
        else:
            found.append(method(Stalls(arrays.reduced).search(best.prove), 1.0))
    layered = Layered(arrays, best).search(budget)
    if not exchange.whole or (arrays.has_changeovers and _RUN * arrays.kinds <= arrays.parts and not many):
        # Annealing finds the plans here, and the layered search is of use only for its bounds.
        return found if states else [*found, method(layered, _LITTLE)], 1.0
    narrow = arrays.narrow(best.makespan)
    # Few kinds make few states, so a proof is likely. Those of many seldom dominate one another, unless
    # windows merge them.
    if arrays.kinds <= _VERY_FEW_KINDS:
        share = 3.0
    elif arrays.kinds <= _FEW_KINDS or any(arrays.reduced.windows) or not narrow:
        share = 1.0
    else:
        share = 0.05
    found.append(method(layered, share))
    if not narrow:
        return found, _LITTLE if many else 1.0
    if arrays.has_buffers and arrays.kinds > _FEW_KINDS:
        filling = 0.4 if arrays.parts <= 120 and not any(arrays.reduced.windows) else 1.0
        found.append(method(Filling(arrays, narrow[0], best).search(budget), filling))
    share = (1.0 if arrays.parts <= 120 else 0.4) / walks
    found += [method(Greedy(arrays, narrow, best, budget.seed, k).search(), share) for k in range(walks)]
    return found, 0.0


def _following(exchange: SerialExchange, arrays: SerialArrays, steps: Steps) -> Steps:
    for _ in steps:
        if order := exchange.better_order():
            arrays.offer(exchange.best, arrays.sheet(), np.array(order))
        yield


def calls() -> list[KernelCall]:
    arrays = sample()
    best, narrow = BestOrder(arrays.reduced), arrays.narrow(1)
    assert narrow is not None
    stalls = Stalls(arrays.reduced)
    for _ in stalls.search(best.prove):
        pass
    searches = (
        Narrowing(arrays, stalls.progress),
        Layered(arrays, best),
        Greedy(arrays, narrow, best, 1),
        Filling(arrays, narrow[0], best),
    )
    timing: KernelCall = makespan_of, (arrays.shop, arrays.sheet(), arrays.given)
    return [timing, *(call for search in searches for call in search.calls())]
