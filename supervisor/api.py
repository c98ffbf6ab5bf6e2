"""What `import supervisor` offers. All times are whole microseconds after time zero."""

from dataclasses import dataclass, fields
from datetime import UTC, datetime
from os import PathLike
from pathlib import Path
from typing import Literal

from supervisor.files.faults import log_doubts
from supervisor.files.plant import load as plant_file
from supervisor.model.errors import InputError
from supervisor.model.plans.plan import OrderEnd
from supervisor.model.plans.plan import Plan as SearchResult
from supervisor.model.plans.runs import Run, runs_in
from supervisor.model.plans.schedule import Slot
from supervisor.model.plans.set_ups import SetUp, set_ups_in
from supervisor.model.plant import Plant
from supervisor.model.ticks import to_datetime, to_instant
from supervisor.net.exports.controlled import ControlledNet
from supervisor.net.exports.petri import Net
from supervisor.planning.horizon import outlook
from supervisor.planning.solve import solve

__all__ = ["InputError", "Net", "Plan", "Plant", "load_plant", "plan", "synthesise"]


@dataclass(frozen=True, kw_only=True)
class Plan(SearchResult):
    """A plan, with all that `fms plan` says about it."""

    orders: tuple[OrderEnd, ...]
    """Each against its due time, in the order of their first starts."""
    time_zero: datetime
    """In UTC, so that adding a time to it is right on the night that the clocks change."""

    @property
    def slots(self) -> tuple[Slot, ...]:
        return self.schedule.slots

    @property
    def setups(self) -> tuple[SetUp, ...]:
        return tuple(set_ups_in(self.schedule))

    @property
    def moves(self) -> tuple[Run, ...]:
        """With the empty runs, by their starts."""
        return tuple(runs_in(self.schedule))


def load_plant(
    path: str | PathLike[str],
    *,
    orders_file: str | PathLike[str] | None = None,
    maintenance_file: str | PathLike[str] | None = None,
) -> Plant:
    """Read a plant file. Each of the other two files replaces the plant file's own entries.

    Raises InputError with every fault that was found. What is only in doubt is logged as a warning.
    """
    plant = plant_file.load_plant(
        Path(path),
        orders_file=None if orders_file is None else Path(orders_file),
        maintenance_file=None if maintenance_file is None else Path(maintenance_file),
    )
    log_doubts(plant.doubts)
    return plant


def plan(
    plant: Plant,
    *,
    at: datetime | None = None,
    solver: Literal["auto", "milp", "ga"] = "auto",
    time_limit_s: float = 10.0,
    seed: int = 1,
    workers: int | None = None,
    iterations: int | None = None,
) -> Plan:
    """The best plan for the plant's orders on an empty line, as `fms plan` finds it.

    `at` is the moment to plan from; without a time zone it is on the plant's clock. By default the plan
    starts with the shift that is on, or else the next, or now where there are no shifts.
    """
    moment = at or datetime.now(UTC).replace(microsecond=0)
    if moment.tzinfo is None:
        moment = moment.replace(tzinfo=plant.calendar.zone)
    view = outlook(plant, to_instant(moment), whole_shift=at is None)
    log_doubts(view.omissions(plant.calendar.zone))
    best = solve(
        view.problem,
        solver=solver,
        time_limit_s=time_limit_s,
        seed=seed,
        workers=workers,
        iterations=iterations,
    )
    return Plan(
        **{field.name: getattr(best, field.name) for field in fields(best)},
        orders=view.order_ends(best.schedule),
        time_zero=to_datetime(view.zero, UTC),
    )


def synthesise(plant: Plant, plan: Plan) -> Net:
    """The controlled net of a plan for this plant. Played alone, it fires at exactly the plan's times."""
    return ControlledNet(plant.line, plan.schedule).unfold()
