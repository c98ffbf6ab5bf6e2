"""The manual's rules for people, tools and pallets, tick by tick. They too share no code with the planner."""

from collections import Counter
from typing import NamedTuple

from tests.planning.by_the_rules import _with, best_plan
from tests.planning.cell_rules import CellRules


class Use(NamedTuple):
    """One unit. A floor lists them in the order of their taking."""

    name: str
    holder: int | None
    """A part that has not said yet when it gives it back."""
    end: int | None
    must_stay: bool
    """It is held, and was taken in this plan."""


def best_plan_with_tools(problem, at_most):
    return best_plan(problem, at_most, ToolRules)


class ToolRules(CellRules):
    def __init__(self, problem):
        super().__init__(problem)
        self.counts = {resource.name: resource.count for resource in problem.line.resources}
        self.needs, self.holds = [], []
        for part, route in zip(self.parts, self.routes, strict=True):
            product = next(one for one in problem.line.products if one.name == part.product)
            steps = product.route[part.skipped :] or [None] * len(route)
            self.needs.append([Counter(step.needs if step else ()) for step in steps])
            holds = [Counter((*product.holds, *(step.holds if step else ()))) for step in steps]
            self.holds.append([*holds, Counter()])

    def place_slots(self, ranges):
        super().place_slots(ranges)
        names, problem = list(self.counts), self.problem
        self.away = Counter()
        for name, absences in zip(names, problem.absences, strict=False):
            for start, end, away, _ in absences:
                self.away.update({(name, tick): away for tick in range(start, end)})
        crews = Counter(
            (names[crew], tick)
            for span, starts, needs in zip(problem.slots, ranges, problem.slot_needs, strict=False)
            for crew in needs
            for tick in range(starts[-1], starts[0] + span.duration)
        )
        self.away += crews
        begun, now = self.opening().uses, problem.under_way.now
        self.has_crews = all(self.is_there(begun, name, 0, tick) for name, tick in crews if tick >= now)

    def is_there(self, uses, name, wanted, tick):
        taken = sum(use.name == name and (use.end is None or use.end > tick) for use in uses)
        return taken + self.away[name, tick] + wanted <= self.counts[name]

    def opening(self):
        floor, state, uses = super().opening(), self.problem.under_way, ()
        for k, row in enumerate(self.placed):
            step = len(row.starts) - 1
            uses += tuple(
                Use(name, k, None, False)
                for name in (self.holds[k][step - 1] & self.holds[k][step]).elements()
            )
            uses = self.after(uses, k, step, row.machines[-1], row.ends[-1], is_planned=False)
        uses += tuple(Use(self.machines[m].setup_by, None, end, False) for m, end in state.setting_up.items())
        free = tuple(max(was, state.setting_up.get(m, 0)) for m, was in enumerate(floor.free))
        return floor._replace(free=free, uses=uses, set_for=(None,) * len(free))

    def taken(self, k, step, machine):
        """What it needs, and what it begins to hold."""
        needs = self.needs[k][step] + Counter(self.machines[machine].needs)
        return needs, self.holds[k][step] - self.holds[k][step - 1]

    def after(self, uses, k, step, machine, end, *, is_planned=True):
        needs, holds = self.taken(k, step, machine)
        uses = [*uses, *(Use(name, k, None, is_planned) for name in holds.elements())]
        for name in (self.holds[k][step] - self.holds[k][step + 1]).elements():
            last = max(i for i, use in enumerate(uses) if use[:2] == (name, k))
            uses[last] = uses[last]._replace(holder=None, end=end)
        return (*uses, *(Use(name, None, end, False) for name in needs.elements()))

    def next_floors(self, floor):
        for later in (*super().next_floors(floor), *self.set_ups(floor), *self.waits(floor)):
            ends = [use.end for use in later.uses if use.end] if self.is_over(later) else []
            if self.has_crews and self.holds_stay(later.uses, floor, max([later.clock, *ends]), later.clock):
                yield later._replace(
                    uses=tuple(use for use in later.uses if use.end is None or use.end > later.clock)
                )

    def holds_stay(self, uses, before, until, clock):
        """Those that are not among the floor `before`'s were taken at `clock`."""
        return all(
            self.is_there(uses[:index], use.name, 1, tick)
            for index, use in enumerate(uses)
            if use.must_stay
            for tick in range(
                before.clock if index < len(before.uses) else clock, min(until, use.end or until)
            )
        )

    def waits(self, floor):
        """Doing nothing until more of what parts hold go away may be better than taking it now."""
        held = {name for holds in self.holds for step in holds for name in step}
        ticks = [t for (name, t), away in self.away.items() if name in held and away > self.away[name, t - 1]]
        if later := [tick for tick in ticks if tick > floor.clock]:
            yield floor._replace(clock=min(later), free=tuple(max(free, min(later)) for free in floor.free))

    def set_ups(self, floor):
        for k, where in enumerate(floor.parts):
            for step, (ways, *_) in enumerate(self.steps_left(floor, k), where.steps_begun):
                for machine in ways if (k, step) not in floor.set_for else ():
                    setter, length = self.machines[machine].setup_by, self.change(floor, k, step, machine)
                    if not setter or not length or floor.set_for[machine]:
                        continue
                    parts = self.with_room(floor, k if step == where.steps_begun else None, machine)
                    if parts:
                        start, end = self.with_tools(
                            floor, machine, Counter([setter]), floor.free[machine], length
                        )
                        yield floor._replace(
                            parts=tuple(parts),
                            free=tuple(
                                end if m == machine else max(was, start) for m, was in enumerate(floor.free)
                            ),
                            uses=(*floor.uses, Use(setter, None, end, False)),
                            set_for=_with(floor.set_for, machine, (k, step)),
                            clock=start,
                        )

    def started(self, floor, k, machine):
        step = floor.parts[k].steps_begun
        by_people = self.machines[machine].setup_by and self.change(floor, k, step, machine)
        if floor.set_for[machine] != ((k, step) if by_people or (k, step) in floor.set_for else None):
            return None
        for name, wanted in sum(self.taken(k, step, machine), Counter()).items():
            if sum(use.name == name and use.end is None for use in floor.uses) + wanted > self.counts[name]:
                return None
        later = super().started(floor, k, machine)
        return later and later._replace(
            uses=self.after(floor.uses, k, step, machine, later.free[machine]),
            set_for=_with(floor.set_for, machine, None),
        )

    def timed(self, floor, k, machine, ready):
        step = floor.parts[k].steps_begun
        (needs, holds), (time, per_cycle, _) = self.taken(k, step, machine), self.routes[k][step][0][machine]
        lead = 0 if self.machines[machine].setup_by else self.change(floor, k, step, machine)
        while True:
            start, end = self.with_tools(
                floor, machine, needs, ready, time and lead + self.problem.line.overhead + time
            )
            if all(self.is_there(floor.uses, name, wanted, start) for name, wanted in holds.items()):
                break
            ready = start + 1
        for _ in range(per_cycle, self.parts[k].pieces if time else 0, per_cycle):
            end = self.with_tools(floor, machine, needs, end, time)[1]
        return start, end

    def with_tools(self, floor, machine, needs, ready, length):
        while True:
            start, end = self.fit(machine, ready, length)
            in_use = Counter(use.name for use in floor.uses if use.end is None or use.end > start)
            if all(
                in_use[name] + wanted <= self.counts[name]
                and all(self.is_there(floor.uses, name, wanted, tick) for tick in range(start, end))
                for name, wanted in needs.items()
            ):
                return start, end
            ready = start + 1
