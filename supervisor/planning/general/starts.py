"""First orders, in case the given plan is far from good: by due time, with batches of like products."""

from collections.abc import Iterator

import numpy as np

from supervisor.planning.compiled.compiling import Array
from supervisor.planning.general.kernels.tables import INFINITE, SETUP, Tables


def sequences(tables: Tables) -> Iterator[Array]:
    """The parts are cut by urgency into ever more groups, and each group is sorted for short changeovers."""
    entered, parts = np.arange(tables.entered), np.arange(tables.entered, len(tables.products))
    if not len(parts):
        return
    dues, releases = np.append(tables.dues, INFINITE)[tables.orders[parts]], tables.arrivals[parts]
    ranks = _tour(tables)[tables.products[parts]]
    by_due = np.lexsort((tables.kinds[parts], ranks, dues))
    # A part cannot take its turn before its release.
    by_urgency = np.empty(len(parts), np.float64)
    by_urgency[by_due] = np.arange(len(parts))
    before = np.minimum((releases - tables.opening[0]) / tables.typical, 2.0 * len(parts))
    # How many others fit in before a release is a guess, and one too many makes an urgent order later.
    for share in (0.2, 0.5, 0.75, 1.0) if (before > 0).any() else (1.0,):
        turns = np.maximum(by_urgency, share * before)
        yield np.concatenate([entered, parts[np.lexsort((tables.kinds[parts], dues, turns))]])
    size = 2 * len(parts) + 1
    while size > 4:
        groups = (turns // size).astype(np.int64)
        # Every other group runs backward, so that it begins with the product that the last one ended on.
        yield np.concatenate(
            [entered, parts[np.lexsort((turns, np.where(groups % 2, -ranks, ranks), groups))]]
        )
        size = size // 3 if len(tables.dues) or releases.any() else 0


def _tour(tables: Tables) -> Array:
    """Each product's rank, if the one with the shortest changeovers always comes next."""
    count = len(tables.times)
    ranks, costs = np.arange(count), tables.changeovers.sum(axis=1)
    if len(costs) > 1:
        taken = np.zeros(count, np.int64)
        product = tables.products[tables.entered - 1] if tables.entered else tables.opening[SETUP]
        for rank in range(count):
            product = np.argmin(costs[tables.pairs[product]] + taken)
            ranks[product], taken[product] = rank, INFINITE
    return ranks
