"""The plan in force, and the measured times behind it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from supervisor.model.ticks import Instant, Ticks


class Grace(NamedTuple):
    """The plan put this operation last before a window, so it may run a little way into it."""

    part: int
    machine: int
    window_start: Instant


@dataclass(frozen=True)
class PlanRecord:
    numbers: Sequence[int] = ()
    """The sequence."""
    firsts: Sequence[int] = ()
    machines: Sequence[int] = ()
    order: Sequence[int] = ()
    """As in a schedule. Each is empty on a line that leaves no such choice."""
    graces: frozenset[Grace] = frozenset()


class Samples(NamedTuple):
    """The last operations of one product on one machine, or that machine's last changeovers."""

    machine: str
    product: str
    """Both folded. The product is empty for changeovers."""
    basis: Ticks
    """What the plant file said. With another, they are forgotten."""
    ratios: tuple[tuple[int, float], ...]
    """A rising number for each, and its real length over the file's."""


@dataclass(frozen=True)
class Learnt:
    """For reports: the times in use on one machine. By product: file's, typical and guarded.

    A product with a route has its step's position and name behind it, each on a line of its own.
    """

    machine: str
    times: Mapping[str, tuple[Ticks, Ticks, Ticks]]
