"""Where each part lies among the machines and stores that carriers serve.

Some steps and moves happen out of sight: a step with a time of 0, one at a manual station, a forklift's move.
So the floor works out where a part can have got to since it was last seen, and objects only to what is sure.
"""

from collections import OrderedDict, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from supervisor.model.limits import MAX_PARTS
from supervisor.model.shop.line import Line
from supervisor.simulation.shop.courses import Course


class Spot(NamedTuple):
    """What a carrier's position stands for."""

    place: int
    bay: int = 0


class NextGuess(NamedTuple):
    """A guess at what a part has next."""

    course: Course
    step: int
    """Past the last one, the part has left the line."""


@dataclass(slots=True)
class _Part:
    dues: list[NextGuess] = field(default_factory=list)
    spot: Spot | None = None
    """Where it was last seen. None before it enters, and once it is lifted out."""
    bound_for: Spot | None = None
    """While it is carried."""
    is_worked_on: bool = False
    is_astray: bool = False
    """People may have put it anywhere."""


class PartTracker:
    """Each fault is the rest of a sentence that starts with the job."""

    def __init__(self, line: Line, *, informed: bool, unseen: Sequence[bool]) -> None:
        """`unseen` says of each machine and carrier whether it works without naming its parts."""
        self.was_handled_unseen: Callable[[int], bool] = lambda job: False
        self._informed, self._unseen = informed, unseen
        self._parts: OrderedDict[int, _Part] = OrderedDict()
        self._holders: defaultdict[Spot, dict[int, _Part]] = defaultdict(dict)
        self._unknown: dict[Spot, int] = {}
        """How many parts a spot can still hold from before the floor was switched on."""
        self.update(line)

    def update(self, line: Line) -> None:
        self._line = line
        self._serves = {k: one.carrier.serves for k, one in enumerate(line.machines) if one.carrier}
        self._served = {place for places in self._serves.values() for place in places}

    def spot_at(self, position: int, places: Iterable[int]) -> Spot | None:
        for place in places:
            machine = self._line.machines[place]
            bay = position - (machine.position or place + 1)
            if 0 <= bay < max(1, machine.store):
                return Spot(place, bay)
        return None

    def spot_of(self, job: int) -> Spot | None:
        part = self._parts.get(job)
        return part.spot if part else None

    def name(self, spot: Spot) -> str:
        machine = self._line.machines[spot.place]
        position = (machine.position or spot.place + 1) + spot.bay
        return f"position {position} of {machine.name}" if machine.store else machine.name

    def expect(self, job: int, due: NextGuess) -> None:
        self._part(job).dues = [due]

    def start(self, job: int, machine: int, begun: Sequence[NextGuess]) -> str | None:
        """`begun` are the steps that this start may be."""
        part, spot, fault = self._part(job), Spot(machine), None
        if not part.dues and self._informed:
            part.dues = [NextGuess(course, 0) for course, _ in begun]
        if part.bound_for:
            fault = f"was started without its part, which was on its way to {self.name(part.bound_for)}"
        elif not self._can_start(job, part, machine):
            where = f"lay at {self.name(part.spot)}" if part.spot else "no carrier had brought"
            fault = f"was started without its part, which {where}"
        elif part.spot != spot and (others := self._filling(spot, job)):
            fault = f"was started without room: {self.name(spot)} held {others}"
        self._lay(job, part, spot)
        part.dues, part.is_worked_on = [NextGuess(course, step + 1) for course, step in begun], True
        return fault

    def stop(self, job: int, *, is_cut_short: bool, is_lost: bool) -> None:
        part = self._part(job)
        part.is_worked_on = False
        if is_cut_short:
            part.dues += [NextGuess(course, step - 1) for course, step in part.dues if step]
        if is_lost or (is_cut_short and not self._informed):
            part.is_astray = True

    def pick_up(self, job: int, source: Spot, target: Spot, dues: Sequence[NextGuess]) -> list[str]:
        """`dues` are the steps, of any product, that have the recipe which the carrier was told."""
        part = self._part(job)
        faults = [self._pick_up_fault(job, part, source, dues)]
        if others := self._filling(target, job):
            faults.append(f"was moved to a full place: {self.name(target)} held {others}")
        self._lay(job, part, source)
        part.bound_for, self._holders[target][job] = target, part
        return [fault for fault in faults if fault]

    def put_down(self, job: int, *, aborted: bool) -> None:
        """After an abort the part is back at its source, unless people say otherwise."""
        part = self._part(job)
        if part.bound_for:
            self._lay(job, part, part.spot if aborted else part.bound_for)
            part.is_astray = aborted and not self._informed

    def put(self, job: int, spot: Spot | None) -> None:
        """By hand. None lifts it out."""
        part = self._part(job)
        part.dues = list(dict.fromkeys(due for due, _ in self._reach(part)))
        self._lay(job, part, spot)

    def mark_done(self, job: int, machine: int) -> None:
        """A person has done a step of the part here."""
        part = self._part(job)
        self.put(job, Spot(machine))
        part.dues += [NextGuess(course, step + 1) for course, step in part.dues if step < len(course.route)]

    def forget(self, machine: int) -> None:
        """This machine's PLC has lost its memory, so people will rule on any part within its reach."""
        if self._informed:
            return
        places = self._serves.get(machine, (machine,))
        for spot, holders in self._holders.items():
            if spot.place in places:
                for part in holders.values():
                    part.is_astray = True

    def _pick_up_fault(self, job: int, part: _Part, source: Spot, dues: Sequence[NextGuess]) -> str | None:
        is_new, taken = not part.dues, f"was taken from {self.name(source)}"
        if is_new:
            part.dues = [NextGuess(course, 0) for course, _ in dues] if self._informed else list(dues)
            part.dues += (
                [] if self._informed else [NextGuess(course, step - 1) for course, step in dues if step]
            )
        if part.bound_for:
            return f"{taken} while it was on its way to {self.name(part.bound_for)}"
        if part.is_worked_on and part.spot:
            return f"{taken} while {self.name(part.spot)} worked on it"
        reach = self._reach(part)
        here = [due for due, spot in reach if spot and self._is_at(spot, source, part)]
        told = [due for due in here if due in dues]
        part.dues = list(dict.fromkeys(told or dues or part.dues))
        if told or part.is_astray or (is_new and not here and self._came_before(source)):
            return None
        if self.was_handled_unseen(job):
            return None
        if here:
            return f"{taken} with a recipe that its next step does not have"
        lying = self._lying_at(source, job)
        found = f"which held only {_jobs(lying)}" if lying else "which was empty"
        return f"{taken}, {found}" + (f"; it lay at {self.name(part.spot)}" if part.spot else "")

    def _is_at(self, spot: Spot, source: Spot, part: _Part) -> bool:
        """Nobody saw which bay a forklift chose."""
        return spot == source or (spot.place == source.place and spot is not part.spot)

    def _came_before(self, spot: Spot) -> bool:
        """Whether a part that the floor has never seen can have lain here all along."""
        room = self._room(spot)
        if self._informed or room is None:
            return not self._informed
        self._unknown[spot] = self._unknown.get(spot, room) - 1
        return self._unknown[spot] >= 0

    def _can_start(self, job: int, part: _Part, machine: int) -> bool:
        if machine not in self._served or part.is_astray or not part.dues:
            return True
        for due, spot in self._reach(part):
            if spot and spot.place == machine:
                return True
            is_outside = spot is None or spot.place not in self._served
            if is_outside and any(step.way_on(machine) for step in due.course.route[due.step :][:1]):
                return True
        return self.was_handled_unseen(job)

    def _reach(self, part: _Part) -> list[tuple[NextGuess, Spot | None]]:
        """Where it can be by now, and with what next."""
        found = [(due, part.spot) for due in part.dues]
        for (course, step), spot in found:
            if step >= len(course.route):
                continue
            place = spot.place if spot else None
            onward = [
                (NextGuess(course, step + 1), Spot(way.machine))
                for way in course.route[step].ways
                if (not way.time or self._unseen[way.machine])
                and (way.machine == place or not {place, way.machine} <= self._served)
            ]
            for carrier, serves in self._serves.items():
                if self._unseen[carrier] and place in serves:
                    onward += [(NextGuess(course, step), Spot(other)) for other in serves]
            found += [state for state in onward if state not in found]
        return found

    def _filling(self, spot: Spot, job: int) -> str | None:
        """The other parts, if they leave no room for this one."""
        room = self._room(spot)
        lying = self._lying_at(spot, job)
        if room is None:
            return None
        self._unknown[spot] = min(self._unknown.get(spot, room), room - len(lying) - 1)
        if len(lying) >= room:
            lying = [other for other in lying if not self._is_excused(other)]
        return _jobs(lying) if len(lying) >= room else None

    def _is_excused(self, job: int) -> bool:
        part = self._part(job)
        part.is_astray = self.was_handled_unseen(job)
        return part.is_astray

    def _lying_at(self, spot: Spot, but: int) -> list[int]:
        """The parts that surely hold a place there. Any other must be seen again before it does."""
        holders = self._holders[spot]
        for job in [job for job, part in holders.items() if not self._stays(part)]:
            del holders[job]
        return [job for job in holders if job != but]

    def _stays(self, part: _Part) -> bool:
        if part.bound_for or part.is_worked_on:
            return True
        if part.is_astray or not part.dues:
            return False
        return all(
            spot == part.spot and step < len(course.route) for (course, step), spot in self._reach(part)
        )

    def _room(self, spot: Spot) -> int | None:
        machine = self._line.machines[spot.place]
        if machine.store:
            return 1
        return None if machine.buffer is None or spot.place not in self._served else 1 + machine.buffer

    def _lay(self, job: int, part: _Part, spot: Spot | None) -> None:
        for held in filter(None, (part.spot, part.bound_for)):
            self._holders[held].pop(job, None)
        part.spot, part.bound_for, part.is_worked_on, part.is_astray = spot, None, False, False
        if spot:
            self._holders[spot][job] = part

    def _part(self, job: int) -> _Part:
        if job not in self._parts:
            self._parts[job] = _Part()
            if len(self._parts) > 2 * MAX_PARTS:
                self._lay(*self._parts.popitem(last=False), None)
        return self._parts[job]


def _jobs(jobs: Sequence[int]) -> str:
    return f"{'jobs' if len(jobs) > 1 else 'job'} {', '.join(map(str, jobs))}"
