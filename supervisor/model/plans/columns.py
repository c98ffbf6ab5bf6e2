"""Reads a schedule's flat arrays for many operations at once, without a step of the interpreter for each.

Other threads wait while that is done, so it is for one machine's operations, and never for a whole plan's.
"""

from collections.abc import Sequence
from operator import lt
from typing import TypeVar

T = TypeVar("T")


def pick(column: Sequence[T], indexes: Sequence[int]) -> Sequence[T]:
    """The entries at these indexes, which must not be negative."""
    if isinstance(indexes, range):
        return column[indexes.start : indexes.stop : indexes.step]
    return [column[index] for index in indexes]


def successors(operations: Sequence[int]) -> Sequence[int]:
    if isinstance(operations, range):
        return range(operations.start + 1, operations.stop + 1, operations.step)
    return [operation + 1 for operation in operations]


def all_less(some: Sequence[int], others: Sequence[int]) -> bool:
    """Pair by pair, for as many as both have."""
    if isinstance(some, range) and isinstance(others, range) and some.step == others.step:
        some, others = some[:1], others[:1]
    return all(map(lt, some, others))
