"""Runs the annealing: sets its temperatures and odds, and trades plans with the other methods."""

from itertools import accumulate
from typing import Any

import numpy as np

from supervisor.planning.cell.exchange import CellExchange
from supervisor.planning.cell.kernels.annealing import PROGRESS, anneal
from supervisor.planning.cell.kernels.shop import NEVER, PARK
from supervisor.planning.cell.kernels.walk import EDIT, ENTRY, LINK, CellWalk
from supervisor.planning.compiled.basics import STEP_WORK, dice
from supervisor.planning.compiled.compiling import Array, KernelCall
from supervisor.planning.turns import Budget, Steps, rounds

_HOT, _COLD = 0.5, 0.05
"""Temperatures, as shares of a mean operation."""
_TIGHT_HOT, _TIGHT_COLD = 1.2, 0.3
"""The same without any buffer, where every move changes much."""
_COOLER_FROM = 200
"""Steps. A longer plan gets too few trials for each to recover from much heat."""
_LATE = 1.0
"""Tardiness is this much hotter for one late order, and more by the root of their number."""
_RATE = 0.1
"""The tardiness that a tick of makespan is worth while the search is on its way."""
_LEAST_END_PRICE, _MOST_END_PRICE, _END_PRICE_AT = 0.03, 2.0, 100
"""The more parts, the less the makespan says of one move. With this many, their mean end weighs as much."""
_LONG_FIRST = 2
_POLISH_END_PRICE = 0.005
"""For each part."""
_REACH = 4
_LAG, _SLACK = 0.6, 0.3
"""As shares of a mean operation."""
_LEAST_STRIDE, _MOST_STRIDES, _WORDS_A_START, _MOST_SAVED = 8, 64, 80, 2**21
_REASSIGN, _PART, _SWAP, _REQUEUE = 1.0, 0.4, 0.1, 1.0
_SLIDE, _PARK = 0.5, 0.3
_TIGHT = 2.0
_RECHOOSE_ODDS, _SLOT_ODDS, _SLACK_ODDS = 0.1, 0.05, 0.9
_POLISH_TRIALS = 100
"""At most, for each pair of operations."""


class Annealing:
    def __init__(self, exchange: CellExchange, seed: int, stream: int) -> None:
        self._exchange, self._record, shop = exchange, exchange.record, exchange.shop
        self._floor, self._best_floor, self._best = exchange.floor(), exchange.floor(), exchange.rows()
        count, size = len(shop.operations), len(self._floor.whole)
        edit = np.zeros(1, EDIT)
        edit["stride"] = stride = max(
            _LEAST_STRIDE, size // _WORDS_A_START, count * size // _MOST_SAVED, count // _MOST_STRIDES
        )
        saved = np.tile(self._floor.whole, (-(-count // stride) + 1, 1))
        self._walk = CellWalk(
            rows=exchange.rows(),
            trial=exchange.rows(),
            saved=saved,
            trial_saved=saved.copy(),
            order=np.zeros(count, np.uint32),
            entries=np.zeros(count, ENTRY),
            wishes=np.zeros(len(shop.slots), np.int64),
            edit=edit,
            spare=np.zeros(count, np.int32),
            chain=np.zeros(len(shop.parts), LINK),
            weights=np.full(len(shop.parts), 1 / len(shop.parts)),
            part_marks=np.zeros(len(shop.parts), np.int64),
            machine_marks=np.zeros(len(shop.machines) + 1, np.int64),
            dice=dice(seed, stream),
        )
        self._path, self._progress = np.zeros(count, np.int64), np.zeros(1, PROGRESS)
        self._state = self._progress[0]
        self._state["horizon"], self._state["reach"] = min(self._record.horizon, NEVER), _REACH
        steps = shop.operations[shop.operations["to_work"] == 0]
        self._typical = max(1.0, float(steps["least"].mean()), shop.changeovers.mean() / 10)
        self._weight = float(np.median(shop.orders["weight"][:-1])) if len(shop.orders) > 1 else 1.0
        places = shop.machines["end_place"] - shop.machines["first_place"]
        tight = float((shop.machines["limited"] / (1 + places) ** 2).mean())
        self._hot, self._cold = _HOT + tight * (_TIGHT_HOT - _HOT), _COLD + tight * (_TIGHT_COLD - _COLD)
        chill = min(1.0, _COOLER_FROM / len(steps)) ** 0.7
        self._hot, self._cold = self._hot * chill, self._cold * chill
        self._state["lag"] = _LAG * self._typical
        self._set_odds()

    def _set_odds(self) -> None:
        shop, state = self._exchange.shop, self._state
        flexible = float((shop.operations["end_way"] - shop.operations["first_way"] > 1).mean())
        # Without room, a move of one operation seldom leaves the others alone.
        whole_parts = 1 + _TIGHT * float((shop.machines["limited"] | shop.machines["has_places"]).mean())
        requeue = 0.0 if shop.machines["in_turn"].any() else _REQUEUE
        shares = {
            "reassign_odds": _REASSIGN * flexible**0.5,
            "part_odds": _PART * whole_parts,
            "swap_odds": _SWAP * whole_parts,
            "slide_odds": _SLIDE * bool(len(shop.hops)),
            "park_odds": _PARK * bool((shop.operations["to_work"] == PARK).any()),
        }
        for name, odds in zip(shares, accumulate(shares.values()), strict=True):
            state[name] = odds / (sum(shares.values()) + requeue)
        state["rechoose_odds"] = _RECHOOSE_ODDS * bool(flexible)
        state["slack_odds"], state["slack"] = _SLACK_ODDS, _SLACK * self._typical
        state["slot_odds"] = _SLOT_ODDS * bool(len(shop.slots))

    def search(self, budget: Budget) -> Steps:
        state = self._state
        end_price = (len(self._exchange.shop.parts) / _END_PRICE_AT) ** 2
        state["end_price"] = min(_MOST_END_PRICE, max(_LEAST_END_PRICE, end_price))
        state["change_price"] = 0.001 * self._typical
        state["exchange_rate"] = _RATE * self._weight
        # With equal weights, the long parts would be put off to the end.
        firsts = self._exchange.shop.operations[self._exchange.shop.parts["first_op"]]
        weights = (1.0 + firsts["least"] + firsts["tail"]) ** _LONG_FIRST
        self._walk.weights[:] = weights / weights.sum()
        for number, (cooling, _) in enumerate(rounds(budget)):
            self._adopt()
            hot = self._hot if number else self._cold
            for share in cooling:
                self._step(hot * (self._cold / hot) ** share)
                yield

    def polish(self, patience: int) -> Steps:
        """Seeks fewer changes of product, and then parts that end sooner, until this many steps fail."""
        state, record = self._state, self._record
        state["change_price"], state["exchange_rate"] = 0.1 * self._typical, 0.5 * self._weight
        state["end_price"] = _POLISH_END_PRICE * len(self._exchange.shop.parts)
        trials, failed = _POLISH_TRIALS * len(self._best) ** 2, 0
        while failed < patience and state["trials"] < trials:
            self._adopt()
            before, steps = record.schedule, max(4, failed)
            for step in range(steps):
                self._step(0.1 ** (1 + step / steps))
                yield
                if state["trials"] >= trials:
                    return
            failed = 0 if record.schedule is not before else failed + steps

    def offer(self, order: Array, ways: Array) -> None:
        """Plays these operations, each in its way, and offers that plan."""
        rows, self._state["fresh"] = self._walk.rows, True
        rows["op"], rows["way"], rows["key"] = order, ways[order], 0
        anneal(*self._arguments(0))
        self._exchange.offer(self._best, self._best_floor)

    def _adopt(self) -> None:
        self._exchange.read(self._record.schedule, self._walk.rows, self._walk.wishes)
        self._state["fresh"] = True

    def _step(self, heat: float) -> None:
        state, gains = self._state, self._state["gains"]
        late = int((self._best_floor.order_ends["time"] > self._exchange.shop.orders["due"])[:-1].sum())
        state["temperature"] = heat * self._typical
        state["late_temperature"] = heat * self._typical * self._weight * _LATE * max(1, late) ** 0.5
        anneal(*self._arguments(STEP_WORK // 8))
        if state["gains"] > gains:
            self._exchange.offer(self._best, self._best_floor)

    def _arguments(self, work: int) -> tuple[Any, ...]:
        shop, best_floor = self._exchange.shop, self._best_floor.whole
        return shop, self._floor, self._walk, self._progress, self._path, self._best, best_floor, work

    def calls(self) -> list[KernelCall]:
        return [(anneal, self._arguments(0))]
