"""The best plan and the best bounds so far, which all methods of one search share."""

import threading
from functools import cached_property

from supervisor.model.plans.plan import Cost, cost
from supervisor.model.plans.problem import Problem
from supervisor.model.plans.schedule import MOVE_WIDTH, Move, Schedule
from supervisor.model.ticks import FOREVER, Ticks
from supervisor.net.timed.timing import given_schedule
from supervisor.planning.bounds.grain import grain
from supervisor.planning.bounds.quick import quick_bounds
from supervisor.planning.kinds import suits_flow_searches
from supervisor.planning.waves import Waves, wave_ends, waves_of

NO_HORIZON = 2 * FOREVER - 1


class Record:
    """It starts with the plan given, and with the quick bounds."""

    def __init__(self, problem: Problem, *, in_waves: bool = True) -> None:
        self.problem = problem
        self.given = self.schedule = given_schedule(problem)
        self._given_cost = self.cost = cost(problem, self.given)
        self._found_rank: tuple[int, ...] | None = None
        self._in_waves = in_waves
        self._is_cell = not suits_flow_searches(problem)
        self.horizon = problem.horizon if self.given.makespan <= problem.horizon else NO_HORIZON
        self.tardiness_bound = self.makespan_bound = 0
        self._grain, self._lock = grain(problem), threading.Lock()
        tardiness, makespan = quick_bounds(problem)
        self.prove(tardiness=tardiness, makespan=makespan)

    @cached_property
    def waves(self) -> Waves:
        """Only a search needs them, and the first plan does not wait for that."""
        return waves_of(self.problem) if self._in_waves else ()

    @cached_property
    def _given_rank(self) -> tuple[int, ...]:
        return self._rank_of(self.given, self._given_cost)

    @property
    def _rank(self) -> tuple[int, ...]:
        return self._found_rank or self._given_rank

    def offer(self, schedule: Schedule, known_cost: Cost | None = None) -> None:
        """Keeps it only if it is strictly better, so that a tie never reshuffles a line."""
        found = known_cost or cost(self.problem, schedule)
        rank = self._rank_of(schedule, found)
        with self._lock:
            if rank < self._rank and found.makespan <= self.horizon:
                self.schedule, self.cost, self._found_rank = schedule, found, rank

    def would_take(self, found: Cost, waves: Ticks, parts: Ticks, moves: int) -> bool:
        """A cell's plan of this cost, these sums of the ends of its waves and of its parts, and moves."""
        rank = found.tardiness, found.makespan, waves if self.waves else 0, found.changes, parts, moves
        return rank < self._rank and found.makespan <= self.horizon

    def _rank_of(self, schedule: Schedule, found: Cost) -> tuple[int, ...]:
        """Of a cell's plans that are equal otherwise, the best has the least waits, and then moves."""
        parts = sum(schedule.part_ends) if self._is_cell else 0
        waves, moves = sum(wave_ends(self.waves, schedule)), len(schedule.carried) // MOVE_WIDTH
        moves -= sum(schedule.carried[Move._fields.index("is_empty") :: MOVE_WIDTH])
        return found.tardiness, found.makespan, waves, found.changes, parts, moves

    def prove(self, *, tardiness: int = 0, makespan: Ticks = 0) -> None:
        """The makespan need hold only for plans that are at most as tardy as the best."""
        with self._lock:
            self.tardiness_bound = max(self.tardiness_bound, tardiness)
            self.makespan_bound = max(self.makespan_bound, makespan + -makespan % self._grain)

    def prove_best(self) -> None:
        self.prove(tardiness=self.cost.tardiness, makespan=self.cost.makespan)

    def read(self) -> tuple[Schedule, Cost, int, Ticks]:
        """The plan, its cost and the two bounds, all of one moment."""
        with self._lock:
            return self.schedule, self.cost, self.tardiness_bound, self.makespan_bound

    @property
    def proven(self) -> bool:
        return self.cost[:2] <= (self.tardiness_bound, self.makespan_bound)
