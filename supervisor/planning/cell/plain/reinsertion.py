"""Runs the iterated greedy search for a blocking job shop, under the acceptance rule of annealing."""

import numpy as np

from supervisor.planning.cell.exchange import CellExchange
from supervisor.planning.cell.kernels.shop import NEVER, NONE, CellShop
from supervisor.planning.cell.plain.kernels.insertion import (
    BRANCH,
    NO_PATH,
    QUEUE,
    ROW_BLOCK,
    START,
    STEP,
    Bench,
)
from supervisor.planning.cell.plain.kernels.reinsertion import BEST, COURSE, NOW, Plans, reinsert
from supervisor.planning.cell.plain.tables import OrderSink, Plain
from supervisor.planning.compiled.basics import STEP_WORK, dice
from supervisor.planning.compiled.compiling import Array, KernelCall
from supervisor.planning.turns import Budget, Steps, rounds

_HOT, _COLD = 0.6, 0.2
"""Temperatures, as shares of a mean operation."""
_MOST_OUT = 4
_BLINKS = 8
"""Of 1,024 places. Without them, a plan in which no part but the last is at its best could not be reached."""
_EFFORT = 20_000
"""Branches for one insertion."""
_NARROWEST_WINDOW, _WIDEST_WINDOW = 400, 2000
_REACH = 0.15
"""Of a window that does not hold the whole plan."""


class Reinsertion:
    def __init__(self, exchange: CellExchange, seed: int, stream: int) -> None:
        self._plain = plain = Plain(exchange)
        window = _window(exchange.shop)
        self._bench = _bench(exchange, plain, window, dice(seed, stream))
        parts, count = exchange.shop.parts, len(exchange.shop.operations)
        self._plans = Plans(
            orders=np.zeros((3, count), np.uint32),
            ways=np.zeros((3, count), np.uint32),
            firsts=np.append(parts["first_op"], count),
            out=np.zeros(len(parts), np.uint32),
            is_out=np.zeros(len(parts), np.bool_),
            course=np.zeros(1, COURSE),
        )
        self._course = course = self._plans.course[0]
        course["most_out"], course["reach"] = _MOST_OUT, count if window == count else int(_REACH * window)
        course["blinks"], course["effort"] = _BLINKS, _EFFORT
        self._typical = max(1.0, float(plain.least.mean()))

    def search(self, budget: Budget, offer: OrderSink) -> Steps:
        plans, course, offered = self._plans, self._course, NEVER
        for cooling, _ in rounds(budget):
            plans.orders[NOW], plans.ways[NOW] = self._plain.best_plan()
            course["fresh"] = True
            for share in cooling:
                course["temperature"] = self._typical * _HOT * (_COLD / _HOT) ** share
                reinsert(self._bench, plans, STEP_WORK)
                if course["best"] < offered and self._plain.may_gain(course["best"]):
                    offered = course["best"]
                    offer(plans.orders[BEST], plans.ways[BEST])
                yield

    def calls(self) -> list[KernelCall]:
        return [(reinsert, (self._bench, self._plans, 0))]


def _window(shop: CellShop) -> int:
    """In ranks. While one part goes through, each machine may start about one operation for each step."""
    spread = _longest_route(shop) * len(shop.machines)
    return min(len(shop.operations), _WIDEST_WINDOW, max(_NARROWEST_WINDOW, spread * 3 // 2))


def _longest_route(shop: CellShop) -> int:
    return int((shop.parts["end_op"] - shop.parts["first_op"]).max())


def _bench(exchange: CellExchange, plain: Plain, window: int, dice: Array) -> Bench:
    shop, count = exchange.shop, len(exchange.shop.operations)
    steps, queues = np.zeros(count + 1, STEP), np.zeros(len(shop.machines), QUEUE)
    for name in ("part", "first_way", "end_way"):
        steps[name][:-1] = shop.operations[name]
    steps["is_first"][shop.parts["first_op"]] = steps["is_last"][shop.parts["end_op"] - 1] = True
    steps["release"][:-1], steps["rest"][:-1] = plain.releases, plain.tails
    holders = exchange.layout.opening.machines["holder"]
    queues["holder"] = np.where(holders == NONE, count, shop.parts["first_op"][holders])
    queues["blocks"] = shop.machines["limited"]
    return Bench(
        steps=steps,
        ways=plain.ways,
        queues=queues,
        starts=np.zeros(1 + count + len(queues), START),
        distances=np.full((1 + window, (1 + window // ROW_BLOCK) * ROW_BLOCK), NO_PATH, np.int32),
        branches=np.zeros(1 + _longest_route(shop), BRANCH),
        counts=np.zeros(1 + _longest_route(shop), np.int64),
        dice=dice,
    )
