"""First plans by priority rules. It draws rules at random, and then ever nearer to the best so far."""

import random
from typing import Any, NamedTuple

import numpy as np

from supervisor.planning.cell.exchange import CellExchange
from supervisor.planning.cell.kernels.banker import INSIDE, STAGE, BankerLedger
from supervisor.planning.cell.kernels.dispatching import OFFER, RULE, RuleState, dispatch
from supervisor.planning.cell.kernels.shop import LATEST
from supervisor.planning.compiled.basics import STEP_WORK
from supervisor.planning.compiled.compiling import Array, KernelCall
from supervisor.planning.turns import Steps

_MOST_CHOICE, _MOST_QUEUED = 100, 400
_FIRST_DRAWS, _FIRST_SHUFFLE = 8, 60
_SHUFFLE_ODDS = 0.6


class Dials(NamedTuple):
    """Each from 0 to 1."""

    choice: float = 0.45
    queued: float = 0.4
    waste: float = 0.4
    length: float = 0.6
    tail: float = 0.6
    urgency: float = 0.45
    weight: float = 0.05
    """How far a heavy and short order goes ahead of one that is due sooner."""
    mix: float = 1.0
    """How far equal parts are spread over the sequence."""
    parking: float = 0.2
    long_first: float = 0.0
    """How much sooner the long parts are all in."""


_FIRST_RULES = (
    Dials(),
    Dials(waste=0.8, mix=0.0),
    Dials(choice=0.9, queued=0.9, tail=0.9, urgency=0.25),
    Dials(choice=0.3, queued=0.1),
)
"""A mixed flow, long runs, long queues, and short ones."""


class Dispatching:
    def __init__(self, exchange: CellExchange, seed: int, stream: int) -> None:
        self._exchange, self._floor, self._rows = exchange, exchange.floor(), exchange.rows()
        self._random, self._stream = random.Random(f"{seed}/{stream}"), stream
        shop = self._shop = exchange.shop
        parts, operations = len(shop.parts), shop.operations
        widest = int((operations["end_way"] - operations["first_way"]).max())
        self._desk = RuleState(
            sequence=np.arange(parts),
            biases=np.zeros(parts),
            wishes=np.zeros(len(shop.slots), np.int64),
            given=exchange.rows(),
            active=np.zeros(parts, np.int64),
            offers=np.zeros(parts * widest * (1 + int(operations["to_work"].max())), OFFER),
            rule=np.zeros(1, RULE),
        )
        exchange.read(exchange.record.given, self._desk.given, self._desk.wishes)
        self._desk.wishes[:] = shop.slots["latest"]
        stages = np.zeros(shop.machines["stage"][-1] + 1, STAGE)
        stages["width"] = np.bincount(shop.machines["stage"])
        inside = np.zeros(len(shop.machines) + len(self._floor.places) + len(self._floor.units) + 1, INSIDE)
        self._ledger = BankerLedger(
            stages, inside, np.zeros(len(shop.machines), np.int64), np.zeros(len(shop.tools), np.int64)
        )
        self.failures = 0
        """Plans since the last gain."""
        self._typical = max(1.0, float(operations["least"][operations["to_work"] == 0].mean()))
        self._work = np.add.reduceat(operations["least"], shop.parts["first_op"]).astype(float)

    def search(self) -> Steps:
        """It has no end. A step ends with each plan."""
        best, best_sequence, least, count = Dials(), self._desk.sequence.copy(), None, 0
        while True:
            dials, sequence = best, best_sequence.copy()
            if least and count >= _FIRST_SHUFFLE and self._random.random() < _SHUFFLE_ODDS:
                self._shuffle(sequence)
            else:
                dials = self._drawn(best, count)
                sequence = self._sequence(dials)
            self._set(dials, sequence)
            totals = self._floor.totals[0]
            while dispatch(*self._arguments(STEP_WORK // 4)):
                if totals["starts"] == len(self._rows):
                    cost = self._cost()
                    self._exchange.offer(self._rows, self._floor)
                    if least is None or cost < least:
                        self.failures = 0
                    if least is None or cost <= least:
                        best, best_sequence, least = dials, sequence, cost
                    break
                yield
            count, self.failures = count + 1, self.failures + 1
            yield

    def _cost(self) -> tuple[int, int]:
        tardiness, _, _ = self._exchange.cost(self._floor)
        return tardiness, int(self._floor.wave_ends["time"].sum())

    def _shuffle(self, sequence: Array) -> None:
        """A few parts take other turns."""
        draw, count = self._random, len(sequence)
        for _ in range(draw.choice([1, 1, 2, 3])):
            source = draw.randrange(count)
            target = min(count - 1, max(0, source + draw.choice([-1, 1]) * round(count ** draw.random())))
            span = sequence[min(source, target) : max(source, target) + 1]
            if draw.random() < 0.5:
                span[[0, -1]] = span[[-1, 0]]
            else:
                span[:] = np.roll(span, 1 if target < source else -1)

    def _drawn(self, best: Dials, count: int) -> Dials:
        draw = self._random
        if count < len(_FIRST_RULES):
            return _FIRST_RULES[(count + 2 * self._stream) % len(_FIRST_RULES)]
        if count < _FIRST_DRAWS or draw.random() < 0.1:
            return Dials(*(draw.random() for _ in best))
        spread = draw.choice([0.05, 0.15, 0.4])
        turned = (draw.gauss(dial, spread if draw.random() < 0.4 else 0.0) for dial in best)
        return Dials(*(min(1.0, max(0.0, dial)) for dial in turned))

    def _set(self, dials: Dials, sequence: Array) -> None:
        shop, desk, self._floor.whole[:] = self._shop, self._desk, self._exchange.layout.opening.whole
        desk.rule[0], parts = 0, len(shop.parts)
        rule = desk.rule[0]
        has_limits = shop.machines["limited"].any() or shop.machines["has_places"].any()
        rule["limited"] = has_limits or shop.operations["keeps"].any()
        rule["choice"] = round(min(parts, _MOST_CHOICE) ** dials.choice)
        rule["queued"] = round(min(parts, _MOST_QUEUED) ** dials.queued)
        rule["waste_price"] = 10 * dials.waste**2
        rule["length_price"] = dials.length - 0.5
        rule["tail_price"] = 2 * (0.5 - dials.tail) ** 3
        rule["park_price"] = self._typical * dials.parking**2
        desk.sequence[:] = sequence
        desk.biases[desk.sequence] = np.arange(parts) * self._typical * dials.urgency**5

    def _sequence(self, dials: Dials) -> Array:
        """By waves; then by due time or by weight for work, but none much before its release."""
        shop, count = self._shop, len(self._shop.parts)
        kinds, orders = shop.parts["kind"], shop.parts["order"]
        weights = shop.orders["weight"][orders]
        dues = np.where(weights > 0, shop.orders["due"][orders], LATEST)
        sizes = np.bincount(kinds)
        spread = (np.arange(count) - (np.cumsum(sizes) - sizes)[kinds] + 0.5) / sizes[kinds]
        spread *= (1 + self._work) ** -dials.long_first
        plain = dials.mix * spread / spread.max() + (1 - dials.mix) * np.arange(count) / count
        by_due = _ranks(np.lexsort((plain, dues)))
        worth = weights / np.maximum(1.0, np.bincount(orders, self._work)[orders])
        turns = (1 - dials.weight) * by_due + dials.weight * _ranks(np.lexsort((plain, -worth)))
        opening = self._exchange.layout.opening
        pace = max(1.0, self._work.mean() / len(shop.machines))
        released = (opening.parts["ready"] - opening.machines["free"].min()) / pace
        turns = np.where(opening.parts["is_new"], np.maximum(turns, 0.6 * released), -1)
        return np.lexsort((by_due, turns, shop.parts["wave"]))

    def _arguments(self, work: int) -> tuple[Any, ...]:
        return self._shop, self._floor, self._desk, self._ledger, self._rows, work

    def calls(self) -> list[KernelCall]:
        return [(dispatch, self._arguments(0))]


def _ranks(order: Array) -> Array:
    return np.argsort(order)
