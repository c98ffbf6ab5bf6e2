"""Follows each part along its route, from the job and recipe of its starts, and says what was wrong.

Operators scrap parts and settle doubts out of its sight, and it may be switched on in the middle of a shift.
So it keeps every guess at a part's step that explains what it has seen, and objects only if none does.
"""

from collections import Counter, OrderedDict, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import reduce
from itertools import pairwise
from operator import and_
from typing import NamedTuple

from supervisor.model.limits import MAX_PARTS
from supervisor.model.shop.line import Line
from supervisor.model.shop.routes import Step, Way
from supervisor.model.ticks import SECOND, Ticks
from supervisor.model.wiring.signals import Wiring
from supervisor.simulation.shop.courses import Course, Courses
from supervisor.simulation.shop.lots import Lot
from supervisor.simulation.shop.operation import SimulatedMove, SimulatedOperation
from supervisor.simulation.shop.places import Holder, SimulatedPlaces


class _Guess(NamedTuple):
    course: Course
    step: int
    """The last one that the part has begun. -1 before the first."""


class _Advance(NamedTuple):
    before: _Guess
    step: int

    @property
    def stride(self) -> int:
        """0 is a repeat."""
        return self.step - self.before.step


@dataclass(slots=True)
class _Part(Holder):
    guesses: list[_Guess] = field(default_factory=list)
    """The likeliest first."""
    last: SimulatedOperation | None = None
    """None also once a person has finished a step."""
    by_hand: list[int] = field(default_factory=list)
    """The machines at which a person has done a further step since."""
    turns: dict[int, int] = field(default_factory=dict)
    """By stage, the number of its first start there."""
    taken_off: bool = False
    was_carried: bool = False
    """Since its last start. That has ended its `transfer`."""
    lot: Lot | None = None
    """None until its size is told, or its product is guessed."""


class Inspector:
    def __init__(
        self,
        line: Line,
        speed: float,
        *,
        informed: bool,
        unseen: Sequence[bool],
        wirings: Sequence[Wiring | None],
    ) -> None:
        """`unseen` says of each machine whether it works without naming its parts."""
        self._wirings = wirings
        self._line, self._speed, self._informed = line, speed, informed
        self.unseen = list(unseen)
        self.courses, self._places = Courses(line), SimulatedPlaces()
        self._parts: OrderedDict[int, _Part] = OrderedDict()
        self._last_served: dict[int, _Part] = {}
        self._fed_by: defaultdict[int, set[int]] = defaultdict(set)
        """By stage, those from which a part has come to it. Parts that were on the line came before them."""

    def update(self, line: Line) -> None:
        self._line = line
        self.courses.update(line)

    def course_of(self, job: int) -> Course | None:
        guesses = self._part(job).guesses
        return guesses[0].course if guesses else None

    def courses_for(self, job: int, recipe: int) -> list[Course]:
        return list(dict.fromkeys(guess.course for guess in self._guesses(self._part(job), recipe)))

    def begun(self, job: int) -> Sequence[tuple[Course, int]]:
        """The steps that the part's latest start may have been."""
        return self._part(job).guesses

    def is_lost(self, job: int) -> bool:
        """The part may have left the line as scrap."""
        lot = self._part(job).lot
        return lot is not None and lot.scrap > 0 and not lot.good

    def is_sure_of_product(self, job: int) -> bool:
        return len({self.courses.spelling(guess.course.product) for guess in self._part(job).guesses}) == 1

    def expect(self, job: int, product: str, skipped: int, pieces: int | None) -> None:
        course = self.courses.of(product)
        self.resize(job, pieces or self.courses.lot_of(product))
        self._part(job).guesses = [_Guess(course, min(skipped, len(course.route) - 1) - 1)]

    def resize(self, job: int, pieces: int | None) -> None:
        part = self._part(job)
        part.lot = part.lot or Lot()
        part.lot.pieces = pieces

    def recount(self, job: int, good: int, rest: int) -> None:
        part = self._part(job)
        if part.lot and part.last:
            part.lot.good, part.lot.pieces = good, good + part.lot.scrap + rest

    def stop(self, cycle: SimulatedOperation) -> None:
        part = self._parts.get(cycle.job)
        if part and part.lot and cycle.recipe and cycle.step is not None:
            part.lot.add(cycle)

    def take_off(self, job: int) -> None:
        self._part(job).taken_off = True

    def mark_done(self, machine: int, job: int) -> None:
        part = self._part(job)
        if part.last is None or (part.last.end is not None and not part.last.aborted):
            part.by_hand.append(machine)
        part.last = None
        if part.lot:
            part.lot.is_counted = False
        self._places.lay(part, machine)

    def forget(self, machine: int) -> None:
        """An operator may now declare a step done that this machine never began."""
        if not self._informed:
            self.unseen[machine] = True

    def put(self, job: int) -> None:
        """A person has moved it."""
        self._part(job).was_carried = True

    def pick_up(self, move: SimulatedMove) -> str | None:
        """Says why, if the part was not ready for a carrier."""
        part = self._part(move.job)
        last, lot, was_carried = part.last, part.lot, part.was_carried
        part.was_carried = True
        if gone := self._gone(part, "moved"):
            return gone
        if was_carried or last is None or last.end is None or self._may_repeat(last):
            return None
        if self._informed and lot and lot.is_counted and lot.rest:
            return f"was moved while {self._line.machines[last.machine].name} had not finished its lot"
        # It may have passed further steps on that machine unseen, and then the last one's transfer counts.
        steps = [
            step
            for course, nth in part.guesses
            if nth >= 0
            for step in (course.route[nth], *course.passes_after(nth, last.machine))
        ]
        if not steps or move.origin != last.machine or move.destination is None:
            return None
        transfer = min(self._line.transfer(step, last.machine, move.destination) for step in steps)
        early = last.end + int(transfer / self._speed) - move.start
        return f"was moved {early / SECOND:g} s before its `transfer` had ended" if early > 0 else None

    def start(self, operation: SimulatedOperation) -> list[str]:
        """Fills in the operation's step, time and pieces, and gives its faults."""
        part = self._part(operation.job)
        self._allow_for_a_doubt(part)
        faults = [self._gone(part, "started")]
        guesses = self._guesses(part, operation.recipe)
        moves = [
            _Advance(guess, step)
            for guess in guesses
            for step in guess.course.steps_on(operation.machine, operation.recipe)
        ]
        sound = [move for move in moves if not self._fault(part, move, operation)]
        if part.last is None and not (part.lot and part.lot.good + part.lot.scrap):
            # It cannot go on with a step that was done before it came.
            sound = [move for move in sound if move.stride] or sound
        if sound:
            moves = sorted(sound, key=lambda move: move.stride)
        elif moves:
            moves = [min(moves, key=lambda move: abs(move.stride - 1))]
            faults.append(self._fault(part, moves[0], operation))
        else:
            faults.append(_misfit(guesses, operation))
        if moves:
            faults.append(self._count(part, moves[0], operation))
        may_have_gone_back = part.last is None or self._may_repeat(part.last)
        straight = bool(moves) and not may_have_gone_back and all(move.stride == 1 for move in moves)
        overflow = self._places.start(self._line, part, operation.machine, came_straight=straight)
        faults += [self._overtaken(part, self._line.stage_of[operation.machine]), overflow]
        part.guesses = list(dict.fromkeys(_Guess(move.before.course, move.step) for move in moves)) or guesses
        if moves:
            operation.step = moves[0].step
            _note_resources(operation, moves, None if may_have_gone_back else part.last)
        part.last, part.by_hand, part.was_carried = operation, [], False
        return [fault for fault in faults if fault]

    def _allow_for_a_doubt(self, part: _Part) -> None:
        """A ruling on a lot may have taken more or fewer pieces for made than there are."""
        last, lot = part.last, part.lot
        if last and lot and (last.aborted or last.forgotten) and not self._informed:
            lot.is_counted = False
            lot.pieces = lot.pieces if lot.pieces == 1 else None

    def _count(self, part: _Part, move: _Advance, operation: SimulatedOperation) -> str | None:
        course, wiring = move.before.course, self._wirings[operation.machine]
        way = course.route[move.step].way_on(operation.machine) or Way(operation.machine, 0)
        is_open_ended = wiring is not None and wiring.is_open_ended
        lot = part.lot = part.lot or Lot(self.courses.lot_of(course.product))
        if move.stride:
            passed = course.route[move.before.step + 1 : move.step]
            if any(map(self._may_add_pieces, passed)):
                lot.pieces, lot.is_counted = None, False
            # The floor may have been switched on in the middle of the first step that it sees.
            is_counted = self._informed or move.before.step >= 0
            lot.move_on(is_counted=is_counted, is_open_ended=is_open_ended)
        operation.goes_on = not move.stride and lot.good + lot.scrap > 0
        operation.time, operation.per_cycle, operation.setup = way.time, way.per_cycle, way.setup
        asked, rest = min(operation.pieces or way.per_cycle, way.per_cycle), lot.rest
        is_told = bool(operation.pieces)
        fills_each = wiring is not None and wiring.counts_pieces and is_open_ended
        operation.pieces = asked if is_told or fills_each else min(asked, rest or asked)
        if is_told and rest and asked > rest:
            return f"was started for {asked} pieces, but its lot has only {rest} more"
        return None

    def _may_add_pieces(self, step: Step) -> bool:
        return any(
            wiring and wiring.is_open_ended for wiring in map(self._wirings.__getitem__, step.machines)
        )

    def _part(self, job: int) -> _Part:
        part = self._parts.get(job)
        if part is None:
            part = self._parts[job] = _Part(job)
            if len(self._parts) > 2 * MAX_PARTS:
                self._parts.popitem(last=False)
        return part

    def _guesses(self, part: _Part, recipe: int) -> list[_Guess]:
        guesses = part.guesses or [_Guess(course, -1) for course in self.courses.with_recipe(recipe)]
        guesses = [_Guess(self.courses.edited(course), step) for course, step in guesses]
        for machine in part.by_hand:
            further = [
                _Guess(course, step)
                for course, before in guesses
                for step in course.steps_on(machine)
                if step > before and all(map(self._is_hidden, course.route[before + 1 : step]))
            ]
            guesses = further or guesses
        return guesses

    def _is_hidden(self, step: Step) -> bool:
        return any(time == 0 or self.unseen[machine] for machine, time, *_ in step.ways)

    def _may_repeat(self, operation: SimulatedOperation) -> bool:
        return operation.aborted or (operation.forgotten and not self._informed)

    def _gone(self, part: _Part, deed: str) -> str | None:
        if part.taken_off:
            return f"was {deed} after it was taken off the line"
        if part.last and part.lot and part.lot.is_lost and (self._informed or not part.last.forgotten):
            return f"was {deed} after it was rejected"
        return None

    def _fault(self, part: _Part, move: _Advance, operation: SimulatedOperation) -> str | None:
        (course, before), last = move.before, part.last
        route, place_of = course.route, self._line.place_of
        if move.stride < 0:
            return f"was started out of order: it has already been on {place_of(route[before])}"
        if move.stride == 0:
            return self._repeat_fault(part, operation)
        skipped = [step for step in range(before + 1, move.step) if not self._is_hidden(route[step])]
        if skipped and not self._may_enter_after(part, skipped[-1], move.step):
            return f"was started before it had arrived: it skipped {place_of(route[skipped[-1]])}"
        if last is None or before < 0:
            return None
        if self._informed and part.lot and part.lot.is_counted and part.lot.rest and not last.aborted:
            return f"was started before it had arrived: {place_of(route[before])} had not finished it"
        # A cycle beyond the whole lot may be cut short at no loss.
        is_whole = part.lot is not None and part.lot.good > 0 and part.lot.rest == 0
        if last.end is None or (last.aborted and self._informed and not is_whole):
            return f"was started before it had arrived: {place_of(route[before])} had not finished it"
        if part.was_carried:
            return None
        travel = self._least_travel(route[before : move.step], last.machine, operation.machine)
        early = last.end + int(travel / self._speed) - operation.start
        return f"was started {early / SECOND:g} s before it had arrived" if early > 0 else None

    def _repeat_fault(self, part: _Part, operation: SimulatedOperation) -> str | None:
        last, lot = part.last, part.lot
        if last and self._may_repeat(last):
            return None
        if lot is None or (lot.pieces == 1 and not lot.is_open_ended):
            return "was made twice"
        if not lot.takes_another_cycle:
            return f"was started for a piece too many: all {lot.pieces} of its lot are made"
        if last and last.machine != operation.machine:
            return f"was started while its lot was on {self._line.machines[last.machine].name}"
        return None

    def _may_enter_after(self, part: _Part, skipped: int, step: int) -> bool:
        """As work in progress, or as a part that was on the line before the floor was switched on."""
        if self._informed or part.turns:
            return False
        return self._line.has_routes or skipped not in self._fed_by[step]

    def _least_travel(self, steps: Sequence[Step], origin: int, target: int) -> Ticks:
        """After each of these steps, of which only the first was seen."""
        stops = [(origin,), *(step.machines for step in steps[1:]), (target,)]
        return sum(
            min(self._line.transfer(step, machine, onward) for machine in here for onward in there)
            for step, (here, there) in zip(steps, pairwise(stops), strict=True)
        )

    def _is_started_by_people(self, stage: int) -> bool:
        """People begin when they are ready, so the order of their first cycles is not the supervisor's."""
        wirings = (self._wirings[machine] for machine in self._line.stages[stage].machines)
        return any(wiring and wiring.is_watched for wiring in wirings)

    def _overtaken(self, part: _Part, stage: int) -> str | None:
        if stage in part.turns:
            return None
        ahead, self._last_served[stage] = self._last_served.get(stage), part
        self._fed_by[stage].update(part.turns)
        earlier, part.turns = part.turns, part.turns | {stage: self._places.turn}
        if ahead is None or self._line.overtaking or self._is_started_by_people(stage):
            return None
        for before, turn in earlier.items():
            if ahead.turns.get(before, 0) > turn and not self._is_started_by_people(before):
                return f"is out of order: it was ahead of job {ahead.job} on {self._line.stages[before].name}"
        return None


def _note_resources(
    operation: SimulatedOperation, moves: Sequence[_Advance], last: SimulatedOperation | None
) -> None:
    steps = [move.before.course.route[move.step] for move in moves]
    operation.needs = _in_all([step.needs for step in steps])
    operation.holds = _in_all([step.holds for step in steps])
    if last and last.end is not None and all(move.stride in (0, 1) for move in moves):
        operation.kept, operation.kept_since = _in_all([last.holds, operation.holds]), last.end


def _in_all(lists: Sequence[tuple[str, ...]]) -> tuple[str, ...]:
    return tuple(reduce(and_, map(Counter, lists)).elements()) if all(lists) else ()


def _misfit(guesses: Sequence[_Guess], operation: SimulatedOperation) -> str:
    """For a start that is no step of the part's route."""
    if not guesses:
        return f"was started with recipe {operation.recipe}, which no product has"
    course = guesses[0].course
    recipes = [course.recipe_at(step) for step in course.steps_on(operation.machine)]
    if not recipes:
        return "was started, but has no work on this machine"
    if all(step.recipe is None for step in course.route):
        return f"was started with recipe {operation.recipe}, but began with recipe {course.recipe}"
    wanted = " or ".join(map(str, sorted(set(recipes))))
    return f"was started with recipe {operation.recipe}, but its route has recipe {wanted} here"
