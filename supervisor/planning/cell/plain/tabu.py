"""Tabu search with path relinking, for a plain cell: one in which only machines are short."""

import random
import threading
from itertools import combinations
from typing import NamedTuple

import numpy as np

from supervisor.planning.cell.exchange import CellExchange
from supervisor.planning.cell.kernels.shop import NEVER
from supervisor.planning.cell.plain.kernels.graph import NODE, Graph
from supervisor.planning.cell.plain.kernels.tabu import MOVE, RUN, TabuMemory, tabu
from supervisor.planning.cell.plain.tables import OrderSink, Plain
from supervisor.planning.compiled.basics import STEP_WORK, dice
from supervisor.planning.compiled.compiling import Array, KernelCall
from supervisor.planning.turns import Budget, Steps

_TENURES, _MACHINE_TENURES, _WORK_PRICES = (4, 6, 8), (4, 8, 20), (0, 6, 12)
"""Each run draws its own, since no one value suits all cells."""
_MOST_MEMBERS, _FILLING_SHARE = 12, 0.2
_PATIENCE, _RUNS = 10, 300
"""A run ends after this many steps for each operation without a gain, or after that share of all steps."""
_APART = 0.4
"""At first, members keep this share of their first distance from each other."""
_NOISE = 0.15


class Member(NamedTuple):
    makespan: int
    ranks: Array
    """By operation, as are the ways: its place in an order of all."""
    ways: Array
    turns: Array
    """Its place on its machine."""

    def distance(self, other: "Member") -> int:
        return int(np.where(self.ways == other.ways, np.abs(self.turns - other.turns), 2).sum())


class TabuPopulation:
    """All workers share it. Its members must differ less and less as the time runs out."""

    def __init__(self, budget: Budget) -> None:
        self._budget, self._length, self._lock = budget, max(budget.left(), 1e-3), threading.Lock()
        self.members: list[Member] = []
        self._first_distance: float | None = None

    @property
    def progress(self) -> float:
        return 1 - self._budget.left() / self._length

    @property
    def is_full(self) -> bool:
        return self._first_distance is not None

    def add(self, member: Member) -> None:
        with self._lock:
            members = sorted([member, *self.members], key=lambda one: one.makespan)
            pairs = [(a.distance(members[k]), k) for (_, a), (k, _) in combinations(enumerate(members), 2)]
            if self._first_distance is not None:
                least, worse = min(pairs)
                is_near = least <= _APART * self._first_distance * max(0.0, 1 - self.progress)
                del members[worse if is_near else -1]
            elif len(members) >= _MOST_MEMBERS or (pairs and self.progress > _FILLING_SHARE):
                self._first_distance = sum(distance for distance, _ in pairs) / len(pairs)
            self.members = members


class Tabu:
    def __init__(self, exchange: CellExchange, seed: int, stream: int) -> None:
        self._plain, self._shop = Plain(exchange), exchange.shop
        self._random = np.random.default_rng(random.Random(f"{seed}/{stream}").getrandbits(63))
        self._graph, count = _graph(exchange, self._plain), len(exchange.shop.operations)
        self._memory = TabuMemory(
            arcs=np.zeros(1 << 14, np.int64),
            path=np.zeros(count, np.uint32),
            heads=np.zeros(count, np.int64),
            cursors=np.zeros(len(exchange.shop.machines), np.uint32),
            moves=np.zeros(2, MOVE),
            best_order=np.zeros(count, np.uint32),
            best_ways=np.zeros(count, np.uint32),
            run=np.zeros(1, RUN),
            dice=dice(seed, stream),
        )
        self._run = self._memory.run[0]
        self._steps = max(1, STEP_WORK // (count + 100))

    def search(self, population: TabuPopulation, offer: OrderSink) -> Steps:
        run, memory = self._run, self._memory
        count, is_first, offered = len(memory.best_order), True, NEVER
        while True:
            self._start(*(self._child(population) if population.is_full else self._stranger(is_first)))
            is_first, draw = False, self._random.choice
            run["tenure"], run["machine_tenure"] = draw(_TENURES), draw(_MACHINE_TENURES)
            run["work_price"] = draw(_WORK_PRICES)
            while True:
                tabu(self._graph, memory, self._steps)
                if run["best"] < offered and self._plain.may_gain(run["best"]):
                    offered = run["best"]
                    offer(memory.best_order, memory.best_ways)
                yield
                in_all = run["step"] / max(population.progress, 0.01)
                if run["is_over"] or run["step"] - run["best_step"] > max(_PATIENCE * count, in_all / _RUNS):
                    break
            population.add(self._member())

    def _start(self, keys: Array, ways: Array) -> None:
        self._graph.order[:], self._graph.nodes["way"][:-1] = np.argsort(keys, kind="stable"), ways
        self._run["fresh"] = True

    def _stranger(self, is_first: bool) -> tuple[Array, Array]:
        """The best plan, and after the first time with its parts shifted against each other."""
        order, ways = self._plain.best_plan()
        shifts = self._random.random(len(self._shop.parts)) * (0 if is_first else len(order))
        return np.argsort(order) + shifts[self._shop.operations["part"]], ways

    def _child(self, population: TabuPopulation) -> tuple[Array, Array]:
        """A point on the way from one member to another. It keeps nearly every order that they agree on."""
        members, draw = population.members, self._random
        one, other = (members[index] for index in draw.choice(len(members), 2, replace=False))
        shares = (0.5 + _NOISE * draw.standard_normal(len(self._shop.parts))).clip(0, 1)
        shares = shares[self._shop.operations["part"]]
        keys = shares * one.ranks + (1 - shares) * other.ranks
        return keys, np.where(draw.random(len(keys)) < shares, one.ways, other.ways)

    def _member(self) -> Member:
        graph, memory = self._graph, self._memory
        self._start(np.argsort(memory.best_order), memory.best_ways)
        tabu(graph, memory, 0)
        nodes, count = graph.nodes[:-1], len(graph.order)
        # Halfway between its earliest and its latest start, an operation stands where the plan needs it.
        ranks = np.argsort(np.lexsort((nodes["rank"], nodes["head"] - nodes["to_go"])))
        machines = graph.ways["machine"][nodes["way"]]
        by_machine = np.lexsort((ranks, machines))
        machines, turns = machines[by_machine], np.zeros(count, np.int64)
        turns[by_machine] = np.arange(count) - np.searchsorted(machines, machines)
        return Member(int(self._run["best"]), ranks, nodes["way"].copy(), turns)

    def calls(self) -> list[KernelCall]:
        return [(tabu, (self._graph, self._memory, 0))]


def _graph(exchange: CellExchange, plain: Plain) -> Graph:
    shop, count = exchange.shop, len(exchange.shop.operations)
    nodes = np.zeros(count + 1, NODE)
    firsts, lasts = shop.parts["first_op"], shop.parts["end_op"] - 1
    nodes["part_before"][1:], nodes["part_after"] = np.arange(count), np.arange(1, count + 2)
    nodes["part_before"][firsts] = nodes["part_after"][lasts] = count
    nodes["release"][:-1] = plain.releases
    for name in ("first_way", "end_way"):
        nodes[name][:-1] = shop.operations[name]
    order, spare = np.zeros((2, count), np.uint32)
    machines = np.zeros(len(shop.machines), np.uint32)
    return Graph(nodes, plain.ways, order, machines, lasts.astype(np.uint32), spare)
