"""The route that each part keeps, from the moment at which a machine may have been asked for it."""

from collections.abc import Callable, Mapping

from supervisor.control.records import PartRouted
from supervisor.control.site import Site
from supervisor.model.names import fold
from supervisor.model.shop.orders import Part
from supervisor.model.shop.routes import Route, is_from_times


class Routes:
    def __init__(self, site: Site, stored: Mapping[int, Route]) -> None:
        self._site, self._pinned = site, dict(stored)
        self.kept: Mapping[int, Route] = dict(stored)
        """By part number, those that are no longer the file's. It is replaced, and never changed."""

    def steps_of(self, part: Part) -> Route:
        return self.kept.get(part.number) or self._in_the_file(part)

    def pin(self, part: Part) -> None:
        if part.number not in self._pinned:
            self._pinned[part.number] = self._in_the_file(part)
            self._site.outbox.save(PartRouted(part.number, self._pinned[part.number]))

    def unpin(self, number: int) -> bool:
        """For a part that has not entered after all. True if that changes its steps."""
        if number in self._pinned:
            self._site.outbox.save(PartRouted(number, None))
        return self.forget(number)

    def forget(self, number: int) -> bool:
        self._pinned.pop(number, None)
        was_kept = number in self.kept
        if was_kept:
            self.kept = {other: route for other, route in self.kept.items() if other != number}
        return was_kept

    def follow_plant(self, part_of: Callable[[int], Part | None]) -> None:
        """On a flow line an edit of `times` cannot lead a part astray, and so holds for all."""
        line, kept = self._site.line, {}
        for number, route in self._pinned.items():
            part = part_of(number)
            if part and (line.is_cell or not is_from_times(route)) and route != self._in_the_file(part):
                kept[number] = route
        self.kept = kept

    def _in_the_file(self, part: Part) -> Route:
        line = self._site.line
        if part.product not in line.product_named:
            part = part._replace(product=line.product_folded[fold(part.product)].name)
        return line.steps_of(part)
