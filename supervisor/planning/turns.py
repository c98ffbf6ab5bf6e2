"""Shares the time limit and the cores among the methods of one search.

A method is a generator that yields after each step of a few milliseconds. So no method reads a clock to
stop, and the same steps in the same order give the same plan.
"""

import threading
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from typing import TypeAlias

Steps: TypeAlias = Generator[None, None, None]

_FIRST_ROUND_STEPS, _GROWTH = 8, 3


@dataclass(frozen=True)
class Budget:
    deadline: float
    """On the monotonic clock."""
    least_s: float = 0.0
    """On a very large line the preparations take long. The search then still gets this much time."""
    seed: int = 1
    workers: int = 1
    iterations: int | None = None
    """The step at which to end. With a value, the clock decides nothing but the deadline."""
    taken: list[int] = field(default_factory=lambda: [0])
    """The count of steps, which the parts of one budget share."""

    def clock(self) -> float:
        """What a method paces itself by: seconds, or steps where the search must be repeatable."""
        return time.monotonic() if self.iterations is None else self.taken[0]

    def left(self) -> float:
        """On that clock."""
        return (self.deadline if self.iterations is None else self.iterations) - self.clock()

    def seconds_left(self) -> float:
        return self.deadline - time.monotonic()

    def part(self, share: float) -> "Budget":
        """A budget with this share of the time that is left."""
        steps = None if self.iterations is None else self.taken[0] + round(share * self.left())
        deadline = time.monotonic() + share * self.seconds_left()
        return replace(self, deadline=deadline, least_s=0.0, iterations=steps)

    def prepared(self) -> "Budget":
        return replace(self, deadline=max(self.deadline, time.monotonic() + self.least_s))


def rounds(budget: Budget) -> Iterator[tuple[Iterator[float], bool]]:
    """For each round of an annealing: how far it has cooled at each step, and whether it is the last.

    Each is longer than the one before, and the last ends on time.
    """
    yield iter([0.0]), False
    steps, took = _FIRST_ROUND_STEPS, 0.0
    while budget.left() >= took * _GROWTH * (1 + _GROWTH / 2):
        began = budget.clock()
        yield (step / steps for step in range(1, steps + 1)), False
        steps, took = steps * _GROWTH, budget.clock() - began
    length = max(budget.left(), 1e-3)
    yield (min(1.0, 1 - left / length) for left in iter(budget.left, None)), True


@dataclass
class SearchMethod:
    steps: Steps
    share: float = 1.0
    used: float = 0.0
    """Seconds, or steps where the search must be repeatable, divided by the share."""


@dataclass(frozen=True)
class TimeSharing:
    budget: Budget
    stop: threading.Event
    between: Callable[[], None]
    """Runs between steps, in the calling thread only."""

    def part(self, share: float) -> "TimeSharing":
        return replace(self, budget=self.budget.part(share))

    def take(
        self, methods: Sequence[SearchMethod], until: Callable[[], bool], budget: Budget | None = None
    ) -> None:
        """Steps the method that is furthest behind its share, within the budget or this part of it."""
        _take(methods, budget or self.budget, lambda: until() or self.stop.is_set(), self.between)


def _take(
    methods: Sequence[SearchMethod], budget: Budget, finished: Callable[[], bool], between: Callable[[], None]
) -> None:
    waiting, lock, over = list(methods), threading.Lock(), threading.Event()

    def work(after_step: Callable[[], None]) -> None:
        try:
            while not over.is_set() and not finished() and time.monotonic() < budget.deadline:
                began = time.monotonic()
                with lock:
                    if not waiting or budget.left() <= 0:
                        return
                    budget.taken[0] += 1
                    method = waiting.pop(min(range(len(waiting)), key=lambda k: waiting[k].used))
                try:
                    next(method.steps)
                except StopIteration:
                    continue
                method.used += (time.monotonic() - began if budget.iterations is None else 1) / method.share
                with lock:
                    waiting.append(method)
                after_step()
        except BaseException:
            over.set()
            raise

    others = min(budget.workers, len(methods)) - 1
    try:
        with ThreadPoolExecutor(max(others, 1), "planner") as pool:
            try:
                running = [pool.submit(work, lambda: None) for _ in range(others)]
                work(between)
                for future in running:
                    future.result()
            finally:
                over.set()
    finally:
        for method in methods:
            method.steps.close()
