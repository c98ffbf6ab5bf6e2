"""Algorithm 2's operators. A chromosome is a sequence of parts, and one bit for each operation.

A bit says whether its operation runs just before (0) or just after (1) the machine's next window. Bits that
cannot be met are repaired: a 0 where the operation does not fit, and a 1 where no window is that near.
"""

from dataclasses import dataclass

from supervisor.planning.compiled.basics import STEP_WORK, below, chance, copy, shuffle
from supervisor.planning.compiled.bundle import Bundle
from supervisor.planning.compiled.compiling import Array, inner, kernel
from supervisor.planning.serial.kernels.shop import NEVER_64, OrderTimes, SerialShop, fit, release, time_order

CROSSOVER, MUTATION = 0.95, 0.05


@dataclass(frozen=True)
class Population(Bundle):
    """Room for the population and as many children."""

    sequences: Array
    bits: Array
    """By chromosome, part and machine."""
    fitness: Array
    given: Array
    order: Array
    shuffled: Array
    taken: Array
    best: Array
    best_makespan: Array
    dice: Array


@inner
def _decode(shop: SerialShop, sheet: OrderTimes, pool: Population, child: int) -> int:
    before, end = len(shop.times), -NEVER_64
    for position in range(len(pool.given)):
        part = pool.sequences[child, position]
        kind = pool.order[position] = pool.given[part]
        end = -NEVER_64
        for j in range(len(shop.free)):
            ready = max(end, sheet.ends[position, j])
            if shop.depths[j]:
                ready = max(ready, release(shop, sheet.starts, position, j))
            length = shop.times[kind, j] + shop.changeovers[shop.pairs[before, kind], j]
            start = fit(shop, sheet.cursors, j, ready, length)
            window = sheet.cursors[j]
            if start == ready and pool.bits[child, part, j] and start + 2 * length > shop.opens[window]:
                start = fit(shop, sheet.cursors, j, shop.closes[window], length)
            pool.bits[child, part, j] = start > ready
            end = start + length
            sheet.starts[position + 1, j], sheet.ends[position + 1, j] = start, end
        before = kind
    return end


@inner
def _cross(pool: Population, child: int, mother: int, father: int) -> None:
    """Uniform, by a random mask. The parts that the mother does not place come in the father's order."""
    parts, crosses = len(pool.given), chance(pool.dice) <= CROSSOVER
    for position in range(parts):
        part = pool.sequences[mother, position]
        pool.taken[part] = not crosses or below(pool.dice, 2) == 0
        for j in range(pool.bits.shape[2]):
            pool.bits[child, part, j] = pool.bits[
                father if crosses and below(pool.dice, 2) else mother, part, j
            ]
    source = 0
    for position in range(parts):
        part = pool.sequences[mother, position]
        if not pool.taken[part]:
            while pool.taken[pool.sequences[father, source]]:
                source += 1
            part, source = pool.sequences[father, source], source + 1
        pool.sequences[child, position] = part


@inner
def _mutate(pool: Population, child: int) -> None:
    """A sequence gene takes its new part by a swap, so that the sequence stays a permutation."""
    for position in range(len(pool.given)):
        if chance(pool.dice) <= MUTATION:
            other = below(pool.dice, len(pool.given))
            part = pool.sequences[child, position]
            pool.sequences[child, position], pool.sequences[child, other] = pool.sequences[child, other], part
        for j in range(pool.bits.shape[2]):
            if chance(pool.dice) <= MUTATION:
                pool.bits[child, position, j] ^= 1


@kernel
def breed(
    shop: SerialShop, sheet: OrderTimes, pool: Population, parents: Array, children: Array, index: int
) -> int:
    """Makes the children from `index` on, at random if there are no parents. Gives the next index."""
    parts, work = len(pool.given), 0
    while index < len(children) and work < STEP_WORK:
        child = children[index]
        if len(parents):
            mother, father = parents[below(pool.dice, len(parents))], parents[below(pool.dice, len(parents))]
            _cross(pool, child, mother, father)
            _mutate(pool, child)
        else:
            shuffle(pool.dice, pool.shuffled)
            for part in range(parts):
                pool.sequences[child, part] = pool.shuffled[part]
                for j in range(len(shop.free)):
                    pool.bits[child, part, j] = below(pool.dice, 2)
        pool.fitness[child] = _decode(shop, sheet, pool, child)
        # A plan never waits for nothing, so it is the sequence's earliest times that count for the record.
        makespan = time_order(shop, sheet, pool.order, parts)
        if makespan < pool.best_makespan[0]:
            pool.best_makespan[0] = makespan
            copy(pool.order, pool.best)
        index, work = index + 1, work + 5 * parts * len(shop.free)
    return index
