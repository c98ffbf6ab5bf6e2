"""The least that carriers must do to take a part from one step to the next."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from supervisor.model.shop.carriers import Handling
from supervisor.model.ticks import Ticks


class Passage(NamedTuple):
    """Each time is the least over all machines, carriers and stores."""

    time: Ticks = 0
    first_move: Ticks = 0
    last_move: Ticks = 0
    carriers: tuple[int, ...] = ()
    """All that could take part."""


class Passages:
    def __init__(self, handling: Handling) -> None:
        self._handling = handling
        self._known: dict[tuple[Sequence[int], Sequence[int]], Passage] = {}

    def between(self, sources: Sequence[int], targets: Sequence[int]) -> Passage:
        """It takes no time if the part may do without a move."""
        if not self._handling.carriers:
            return Passage()
        if (sources, targets) not in self._known:
            found = [one for source in sources for target in targets for one in self._all(source, target)]
            times, firsts, lasts, carriers = zip(*found or [Passage()], strict=True)
            able = tuple(sorted({carrier for some in carriers for carrier in some}))
            self._known[sources, targets] = Passage(min(times), min(firsts), min(lasts), able)
        return self._known[sources, targets]

    def _all(self, source: int, target: int) -> Iterator[Passage]:
        if not self._handling.needs_move(source, target):
            yield Passage()
            return
        for carrier, length in self._moves(source, target):
            yield Passage(length, length, length, (carrier,))
        for store in self._handling.stores:
            for one, first in self._moves(source, store):
                for other, last in self._moves(store, target):
                    yield Passage(first + last, first, last, (one, other))

    def _moves(self, source: int, target: int) -> list[tuple[int, Ticks]]:
        able = self._handling.between(source, target) if source != target else ()
        return [(carrier, self._handling.carriers[carrier].length(source, target)) for carrier in able]
