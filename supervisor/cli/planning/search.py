"""A search as a person at a terminal sees it: progress on stderr, and Ctrl-C for the best so far."""

import shutil
import signal
import sys
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager, redirect_stdout
from dataclasses import replace

import typer

from supervisor.model.plans.plan import Plan
from supervisor.model.plans.problem import Problem
from supervisor.model.ticks import Ticks, units_text
from supervisor.planning.solve import is_first_cell, solve
from supervisor.planning.warm import warm_in_the_background

_TICK_S = 0.1
_QUIET_S = 1.0
"""A search that ends sooner shows no progress."""
_LOG_EVERY_S = 5.0
_PATIENCE_S = 2.0
"""How long a solver has to stop after Ctrl-C."""
_GRACE_S = 2.0
"""For this long after an interrupted search, another Ctrl-C does not cost the user the plan."""
_HURRIED_S = 2.0
"""Who allows no more than this for a search does not want to wait for all of a cell's kernels."""


class ProgressLine:
    """One line that is redrawn on a terminal; a line every few seconds in a log."""

    def __init__(self, time_unit: Ticks, time_limit_s: float) -> None:
        self.best: Plan | None = None
        self._time_unit, self._time_limit_s = time_unit, time_limit_s
        self._on_terminal = sys.stderr.isatty()
        self._since = time.monotonic()
        self._due_s = _QUIET_S

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._since

    def found(self, plan: Plan) -> None:
        self.best = plan
        self._since = time.monotonic() - plan.seconds

    def compiling(self) -> None:
        self.say("Compiling the planner. This happens once, and takes under a minute.")

    def draw(self) -> None:
        # Until the first plan the solver is loading or compiling, and the time limit has not begun.
        if (best := self.best) is None or self.seconds < self._due_s:
            return
        makespan, bound = (units_text(t, self._time_unit) for t in (best.makespan, best.lower_bound))
        late = f"tardiness {units_text(best.tardiness, self._time_unit)}, " if best.tardiness else ""
        words = (
            f"Searching, {min(self.seconds, self._time_limit_s):.0f} of {self._time_limit_s:g} s: "
            f"{late}makespan {makespan}, lower bound {bound}"
        )
        if self._on_terminal:
            self._overwrite(f"{words}. Ctrl-C stops."[: shutil.get_terminal_size().columns - 1])
        else:
            self._due_s = self.seconds + _LOG_EVERY_S
            self.say(words)

    def say(self, sentence: str) -> None:
        self.clear()
        print(sentence, file=sys.stderr)

    def clear(self) -> None:
        if self._on_terminal:
            self._overwrite("")

    def _overwrite(self, line: str) -> None:
        print(f"\r\x1b[K{line}", end="", file=sys.stderr, flush=True)


@contextmanager
def _ctrl_c() -> Iterator[list[int]]:
    """Notes each press. The handler takes no lock, because a second press may interrupt it."""
    presses: list[int] = []
    before = signal.signal(signal.SIGINT, lambda number, _: presses.append(number))
    try:
        yield presses
    finally:
        deaf_until = time.monotonic() + _GRACE_S

        def after_the_grace(*_: object) -> None:
            if time.monotonic() >= deaf_until:
                raise KeyboardInterrupt

        signal.signal(signal.SIGINT, after_the_grace if presses else before)


def search(
    problem: Problem,
    time_unit: Ticks,
    solver: str,
    time_limit_s: float,
    seed: int,
    workers: int | None,
    iterations: int | None,
) -> Plan:
    progress, stop = ProgressLine(time_unit, time_limit_s), threading.Event()
    outcome: Future[Plan] = Future()
    is_hurried = solver == "auto" and iterations is None and 0 < time_limit_s <= _HURRIED_S
    by_rules_only = is_hurried and is_first_cell(problem)

    def work() -> None:
        try:
            plan = solve(
                problem,
                solver=solver,
                time_limit_s=time_limit_s,
                seed=seed,
                workers=workers,
                iterations=iterations,
                on_plan=progress.found,
                on_compile=progress.compiling,
                stop=stop,
                by_rules_only=by_rules_only,
            )
        except Exception as error:
            outcome.set_exception(error)
        else:
            outcome.set_result(plan)

    # Python hears a signal only in the main thread, and only between calls into compiled code.
    # What a solver's library prints is no part of the result.
    with _ctrl_c() as presses, redirect_stdout(sys.stderr):
        try:
            threading.Thread(target=work, name="search").start()
            while not presses and wait([outcome], _TICK_S).not_done:
                progress.draw()
        finally:
            stop.set()
            wait([outcome], _PATIENCE_S)
            progress.clear()
    if outcome.done():
        best = outcome.result()
    elif progress.best is not None:
        best = replace(progress.best, seconds=min(progress.seconds, time_limit_s))
    else:
        progress.say("Stopped before there was a plan.")
        raise typer.Exit(130)
    if presses:
        progress.say("Stopped. This is the best plan so far.")
    if by_rules_only:
        progress.say(
            "To answer sooner, this first plan was searched by priority rules alone. "
            "Plan again for the whole search, which may find a better one."
        )
        _compile_the_rest(progress)
    return best


def _compile_the_rest(progress: ProgressLine) -> None:
    try:
        warm_in_the_background()
    except OSError as error:
        progress.say(f"The rest of the planner could not be compiled now ({error}). The next plan does it.")
    else:
        progress.say("The rest of the planner is being compiled in the background, for about a minute.")
