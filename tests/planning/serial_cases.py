"""Small serial problems with their optima, by enumeration and the plain timing rule."""

from dataclasses import replace
from functools import cache
from itertools import permutations

from supervisor.net.timed.timing import schedule
from supervisor.planning.kinds import parts_in
from supervisor.planning.serial.arrays import SerialArrays
from supervisor.planning.serial.best import BestOrder
from supervisor.planning.serial.reduced import reduce
from tests.lines import random_problem
from tests.planning.cases import in_microseconds

WIDE = 1000


def makespan(problem, reduced, order):
    return reduced.scale.moment(schedule(problem, parts_in(order, reduced.given, problem.parts)).makespan)


@cache
def cases(*, plain=False):
    """Each with its arrays and its optimum. `plain` takes the buffers and changeovers away."""
    found = []
    for seed in range(400):
        problem = random_problem(seed, max_parts=7, under_way=seed % 4 == 0)
        if seed % 4 == 1:
            problem = in_microseconds(problem, seed, odd_lengths=seed % 8 == 1 and not plain)
        if plain:
            machines = tuple(replace(machine, buffer=None) for machine in problem.line.machines)
            problem = replace(problem, line=replace(problem.line, machines=machines, changeovers=()))
        if problem.parts:
            reduced = reduce(problem)
            best = min(makespan(problem, reduced, order) for order in set(permutations(reduced.given)))
            found.append((seed, problem, SerialArrays(reduced), best))
    return found


def finish(steps):
    for _ in steps:
        pass


def record_of(arrays):
    record = BestOrder(arrays.reduced)
    arrays.offer(record, arrays.sheet(), arrays.given)
    return record
