"""A cell without a plan: the part that has waited longest starts, if the banker's test allows it."""

from supervisor.model.plans.problem import Problem
from supervisor.model.plans.schedule import Schedule
from supervisor.model.ticks import FOREVER, Ticks
from supervisor.net.timed.rule import trial_of
from supervisor.net.timed.timer import Option, Setting, Timer


def first_come_first_served(problem: Problem) -> Schedule:
    """`problem` has the real times. Knowing them helps it only to choose among a step's free machines, and to
    keep out of windows. Parts enter in the order of the file, and none is parked."""
    routes = [problem.steps_of(part) for part in problem.parts]
    timer = Timer(problem, Setting(problem.parts, routes, problem.windows, problem.absences, None, {}))
    left, now = list(range(len(routes))), 0
    while left:
        timer.free = [max(free, now) for free in timer.free]
        soonest = FOREVER
        for position in sorted(left, key=timer.ready.__getitem__):
            soonest = min(soonest, _start_or_wait(timer, position, now))
            if soonest == now:
                break
        if soonest == FOREVER:
            raise RuntimeError("first come first served has ended in a deadlock")
        left, now = [position for position in left if timer.has_steps_left(position)], soonest
    return timer.result(())


def _start_or_wait(timer: Timer, position: int, now: Ticks) -> Ticks:
    """Gives `now` if the part has started, or else when it might."""
    if timer.ready[position] > now:
        return timer.ready[position]
    waits_since = timer.ready[position]
    if timer.carriers:
        # No move may begin in the past.
        timer.ready[position] = now
    soonest = FOREVER
    options = filter(None, (timer.option(position, way) for way in timer.ways(position)))
    for option in sorted(options, key=lambda option: option.start):
        if _begins(option) > now:
            soonest = min(soonest, _begins(option))
        elif trial_of(timer).is_safe_after(position, timer.reached[position], option.way.machine):
            timer.take(position, option)
            return now
    timer.ready[position] = waits_since
    return soonest


def _begins(option: Option) -> Ticks:
    """With its move or its set-up."""
    return option.trip.move.start if option.trip else option.task.start if option.task else option.start
