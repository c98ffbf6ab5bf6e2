"""The plan in force, and what it is made from. All of it is frozen, so it can be read beside the control
loop."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain
from typing import NamedTuple

from supervisor.control.maintenance.slots import LiveSlot, MaintenanceView
from supervisor.control.measuring.pace import Pace
from supervisor.control.records import PartOnLine, PlanRecord, SlotKey, Steering, Trip
from supervisor.model.plans.events import operation_of
from supervisor.model.plans.plan import Cost, OrderEnd, Plan
from supervisor.model.plans.problem import Dates, Problem
from supervisor.model.plans.schedule import Move, Schedule
from supervisor.model.shop.carriers import ANYWHERE
from supervisor.model.shop.line import Line
from supervisor.model.shop.orders import OrderKey, OrderStep, Part
from supervisor.model.shop.routes import Route, Visit
from supervisor.model.shop.windows import LineWindows
from supervisor.model.ticks import Instant, Ticks
from supervisor.net.timed.flow.recall import Recall
from supervisor.net.turns import Turns
from supervisor.planning.reach import Obstacle, Reach, Unplanned
from supervisor.planning.waves import Waves


class OpenOperation(NamedTuple):
    """One that is running, or that its machine may have been asked for."""

    part: int
    step: int
    machine: int
    since: Instant
    started: bool
    length: Ticks
    """By the plant file, of the cycles that began then."""
    cycles: int = 1
    later: int = 0
    """The cycles of its lot that follow those."""


class OpenTrip(NamedTuple):
    """One that a carrier makes, or may have been asked for."""

    carrier: int
    part: int | None
    """None for an empty run, or if the part was scrapped."""
    trip: Trip
    since: Instant
    started: bool
    length: Ticks


@dataclass(frozen=True)
class ReplanInput:
    line: Line
    paces: tuple[Pace, ...]
    maintenance: MaintenanceView
    zero: Instant
    now: Instant
    shift_end: Instant | None
    finished: tuple[PartOnLine, ...]
    on_line: tuple[PartOnLine, ...]
    waiting: tuple[Part, ...]
    open_operations: tuple[OpenOperation, ...]
    last_products: tuple[str | None, ...]
    dates: Mapping[OrderKey, Dates]
    """On the wall clock."""
    came_in: Mapping[str, int]
    """The period in which each order with an id came."""
    out: frozenset[int]
    """The machines that the plan must do without, where it can."""
    grace: Ticks
    slack: Ticks
    """How far the line may be from a plan that still counts as true."""
    claims: int
    early_ends: int
    """How many operations have been offered, and how many have ended early."""
    before: PlanRecord
    draining: bool = False
    slots_before: Mapping[SlotKey, Instant] = field(default_factory=dict)
    end_before: Instant = 0
    longest: tuple[Ticks, ...] = ()
    """As in the last plan, unless something has changed that bears on it."""
    changed: bool = True
    """More has happened than a slip."""
    rechoose: bool = False
    """A machine has failed or come back, so the last plan's choice of machines no longer counts."""
    least_gain: float = 0.0
    """The share of the time left, or of the tardiness, that another order must gain."""
    steady: bool = False
    """Fewer changes of product are no reason for another order."""
    known_bound: Ticks = 0
    proposal: "Proposal | None" = None
    routes: Mapping[int, Route] = field(default_factory=dict)
    """As in `Problem`."""
    last_steps: tuple[OrderStep | None, ...] = ()
    stays: Mapping[OrderStep, int] = field(default_factory=dict)
    """Both as in `UnderWay`."""
    setting_up: Mapping[int, Instant] = field(default_factory=dict)
    """By machine: when its set-up by people is due to end."""
    prepared: frozenset[int] = frozenset()
    to_lift: tuple[int, ...] = ()
    """The numbers of the parts that the last plan asked to have lifted out."""
    steering: Mapping[str, Steering] = field(default_factory=dict)
    frozen: Ticks = 0
    settled: int = 0
    """A search has looked at the parts up to this number. Only they can be frozen."""
    open_trips: tuple[OpenTrip, ...] = ()
    carriers_at: Mapping[int, int] = field(default_factory=dict)
    """Where each stood before any open trip."""
    recall: Recall = field(default_factory=Recall, compare=False)
    """Of the plan before."""
    is_forecast: bool = False
    """The plan is only for comparison and is never followed, so the checker need not see it."""

    @cached_property
    def lifted(self) -> frozenset[int]:
        """The numbers of the parts that people have lifted out, and will put back."""
        rows = self.on_line if self.line.handling.carriers else ()
        return frozenset(row.part.number for row in rows if row.place == ANYWHERE)

    @cached_property
    def is_cell(self) -> bool:
        parts = chain((row.part for row in self.on_line), self.waiting)
        return self.line.is_cell or bool(self.routes) or any(part.skipped for part in parts)

    def steps_of(self, part: Part) -> Route:
        return self.routes.get(part.number) or self.line.steps_of(part)

    def plainest(self) -> "ReplanInput":
        """For when the checker has refused a retiming: the file's times, and no choice but the sequence."""
        paces, sequence = (Pace(),) * len(self.paces), PlanRecord(self.before.numbers)
        return replace(self, paces=paces, before=sequence, longest=(), steady=True).on_its_own()

    def on_its_own(self) -> "ReplanInput":
        """Without what would keep an earlier plan in memory."""
        return replace(self, proposal=None, recall=Recall())


@dataclass(frozen=True)
class Draft:
    """One way to go on. Ticks count from `zero`."""

    zero: Instant
    problem: Problem
    """As the planner sees it: with measured times, and with windows that allow for scatter and for grace."""
    schedule: Schedule
    cost: Cost
    is_plain: bool
    """Its dates are the orders' own, and every machine is there. Only then does a bound mean much."""
    windows: LineWindows
    """The fixed ones, as they really are."""
    all_slots: tuple[LiveSlot, ...]
    margins: tuple[Ticks, ...]
    longest: tuple[Ticks, ...]
    """For each machine, the most that a measured length may be. A longer one would never fit its windows."""
    expires: Instant
    """By then it must be retimed, even if the line keeps to it."""
    slots: Mapping[SlotKey, Instant] = field(default_factory=dict)
    """The start of each slot that does not stay put yet."""
    record: PlanRecord = field(default_factory=PlanRecord)
    reach: Reach = field(default_factory=Reach)
    kept_out: Mapping[str, Obstacle] = field(default_factory=dict)
    """The products that need a machine which is closed for long, and when their parts may enter."""
    waves: Waves = ()
    shut_out: Mapping[int, int] = field(default_factory=dict)
    """By number, the parts that may not enter a cell, each with the failed machine that it needs."""
    pinned: Mapping[int, Route] = field(default_factory=dict)
    """By part number, what pins leave of its route."""
    ahead: tuple[int, ...] = ()
    """Once the parts with these numbers have entered, all that were put first have."""
    recall: Recall = field(default_factory=Recall, compare=False)
    """For the next retiming, which works on a copy."""


class Deadlock(NamedTuple):
    circle: tuple[Part, ...]
    """Each waits for a place that the next one holds."""
    lift: tuple[Part, ...]
    """Without these, the others can finish."""


@dataclass(frozen=True)
class ActivePlan:
    given: ReplanInput
    draft: Draft
    lower_bound: Ticks
    least_tardy: bool
    """No plan is less tardy, by a proof."""
    reordered: bool
    """It is another choice than the plan before, and not only other times."""

    queues: tuple[Sequence[int], ...]
    """For each machine, its operations in the schedule."""
    turns: Mapping[int, Turns]
    begun: tuple[int, ...]
    """How many of each queue's operations had begun when the plan was made."""
    position_of: Mapping[int, int]
    """By part number."""
    graces: Mapping[tuple[int, int], Sequence[Instant]]
    """By part number and machine, the starts of the windows that the operation may run into."""

    shown: Schedule
    """With the period's finished parts, and the slots as the crew knows them."""
    shown_before: tuple[int, ...]
    """For each machine, how many operations of finished parts that adds."""
    makespan: Ticks
    orders: tuple[OrderEnd, ...]
    late: tuple[OrderEnd, ...]
    """The orders that are not finished, and will be late; the worst first."""
    tardiness: Ticks
    past_shift_end: int
    awaited: Part | None
    """The first part for whose release the line will stand empty, although other work is at hand."""
    unplanned: tuple[Unplanned, ...] = ()
    without_crew: tuple[LiveSlot, ...] = ()
    setback: str | None = None
    """Why the plan before could not be followed, so that only its sequence was kept."""
    deadlock: Deadlock | None = None
    """This plan lacks the parts to be lifted out, and no part enters under it."""
    failure: str | None = None
    """Why no plan could be made. This one is empty, so nothing starts."""

    @property
    def zero(self) -> Instant:
        return self.draft.zero

    @property
    def problem(self) -> Problem:
        return self.draft.problem

    @property
    def schedule(self) -> Schedule:
        return self.draft.schedule

    @property
    def record(self) -> PlanRecord:
        return self.draft.record

    @property
    def optimal(self) -> bool:
        return self.least_tardy and self.lower_bound >= self.makespan

    def visit(self, operation: int) -> Visit:
        position = self.schedule.position_of[operation]
        return Visit(self.record.numbers[position], operation - self.schedule.firsts[position])

    def operation(self, visit: Visit) -> int | None:
        position = self.position_of.get(visit.part)
        if position is None or visit.step >= len(self.schedule.operations_of(position)):
            return None
        return self.schedule.firsts[position] + visit.step

    def move(self, event: int) -> tuple[int, Move]:
        """The move that this event of `turns` is, with how many of its part's come before it."""
        moves = self.schedule.moves_of(self.schedule.position_of[operation_of(event)])
        return next(pair for pair in reversed(list(enumerate(moves))) if pair[1].event == event)

    def awaited_by(self, visit: Visit) -> Visit | None:
        """For a part that enters by only passing: the last work that was to be over by then, on the machine
        that first works on it."""
        plan, entry = self.schedule, self.operation(visit)
        if entry is None or plan.start_of[entry] < plan.end_of[entry]:
            return None
        steps = plan.operations_of(plan.position_of[entry])
        first_real = next((one for one in steps if plan.start_of[one] < plan.end_of[one]), None)
        queue = () if first_real is None else plan.queue(plan.machine_of[first_real])
        over = bisect_right(queue, plan.start_of[entry], key=plan.end_of.__getitem__)
        earlier = (queue[rank] for rank in reversed(range(over)))
        return next((self.visit(one) for one in earlier if plan.start_of[one] < plan.end_of[one]), None)


class Proposal(NamedTuple):
    """A search's answer to the problem of `base`."""

    base: ActivePlan
    plan: Plan
    whole: bool
    """The search was free to change all of that plan."""

    def proven(self, plan: ActivePlan) -> ActivePlan:
        """A plan for the same problem, with what the search has proven about it."""
        found, tardiness = self.plan, plan.draft.cost.tardiness
        if not (self.whole and self.base.draft.is_plain) or tardiness > found.tardiness:
            return plan
        bound = min(max(plan.lower_bound, found.lower_bound), plan.makespan)
        return replace(plan, lower_bound=bound, least_tardy=found.tardiness_bound >= tardiness)


@dataclass
class Pacing:
    """What replanning asks of dispatch."""

    first_plan_ready: bool = True
    entry_closed_until: Instant = 0
    """No new part enters before this, unless a quick search has answered. That answer puts it back to 0."""
    order_is_void: bool = False
    """A cell has left the plan's order, which may now end in a deadlock. Nothing starts until the next."""
    delays_waived: bool = False
    """An operation has ended early or the problem has changed, so the plan's delays may be too long."""
