"""Anneals the order of first starts, sixteen moves at once. Later stages take the parts as they arrive.

An item is one number: a time, and below it a part. A stage's machines hold the items that end last, so each
new start hands on the earliest of them, and nothing needs sorting.
"""

import math
from dataclasses import dataclass

import numpy as np

from supervisor.planning.compiled.basics import below, chance, some
from supervisor.planning.compiled.bundle import Bundle
from supervisor.planning.compiled.compiling import Array, inline, inner, kernel
from supervisor.planning.compiled.lanes import WIDTH, gather, larger, load, smaller, spread, store

_REALS = ("cost", "temperature", "mean_share")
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
    best_order: Array
    firsts: Array
    """Where the order begins in `items`, and then each stage's items, in the order of their ends."""
    items: Array
    """By lane. Before each stage's are as many of time 0 as it has machines."""
    dice: Array
    part_bits: int


@inner
def _time_stage(line: Stages, stage: int) -> None:
    items, count, width = line.items, len(line.order), line.widths[stage]
    source, target = line.firsts[stage], line.firsts[stage + 1] - width
    parts, times = spread((1 << line.part_bits) - 1), spread(-1 << line.part_bits)
    base, transfer = spread(stage * count), spread(line.transfers[stage])
    for k in range(count):
        item = load(items, (source + k) * WIDTH)
        start = larger(item + transfer, load(items, (target + k) * WIDTH)) & times
        item = start + gather(line.works, base + (item & parts))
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


@inline
def _position(line: Stages) -> int:
    """The two ends of the order matter most."""
    count, way = len(line.order), below(line.dice, 4)
    if way < 2:
        return below(line.dice, count)
    return some(line.dice, count) - 1 if way == 2 else count - some(line.dice, count)


@inner
def _move(line: Stages, lane: int) -> None:
    order, dice, count, here = line.order, line.dice, len(line.order), _position(line)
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


@inner
def _read(line: Stages, lane: int, order: Array) -> None:
    for k in range(len(order)):
        order[k] = line.items[k * WIDTH + lane]


@kernel
def cool(line: Stages, progress: Array, rounds: int) -> None:
    """With no rounds, it only times the accepted order, in every lane."""
    state, stages = progress[0], len(line.widths)
    end, shift = line.firsts[stages] + len(line.order), line.part_bits
    width = min(line.widths[stages - 1], len(line.order))
    for _ in range(rounds):
        _reset(line)
        for lane in range(WIDTH):
            _move(line, lane)
        _time_line(line)
        chosen, least, chosen_cost = -1, 0.0, 0.0
        for lane in range(WIDTH):
            makespan, total = line.items[(end - 1) * WIDTH + lane] >> shift, 0
            for row in range(end - width, end):
                total += line.items[row * WIDTH + lane] >> shift
            if makespan < state.best:
                state.best = makespan
                _read(line, lane, line.best_order)
            cost = makespan + state.mean_share * (total / width - makespan)
            loss = (cost - state.cost) / state.temperature
            if loss < least or (chosen < 0 and loss < 20 and loss <= -math.log(chance(line.dice))):
                chosen, least, chosen_cost = lane, min(loss, 0.0), cost
        if chosen >= 0:
            state.cost = chosen_cost
            _read(line, chosen, line.order)
    if rounds == 0:
        _reset(line)
        _time_line(line)
