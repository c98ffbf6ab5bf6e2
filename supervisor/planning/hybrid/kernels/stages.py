"""Anneals the order of first starts, sixteen moves at once. Later stages take the parts as they arrive.

An item is one number: a time, then how many later arrivals the part lets by at the next stage, then the part.
A stage's machines hold the items that end last, so each new start hands on the earliest, and none is sorted.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from supervisor.planning.compiled.basics import below, chance, copy, some
from supervisor.planning.compiled.bundle import Bundle
from supervisor.planning.compiled.compiling import Array, inline, inner, kernel
from supervisor.planning.compiled.lanes import WIDTH, gather, larger, load, smaller, spread, store, where

YIELD_BITS = 2
_REALS = ("cost", "temperature", "yield_odds", "yield_price", "mean_share")
PROGRESS = np.dtype([("best", np.int64), *((name, np.float64) for name in _REALS)])
"""The cost has a share of the mean end of the last machines, as the makespan alone hides most gains."""


@dataclass(frozen=True)
class Stages(Bundle):
    works: Array
    """By stage and part: the item of its time there."""
    widths: Array
    transfers: Array
    """As the times of items."""
    order: Array
    best_works: Array
    best_order: Array
    firsts: Array
    """Where the order begins in `items`, and then each stage's items, in the order of their ends."""
    items: Array
    """By lane. Before each stage's are as many of time 0 as it has machines."""
    yielders: Array
    """By stage and lane: a part whose item has the bits of `flips` turned, or -1."""
    flips: Array
    dice: Array
    part_bits: int


@inner
def _time_stage(line: Stages, stage: int) -> None:
    items, count, width = line.items, len(line.order), line.widths[stage]
    source, target = line.firsts[stage], line.firsts[stage + 1] - width
    one = 1 << line.part_bits
    parts, yields, times = spread(one - 1), spread((one << YIELD_BITS) - one), spread(-one << YIELD_BITS)
    yielder, flips = load(line.yielders, stage * WIDTH), load(line.flips, 0)
    base, transfer, waiting = (
        spread(stage * count),
        spread(line.transfers[stage]),
        load(items, source * WIDTH),
    )
    for k in range(count):
        item = waiting
        if k + 1 < count:
            arrival, lets_by = load(items, (source + k + 1) * WIDTH), (waiting & yields) > spread(0)
            item, waiting = where(lets_by, arrival, waiting), where(lets_by, waiting - spread(one), arrival)
        part = item & parts
        work = gather(line.works, base + part) ^ (flips & (part == yielder))
        item = (larger(item + transfer, load(items, (target + k) * WIDTH)) & times) + work
        for row in range(target + k + width, target + k + 1, -1):
            other = load(items, (row - 1) * WIDTH)
            store(items, row * WIDTH, larger(item, other))
            item = smaller(item, other)
        store(items, (target + k + 1) * WIDTH, item)


@inner
def _time_line(line: Stages) -> None:
    for stage in range(len(line.widths)):
        for row in range(line.firsts[stage + 1] - line.widths[stage], line.firsts[stage + 1]):
            store(line.items, row * WIDTH, spread(0))
        _time_stage(line, stage)


@inner
def _reset(line: Stages) -> None:
    for k in range(len(line.order)):
        store(line.items, k * WIDTH, spread(line.order[k]))
    for stage in range(len(line.widths)):
        store(line.yielders, stage * WIDTH, spread(-1))


@inline
def _position(line: Stages) -> int:
    """The two ends of the order matter most."""
    count, way = len(line.order), below(line.dice, 4)
    if way < 2:
        return below(line.dice, count)
    return some(line.dice, count) - 1 if way == 2 else count - some(line.dice, count)


@inner
def _move(line: Stages, state: Any, lane: int) -> int:
    """Gives the change in the number of parts that let others by."""
    order, dice, count, here = line.order, line.dice, len(line.order), _position(line)
    if chance(dice) < state.yield_odds:
        stage = below(dice, len(line.widths) - 1)
        before = line.works[stage * count + order[here]] >> line.part_bits & (1 << YIELD_BITS) - 1
        after = 0 if before else some(dice, (1 << YIELD_BITS) - 1)
        line.yielders[stage * WIDTH + lane], line.flips[lane] = (
            order[here],
            (before ^ after) << line.part_bits,
        )
        return 1 if after else -1
    there = here + (2 * below(dice, 2) - 1) * some(dice, count)
    if not 0 <= there < count:
        there = below(dice, count)
    step = 1 if here < there else -1
    if below(dice, 2):
        line.items[here * WIDTH + lane] = order[there]
    else:
        for k in range(here, there, step):
            line.items[k * WIDTH + lane] = order[k + step]
    line.items[there * WIDTH + lane] = order[here]
    return 0


@inner
def _read(line: Stages, lane: int, order: Array, works: Array) -> None:
    """`works` must hold the accepted ones."""
    for k in range(len(order)):
        order[k] = line.items[k * WIDTH + lane]
    for stage in range(len(line.widths)):
        if line.yielders[stage * WIDTH + lane] >= 0:
            works[stage * len(order) + line.yielders[stage * WIDTH + lane]] ^= line.flips[lane]


@kernel
def cool(line: Stages, progress: Array, prices: Array, rounds: int) -> None:
    """With no rounds, it only times the accepted order, in every lane."""
    state, stages = progress[0], len(line.widths)
    end, shift = line.firsts[stages] + len(line.order), line.part_bits + YIELD_BITS
    width = min(line.widths[stages - 1], len(line.order))
    for _ in range(rounds):
        _reset(line)
        for lane in range(WIDTH):
            prices[lane] = state.yield_price * _move(line, state, lane)
        _time_line(line)
        chosen, least, chosen_cost = -1, 0.0, 0.0
        for lane in range(WIDTH):
            makespan, total = line.items[(end - 1) * WIDTH + lane] >> shift, 0
            for row in range(end - width, end):
                total += line.items[row * WIDTH + lane] >> shift
            if makespan < state.best:
                state.best = makespan
                copy(line.works, line.best_works)
                _read(line, lane, line.best_order, line.best_works)
            cost = makespan + state.mean_share * (total / width - makespan)
            loss = (cost - state.cost + prices[lane]) / state.temperature
            if loss < least or (chosen < 0 and loss < 20 and loss <= -math.log(chance(line.dice))):
                chosen, least, chosen_cost = lane, min(loss, 0.0), cost
        if chosen >= 0:
            state.cost = chosen_cost
            _read(line, chosen, line.order, line.works)
    if rounds == 0:
        _reset(line)
        _time_line(line)
