"""Finds the best place for a run of equal parts, on any line, in time that grows with parts × machines.

For a target makespan, a backward pass gives each operation's latest start. A place meets the target
exactly when the inserted parts leave the rest its latest starts. So the place with most slack is tried,
the target is set just below its makespan, and this is repeated until no place meets it.
"""

from supervisor.planning.compiled.basics import below
from supervisor.planning.compiled.compiling import Array, inline, inner
from supervisor.planning.serial.kernels.shop import (
    NEVER,
    Sheet,
    Shop,
    fit_backward,
    release,
    time_order,
    time_row,
)


@inner
def put(order: Array, size: int, position: int, kind: int, count: int) -> None:
    for k in range(size - 1, position - 1, -1):
        order[k + count] = order[k]
    for k in range(position, position + count):
        order[k] = kind


@inner
def take(order: Array, size: int, position: int, count: int) -> None:
    for k in range(position, size - count):
        order[k] = order[k + count]


@inner
def _latest_starts(shop: Shop, cursors: Array, latest: Array, order: Array, size: int, target: int) -> None:
    machines = len(shop.free)
    for j in range(machines):
        latest[size, j] = target
    for k in range(size - 1, 0, -1):
        kind, due = order[k], target
        pair = shop.pairs[order[k - 1], kind]
        for j in range(machines - 1, -1, -1):
            length = shop.times[kind, j] + shop.changeovers[pair, j]
            end = min(due, latest[k + 1, j])
            if j > 0 and shop.depths[j - 1] and k + shop.depths[j - 1] < size:
                end = min(end, latest[k + shop.depths[j - 1], j - 1] - shop.lags[j - 1] + length)
            due = fit_backward(shop, cursors, j, end, length)
            latest[k, j] = due


@inline
def _slack(shop: Shop, sheet: Sheet, latest: Array, timed: int, rest: int, size: int) -> int:
    """How much the first `timed` rows of the sheet leave to the parts from position `rest` on."""
    slack = NEVER
    for j in range(len(shop.free)):
        slack = min(slack, latest[rest, j] - sheet.ends[timed, j])
        for k in range(min(shop.depths[j], size - rest)):
            slack = min(slack, latest[rest + k, j] - release(shop, sheet.starts, timed + k, j))
    return slack


@inner
def roomiest(
    shop: Shop,
    sheet: Sheet,
    latest: Array,
    dice: Array,
    order: Array,
    size: int,
    kind: int,
    count: int,
    target: int,
) -> tuple[int, int, int]:
    """The place with most slack, that slack, and the work done. Negative slack misses the target.

    Several parts are tried only between unlike ones, and in a few places chosen at random if they are many.
    """
    time_order(shop, sheet, order, size)
    _latest_starts(shop, sheet.cursors, latest, order, size, target)
    best, most, ties, rows = size, -2 * NEVER, 0, 2 * size
    odds = 1 + count // 8
    # From the back, so that a trial overwrites only rows that no later trial reads.
    for position in range(size, -1, -1):
        before = order[position - 1] if position else len(shop.times)
        if position < size and (
            order[position] == kind if count == 1 else before == order[position] or below(dice, odds)
        ):
            continue
        timed = position
        # The part after them is timed too, as its changeover is a new one.
        for k in range(count + (position < size)):
            after = kind if k < count else order[position]
            time_row(shop, sheet, timed, before, after)
            before, timed = after, timed + 1
        rows += count + 2
        slack = _slack(shop, sheet, latest, timed, min(position + 1, size), size)
        if slack > most:
            most, ties = slack, 0
        if slack == most:
            ties += 1
            if below(dice, ties) == 0:
                best = position
    return best, most, rows * len(shop.free)


@inner
def insert(
    shop: Shop,
    sheet: Sheet,
    latest: Array,
    dice: Array,
    order: Array,
    size: int,
    kind: int,
    count: int,
    target: int,
) -> tuple[int, int]:
    """Puts the parts in their best place. Gives the makespan and the work done. `target` is a first guess."""
    best, makespan, work = size, NEVER, 0
    while True:
        position, slack, spent = roomiest(shop, sheet, latest, dice, order, size, kind, count, target)
        work += spent
        if slack < 0 and makespan < NEVER:
            put(order, size, best, kind, count)
            return makespan, work
        put(order, size, position, kind, count)
        best, makespan = position, time_order(shop, sheet, order, size + count)
        if slack < 0 and makespan == target + 1:
            return makespan, work
        take(order, size + count, position, count)
        target = makespan - 1
