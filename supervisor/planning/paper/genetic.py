"""`ga`: the paper's Algorithm 2, with its parameters."""

from dataclasses import replace

import numpy as np

from supervisor.planning.compiled.basics import dice
from supervisor.planning.compiled.compiling import KernelCall
from supervisor.planning.paper.kernels.genetic import Population, breed
from supervisor.planning.record import Record
from supervisor.planning.serial.arrays import SerialArrays, sample
from supervisor.planning.serial.best import BestOrder
from supervisor.planning.serial.exchange import SerialExchange
from supervisor.planning.serial.kernels.shop import NEVER_64, makespan_of
from supervisor.planning.serial.layered import Layered
from supervisor.planning.turns import Budget, SearchMethod, Steps, TimeSharing

POPULATION, GENERATIONS = 100, 200


def search(record: Record, turns: TimeSharing) -> None:
    exchange = SerialExchange(record)
    arrays, budget = SerialArrays(exchange.reduced), turns.budget.prepared()
    arrays.offer(exchange.best, arrays.sheet(), arrays.given)
    method = SearchMethod(exchange.shared(_evolve(arrays, exchange.best, budget)))
    turns.take([method], lambda: record.proven, replace(budget, iterations=None))


def calls() -> list[KernelCall]:
    arrays = sample()
    shop, sheet, row = arrays.shop, arrays.sheet(), arrays.given
    bounding = Layered(arrays, BestOrder(arrays.reduced)).calls()[:2]
    return [
        (makespan_of, (shop, sheet, row)),
        *bounding,
        (breed, (shop, sheet, _pool(arrays, 1), row, row, 0)),
    ]


def _evolve(arrays: SerialArrays, best: BestOrder, budget: Budget) -> Steps:
    yield from Layered(arrays, best).first_bound()
    pool, sheet = _pool(arrays, budget.seed), arrays.sheet()
    parents, children = np.arange(0), np.arange(POPULATION)
    for _ in range(1 + (GENERATIONS if budget.iterations is None else budget.iterations)):
        index = 0
        while index < POPULATION:
            index = breed(arrays.shop, sheet, pool, parents, children, index)
            if pool.best_makespan[0] < best.makespan:
                arrays.offer(best, sheet, pool.best)
            yield
        # Children come first, so that they win ties and the population keeps moving.
        everyone = np.concatenate([children, parents if len(parents) else children + POPULATION])
        ranked = everyone[np.argsort(pool.fitness[everyone], kind="stable")]
        parents, children = ranked[:POPULATION], ranked[POPULATION:]


def _pool(arrays: SerialArrays, seed: int) -> Population:
    return Population(
        sequences=np.empty((2 * POPULATION, arrays.parts), np.int64),
        bits=np.empty((2 * POPULATION, arrays.parts, arrays.machines), np.uint8),
        fitness=np.full(2 * POPULATION, NEVER_64),
        given=arrays.given,
        order=arrays.given.copy(),
        shuffled=np.arange(arrays.parts),
        taken=np.empty(arrays.parts, np.uint8),
        best=arrays.given.copy(),
        best_makespan=np.full(1, NEVER_64),
        dice=dice(seed),
    )
