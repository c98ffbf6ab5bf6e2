"""What a week with people, tools and pallets has besides: their keys, their absences and new counts."""

from itertools import takewhile

from supervisor.control.commands import maintenance
from supervisor.control.maintenance.stated import FromNow
from supervisor.model.shop.calendar import Basis, Maintenance
from supervisor.model.ticks import DAY, HOUR, MINUTE
from tests.harness.crib import Roster

_WHO = "planner"
_LAID_OUT = 60 * DAY


def give_resources(works, rng):
    """No step takes two of a kind, so any count will do."""
    tables = works.tables
    counts = {"operator": rng.randint(2, 3), "setter": rng.randint(1, 2), "crew": 1}
    counts |= {"fixture": rng.randint(2, 3), "pallet": rng.randint(3, 6)}
    shifts = [shift["name"] for shift in tables["shifts"]]
    for name in rng.sample(["operator", "setter", "fixture"], rng.randint(1, 2)):
        thin = rng.choice(shifts)
        counts[name] = {shift: counts[name] - (shift == thin) for shift in shifts}
    tables["resources"] = [{"name": name, "count": count} for name, count in counts.items()]
    for machine in tables["machines"]:
        machine |= {"needs": "operator"} if rng.random() < 0.4 else {}
        machine |= {"setup_by": "setter"} if rng.random() < 0.6 else {}
    for product in tables["products"]:
        give_tools(works, product, rng)
    crew = rng.choice(["crew", "setter"])
    for window in (window for window in tables["maintenance"] if window["machine"] != "*"):
        window["needs"] = "crew" if "duration" in window else crew
    tables["maintenance"].append({"machine": "operator", "start": "12:00", "end": "12:30", "count": 1})


def give_tools(works, product, rng):
    product |= {"holds": "pallet"} if rng.random() < 0.6 else {}
    holding = rng.choice([0, 0.6])
    for step in product.get("route", ()):
        step |= {"holds": ["fixture"]} if rng.random() < holding else {}
        is_work = any(step["times"].values())
        step |= {"needs": ["setter"]} if rng.random() < 0.04 and is_work else {}
        step |= {"setup": works.cycle_s} if rng.random() < 0.08 and is_work else {}


def roster_of(plant, start):
    calendar, line = plant.calendar, plant.line
    shifts = takewhile(lambda shift: shift.start < start + _LAID_OUT, calendar.shifts_from(start))
    roster = Roster(line.resources, [(shift.name, shift.start, shift.end) for shift in shifts])
    for entry in (entry for entry in plant.maintenance if line.resources and not entry.duration):
        for name in {*entry.needs, *entry.machines} & {resource.name for resource in line.resources}:
            for since, until, _ in calendar.occurrences(entry, 0, start, start + _LAID_OUT):
                roster.away(name, entry.count or 1, since, until)
    return roster


class ResourceEdits:
    """For a desk."""

    def _edit_absence(self):
        rng, start = self._rng, self._rng.choice([0, 0, 10 * MINUTE, 3 * HOUR])
        name, end = (
            rng.choice(["operator", "setter", "fixture", "pallet"]),
            start + rng.randint(5, 90) * MINUTE,
        )

        def enter(core, now):
            present = next(one.count for one in core.site.line.resources if one.name == name)
            count = rng.choice([None, 1, rng.randint(1, present)])
            window = Maintenance((name,), Basis.ZERO, 0, 0, count=count)
            edit = maintenance.adding(core, window, (FromNow(start), FromNow(end)), now)
            maintenance.apply(core, edit, _WHO, now)
            self.world.crib.roster.away(name, count or present, now + start, now + end)
            self.world.counts["absences"] += 1

        yield from self._command(enter)

    def _edit_count(self):
        if self._editing:
            return
        self._editing = True
        row = self._works.tables["resources"][-1]
        before, row["count"] = row["count"], self._rng.randint(2, 6)
        self.world.crib.roster.recount(row["name"], max(before, row["count"]), self._time.now)
        yield from self._reload()
        yield from self._rest(3)
        while self.daemon.core is None:
            yield MINUTE
        self.world.crib.roster.recount(row["name"], row["count"], self._time.now)
        self.world.counts["lower counts"] += row["count"] < before
        self._editing = False

    def _edit_slots_for_one_crew(self):
        machines = self._rng.sample(range(len(self.world.floor.plcs)), 2)
        for machine in machines:
            yield from self._ask_for_a_slot(machine, ("crew",))
