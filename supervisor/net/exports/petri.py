"""A timed Petri net. Time sits in the places: a token can be taken once its place's delay has passed."""

from collections import Counter, defaultdict, deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from heapq import heappop, heappush

from supervisor.model.ticks import Ticks


@dataclass(frozen=True)
class Place:
    id: str
    label: str
    delay: Ticks = 0
    tokens: int = 0
    """In the initial marking."""


@dataclass(frozen=True)
class Transition:
    id: str
    label: str
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]

    def arcs(self) -> Iterator[tuple[str, str, int]]:
        """Source, target and weight."""
        yield from ((place, self.id, weight) for place, weight in Counter(self.inputs).items())
        yield from ((self.id, place, weight) for place, weight in Counter(self.outputs).items())


@dataclass(frozen=True)
class Net:
    """A place that a transition names twice has an arc of weight two.

    Ids are ASCII words; only labels hold users' names.
    """

    places: tuple[Place, ...]
    transitions: tuple[Transition, ...]

    @cached_property
    def place(self) -> Mapping[str, Place]:
        return {place.id: place for place in self.places}


class TimedTokens:
    """The tokens of a net, each with the time from which it can be taken."""

    def __init__(self, net: Net) -> None:
        self._net = net
        self._tokens = {place.id: deque([place.delay] * place.tokens) for place in net.places}

    def count(self, place: str) -> int:
        return len(self._tokens[place])

    def enabled_from(self, transition: Transition) -> Ticks | None:
        """The earliest time at which it can fire. None while an input place lacks a token."""
        wanted = Counter(transition.inputs).items()
        if any(len(self._tokens[place]) < count for place, count in wanted):
            return None
        return max((self._tokens[place][count - 1] for place, count in wanted), default=0)

    def fire(self, transition: Transition, at: Ticks) -> None:
        earliest = self.enabled_from(transition)
        if earliest is None or at < earliest:
            raise ValueError(f"{transition.label} is not enabled at {at}")
        for place in transition.inputs:
            self._tokens[place].popleft()
        for place in transition.outputs:
            self._tokens[place].append(at + self._net.place[place].delay)


def play(net: Net) -> Iterator[tuple[Ticks, Transition]]:
    """Fire each transition as early as it can, until none is enabled. In a tie the first listed wins."""
    marking = TimedTokens(net)
    takers: defaultdict[str, list[int]] = defaultdict(list)
    for index, transition in enumerate(net.transitions):
        for place in transition.inputs:
            takers[place].append(index)
    queue: list[tuple[Ticks, int]] = []

    def consider(index: int) -> None:
        if (at := marking.enabled_from(net.transitions[index])) is not None:
            heappush(queue, (at, index))

    for index in range(len(net.transitions)):
        consider(index)
    while queue:
        at, index = heappop(queue)
        transition = net.transitions[index]
        earliest = marking.enabled_from(transition)
        if earliest is not None and earliest <= at:
            marking.fire(transition, at)
            yield at, transition
            for taker in {index, *(taker for place in transition.outputs for taker in takers[place])}:
                consider(taker)
        elif earliest is not None:
            heappush(queue, (earliest, index))
