"""Changeovers as people state them: a few rules, and never a table of all pairs."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from enum import IntEnum
from typing import NamedTuple

from supervisor.model.ticks import Ticks

_REMEMBERED = 100_000


class Rank(IntEnum):
    ANY = 0
    FAMILY = 1
    PRODUCT = 2


class Group(NamedTuple):
    """A product, a family, or every product."""

    rank: Rank
    name: str = "*"


class Changeover(NamedTuple):
    machines: tuple[int, ...]
    before: tuple[Group, ...]
    after: tuple[Group, ...]
    time: Ticks


def between(machine: int, before: str, after: str, time: Ticks) -> Changeover:
    """The rule for one pair of products."""
    return Changeover((machine,), (Group(Rank.PRODUCT, before),), (Group(Rank.PRODUCT, after),), time)


class ChangeoverIndex:
    """Finds the rule that holds: the one whose groups rank highest together, and of equals the longest.

    A set of rules is a number with one bit for each, the longest rule in the lowest.
    """

    def __init__(self, rules: Sequence[Changeover], family_of: Mapping[str, str | None]) -> None:
        self._rules = sorted(rules, key=lambda rule: -rule.time)
        self._family_of = family_of
        self._on = _sets(rule.machines for rule in self._rules)
        self._before = _sets(rule.before for rule in self._rules)
        self._after = _sets(rule.after for rule in self._rules)
        self._known: dict[tuple[int, str, str], Ticks] = {}
        self._groups_of: dict[str, list[Group]] = {}

    def time(self, machine: int, before: str, after: str) -> Ticks:
        if machine not in self._on:
            return 0
        time = self._known.get((machine, before, after))
        if time is None:
            if len(self._known) > _REMEMBERED:
                self._known.clear()
            time = self._known[machine, before, after] = self._look_up(machine, before, after)
        return time

    def longest_into(self, machine: int, after: str) -> Ticks:
        """After any product. A rule that is overruled for every pair does not count."""
        rules = self._on.get(machine, 0) & _union(self._after, self._groups(after))
        longest = 0
        while rules and (rule := self._first(rules)).time > longest:
            rules &= rules - 1
            for before in self._members(rule.before):
                longest = max(longest, self._look_up(machine, before, after))
                if longest >= rule.time:
                    break
        return longest

    def _look_up(self, machine: int, before: str, after: str) -> Ticks:
        depth = 1 if before == after else None
        by_rank = [0] * (2 * Rank.PRODUCT + 1)
        for one in self._groups(before)[:depth]:
            if leaving := self._on[machine] & self._before.get(one, 0):
                for other in self._groups(after)[:depth]:
                    by_rank[one.rank + other.rank] |= leaving & self._after.get(other, 0)
        return next((self._first(rules).time for rules in reversed(by_rank) if rules), 0)

    def _first(self, rules: int) -> Changeover:
        return self._rules[(rules & -rules).bit_length() - 1]

    def _groups(self, product: str) -> list[Group]:
        if product not in self._groups_of:
            family = self._family_of.get(product)
            families = [Group(Rank.FAMILY, family)] if family else []
            self._groups_of[product] = [Group(Rank.PRODUCT, product), *families, Group(Rank.ANY)]
        return self._groups_of[product]

    def _members(self, groups: Sequence[Group]) -> Iterable[str]:
        for rank, name in groups:
            if rank is Rank.PRODUCT:
                yield name
            else:
                yield from (p for p, family in self._family_of.items() if rank is Rank.ANY or family == name)


def _sets(keys_of_each_rule: Iterable[Iterable[Hashable]]) -> dict[Hashable, int]:
    bits: defaultdict[Hashable, bytearray] = defaultdict(bytearray)
    for number, keys in enumerate(keys_of_each_rule):
        for key in keys:
            row = bits[key]
            row.extend(bytes(number // 8 + 1 - len(row)))
            row[-1] |= 1 << number % 8
    return {key: int.from_bytes(row, "little") for key, row in bits.items()}


def _union(sets: Mapping[Hashable, int], keys: Iterable[Hashable]) -> int:
    rules = 0
    for key in keys:
        rules |= sets.get(key, 0)
    return rules
