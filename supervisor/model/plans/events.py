"""An event of a plan as one number, so that a plan's order is a flat array.

An operation's start is its own number. What must come before that start is negative: `~operation` is its
set-up by people, and each move of its part also holds the carrier and the target.
"""

from array import array
from collections.abc import Iterable
from typing import NamedTuple

_OPERATION_BITS, _MACHINE_BITS = 28, 16
_OPERATIONS, _MACHINES = (1 << _OPERATION_BITS) - 1, (1 << _MACHINE_BITS) - 1
_OFFSET = 2
"""Added to a carrier and a target, which may be -1, so that neither is 0 as in a set-up."""


class Leg(NamedTuple):
    carrier: int
    target: int


def move_event(operation: int, carrier: int, target: int) -> int:
    leg = (target + _OFFSET) << _MACHINE_BITS | (carrier + _OFFSET)
    return ~(leg << _OPERATION_BITS | operation)


def operation_of(event: int) -> int:
    return event if event >= 0 else ~event & _OPERATIONS


def leg_of(event: int) -> Leg | None:
    """None unless it is a move."""
    if event >= ~_OPERATIONS:
        return None
    leg = ~event >> _OPERATION_BITS
    return Leg((leg & _MACHINES) - _OFFSET, (leg >> _MACHINE_BITS) - _OFFSET)


def is_set_up(event: int) -> bool:
    return ~_OPERATIONS <= event < 0


def renumbered(event: int, operation: int) -> int:
    """The same event, for an operation that has another number now."""
    return operation if event >= 0 else ~(~event & ~_OPERATIONS | operation)


def order_of(events: Iterable[int] = ()) -> "array[int]":
    return array("q", events)
