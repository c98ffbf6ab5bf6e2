"""The changeover rules as arrays for compiled code. Pairs of products that cost the same share one row."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from supervisor.model.shop.changeovers import Changeover, Group, Rank
from supervisor.model.shop.line import Line


class Changeovers(NamedTuple):
    pairs: Any
    """By product before and product after: a row of `times`. One more product before stands for none."""
    times: Any
    """By row and machine. Row 0, and no other, holds only zeros."""

    @property
    def any(self) -> bool:
        return len(self.times) > 1

    def pruned(self) -> "Changeovers":
        """Without the rows that no pair has, or that hold only zeros."""
        kept = np.zeros(len(self.times), bool)
        kept[self.pairs] = True
        kept &= self.times.any(axis=1)
        numbers = (np.cumsum(kept) * kept).astype(np.int32)
        return Changeovers(numbers[self.pairs], np.vstack([np.zeros_like(self.times[:1]), self.times[kept]]))


class ByClasses(NamedTuple):
    """Changeovers by classes of products, which is a smaller table where products are many."""

    before: Any
    after: Any
    """Each product's class, on that side of a changeover."""
    table: Any
    """By those classes: a row of `times`, if the products differ."""
    again: Any
    """By product: the row after itself."""
    times: Any


def changeovers_of(line: Line, products: Sequence[str]) -> Changeovers:
    before, after, table, again, times = by_classes(line, products)
    pairs = np.full((len(products) + 1, len(products)), len(times), np.int32)
    pairs[:-1] = table[np.ix_(before, after)]
    np.fill_diagonal(pairs, again)
    return Changeovers(pairs, np.vstack([times, np.zeros_like(times[:1])])).pruned()


def by_classes(line: Line, products: Sequence[str]) -> ByClasses:
    """The rules are worked out for classes of products that no rule tells apart, and once for machines
    that have the same rules."""
    before = _Classes(line, products, (rule.before for rule in line.changeovers))
    after = _Classes(line, products, (rule.after for rule in line.changeovers))
    rules_on: list[list[int]] = [[] for _ in line.machines]
    for number, rule in enumerate(line.changeovers):
        for machine in rule.machines:
            rules_on[machine].append(number)
    sharing = defaultdict(list)
    for machine, numbers in enumerate(rules_on):
        if numbers:
            sharing[tuple(numbers)].append(machine)
    between = before.count * after.count
    rows, times = np.zeros(between + len(products), np.int64), np.zeros((1, len(line.machines)), np.int64)
    for shared, machines in sharing.items():
        cells = _cells([line.changeovers[number] for number in shared], before, after, products)
        values, codes = np.unique(cells, return_inverse=True)
        distinct, rows = np.unique(rows * len(values) + codes, return_inverse=True)
        times = times[distinct // len(values)]
        times[:, machines] = values[distinct % len(values), None]
    table = rows[:between].astype(np.int32).reshape(before.count, after.count)
    return ByClasses(before.of_product, after.of_product, table, rows[between:], times)


class _Classes:
    """The products, as one side of the rules tells them apart."""

    def __init__(self, line: Line, products: Sequence[str], sides: Iterable[Sequence[Group]]) -> None:
        named = {group for side in sides for group in side}
        numbers: dict[tuple[Group, ...], int] = {}
        self.of_product = []
        for name in products:
            family = line.product_named[name].family
            groups = (Group(Rank.PRODUCT, name), family and Group(Rank.FAMILY, family), Group(Rank.ANY))
            key = tuple(group for group in groups if group and group in named)
            self.of_product.append(numbers.setdefault(key, len(numbers)))
        self.count = len(numbers)
        self.within: dict[Group, list[int]] = {}
        for key, number in numbers.items():
            for group in key:
                self.within.setdefault(group, []).append(number)


def _cells(rules: Sequence[Changeover], before: _Classes, after: _Classes, products: Sequence[str]) -> Any:
    """One machine's time for each pair of classes, and then for each product after itself."""
    table, again = np.zeros((before.count, after.count), np.int64), dict.fromkeys(products, 0)
    strokes = [
        (one.rank + other.rank, rule.time, one, other)
        for rule in rules
        for one in rule.before
        if one in before.within
        for other in rule.after
        if other in after.within
    ]
    # The rule that holds is written last.
    for rank, time, one, other in sorted(strokes):
        if rank < 2 * Rank.PRODUCT:
            table[np.ix_(before.within[one], after.within[other])] = time
        elif one == other:
            again[one.name] = time
        else:
            table[before.within[one][0], after.within[other][0]] = time
    return np.concatenate([table.ravel(), np.array(list(again.values()), np.int64)])
