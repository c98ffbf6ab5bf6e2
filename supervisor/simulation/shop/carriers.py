"""Where each carrier stands, how long its runs take, and what was wrong with one."""

from supervisor.model.shop.line import Line
from supervisor.model.ticks import Ticks
from supervisor.simulation.shop.inspector import Inspector
from supervisor.simulation.shop.operation import SimulatedMove
from supervisor.simulation.shop.whereabouts import NextGuess, PartTracker, Spot


class SimulatedCarriers:
    def __init__(self, line: Line, inspector: Inspector, parts: PartTracker, *, informed: bool) -> None:
        self._inspector, self._parts, self._informed = inspector, parts, informed
        self._at = {
            k: one.carrier.serves[0] for k, one in enumerate(line.machines) if one.carrier and informed
        }
        """One that is missing stands nobody knows where."""
        self.update(line)

    def update(self, line: Line) -> None:
        self._line = line
        self._carriers = {k: one.carrier for k, one in enumerate(line.machines) if one.carrier}
        self._at = {k: self._at[k] for k, one in self._carriers.items() if self._at.get(k) in one.serves}

    def begin(self, move: SimulatedMove) -> tuple[Ticks, list[str]]:
        """Fills in its places. Gives its length by the plant file, and its faults."""
        carrier, at = self._carriers[move.carrier], self._at.pop(move.carrier, None)
        source, target = (self._parts.spot_at(end, carrier.serves) for end in (move.source, move.target))
        move.origin, move.destination = source and source.place, target and target.place
        if target is None or (move.source and source is None):
            position = move.source if target else move.target
            return carrier.move, [f"was sent to position {position}, which this carrier does not serve"]
        if source is None:
            return self._travel(move.carrier, at, target.place), []
        faults = self._pick_up(move, source, target)
        if (at is not None or self._informed) and self._travel(move.carrier, at, source.place):
            where = "nobody knew where" if at is None else f"at {self._line.machines[at].name}"
            faults.append(f"was taken from {self._parts.name(source)}, but the carrier stood {where}")
        return carrier.move + self._travel(move.carrier, source.place, target.place), faults

    def end(self, move: SimulatedMove) -> None:
        if move.destination is not None and not move.aborted:
            self._at[move.carrier] = move.destination
        if move.origin is not None and move.destination is not None:
            self._parts.put_down(move.job, aborted=move.aborted)

    def forget(self, carrier: int) -> None:
        """People may now declare a move done that it never began."""
        if not self._informed:
            self._at.pop(carrier, None)

    def _pick_up(self, move: SimulatedMove, source: Spot, target: Spot) -> list[str]:
        dues = [
            NextGuess(course, step)
            for course in self._inspector.courses_for(move.job, move.recipe)
            for step in range(len(course.route))
            if course.recipe_at(step) == move.recipe
        ]
        faults = self._parts.pick_up(move.job, source, target, dues)
        too_soon = self._inspector.pick_up(move)
        return faults or ([too_soon] if too_soon else [])

    def _travel(self, carrier: int, origin: int | None, to: int) -> Ticks:
        """From an unknown place it is the longest."""
        serves, travel = self._carriers[carrier].serves, self._carriers[carrier].travel
        if not travel or origin == to:
            return 0
        rows = travel if origin is None else [travel[serves.index(origin)]]
        return max(row[serves.index(to)] for row in rows)
