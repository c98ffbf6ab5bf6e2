"""Chooses the serial searches, and their shares of the time, by the shape of the problem."""

import numpy as np

from supervisor.planning.bounds.stalls import Stalls
from supervisor.planning.compiled.compiling import Call
from supervisor.planning.serial.arrays import Arrays, sample
from supervisor.planning.serial.best import Best
from supervisor.planning.serial.exchange import Exchange
from supervisor.planning.serial.filling import Filling
from supervisor.planning.serial.greedy import Greedy
from supervisor.planning.serial.kernels.shop import makespan_of
from supervisor.planning.serial.layered import Layered
from supervisor.planning.serial.mixes import Narrowing, count_states
from supervisor.planning.serial.proof import Proof
from supervisor.planning.serial.two_sided import TwoSided
from supervisor.planning.turns import Budget, Method, Steps

_FEW_KINDS, _FEW_STATES = 30, 10**9
_RUN = 3
"""With this many parts of a kind, on average, a line with changeovers is planned in runs."""
MANY_PARTS = 1000
"""Beyond this many parts, annealing makes too few moves to beat an order that is built part by part."""


def methods(exchange: Exchange, budget: Budget, walks: int) -> list[Method]:
    arrays, best = Arrays(exchange.reduced), exchange.best
    arrays.offer(best, arrays.sheet(), arrays.given)

    def method(steps: Steps, share: float) -> Method:
        return Method(exchange.shared(_following(exchange, arrays, steps)), share)

    narrow = arrays.narrow(best.makespan) if exchange.whole else None
    greedy, layered, beam = _shares(arrays, in_lanes=narrow is not None) if exchange.whole else (0, 0.1, 0)
    found = []
    # Both begin in plain Python, which on a large line would keep the other searches waiting for seconds.
    if (arrays.has_buffers or arrays.has_changeovers) and arrays.parts <= MANY_PARTS:
        if states := count_states(arrays):
            share = 0.1 if not exchange.whole else 1.0 if states <= _FEW_STATES else 0.25
            found.append(method(Proof(arrays, best, states).search(), share))
        else:
            found.append(method(Stalls(arrays.reduced).search(best.prove), 1.0))
    # With changeovers, the layered search alone is of use only to an iterated greedy that needs help.
    if greedy or not (arrays.has_changeovers and count_states(arrays) and found):
        found.append(method(Layered(arrays, best).search(budget), layered))
    if narrow and not arrays.has_buffers:
        found.append(method(TwoSided(arrays, narrow, best).search(budget), beam))
    elif narrow and arrays.kinds > _FEW_KINDS:
        found.append(method(Filling(arrays, narrow[0], best).search(budget), beam))
    for stream in range(walks if greedy else 0):
        found.append(method(Greedy(arrays, narrow, best, budget.seed, stream).search(), greedy / walks))
    return found


def _following(exchange: Exchange, arrays: Arrays, steps: Steps) -> Steps:
    for _ in steps:
        if order := exchange.better_order():
            arrays.offer(exchange.best, arrays.sheet(), np.array(order))
        yield


def _shares(arrays: Arrays, *, in_lanes: bool) -> tuple[float, float, float]:
    """For iterated greedy, the layered search, and the beam in lanes."""
    greedy = 1.0 if arrays.parts <= 120 else 0.4
    if arrays.has_changeovers and _RUN * arrays.kinds <= arrays.parts <= MANY_PARTS:
        # Annealing moves runs better.
        return 0.0, 0.1, 0.0
    if arrays.kinds <= 12:
        # Few kinds make few states, so a proof is likely.
        return greedy, 3.0, 0.5
    hindered = arrays.has_changeovers or any(arrays.reduced.windows) or (arrays.has_buffers and not in_lanes)
    if arrays.kinds <= _FEW_KINDS or hindered:
        return greedy, 1.0, 1.0
    # Without windows to merge them, the states of many kinds seldom dominate one another.
    return greedy, 0.05, 0.4 if arrays.has_buffers and arrays.parts <= 120 else 1.0


def calls() -> list[Call]:
    arrays = sample()
    best, narrow = Best(arrays.reduced), arrays.narrow(1)
    assert narrow is not None
    stalls = Stalls(arrays.reduced)
    for _ in stalls.search(best.prove):
        pass
    searches = (
        Narrowing(arrays, stalls.progress),
        Layered(arrays, best),
        Greedy(arrays, narrow, best, 1),
        TwoSided(arrays, narrow, best),
        Filling(arrays, narrow[0], best),
    )
    timing: Call = makespan_of, (arrays.shop, arrays.sheet(), arrays.given)
    return [timing, *(call for search in searches for call in search.calls())]
