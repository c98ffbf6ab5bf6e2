"""The text formats of job-shop benchmarks: a row of `machine time` pairs for each job, and `.fjs`."""

import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple, TypeAlias

from supervisor.files.benchmarks.flow_shop import SIZE_ADVICE, NumberRow, name_of, number_rows, require_size
from supervisor.files.faults import shown
from supervisor.files.values.times import Notation
from supervisor.model.limits import MAX_STEPS
from supervisor.model.shop.routes import Route, Step, Way
from supervisor.model.ticks import Ticks

_Pairs: TypeAlias = list[tuple[int, str]]
"""The machines that can do one step, as the file numbers them, each with its time."""
_WHOLE = re.compile("[0-9]{1,9}")


class JobShop(NamedTuple):
    name: str | None
    machines: int
    routes: list[Route]
    travel: tuple[tuple[Ticks, ...], ...] = ()
    """With vehicles. Its first row and column are for the station at which all start."""


def read_job_shops(text: str, *, flexible: bool) -> list[JobShop]:
    """Raises ValueError, whose sentence names the line but not the file."""
    rows, shops = number_rows(text), list[JobShop]()
    for head in rows:
        size = head.values
        if flexible and shops and size[0] == "0" and not shops[-1].travel:
            count = shops[-1].machines + 1
            shops[-1] = shops[-1]._replace(travel=_travel([head, *islice(rows, count - 1)], count))
            continue
        if not 2 <= len(size) <= 3 or not all(map(_WHOLE.fullmatch, size[:2])):
            cause = "is one row more than the instance above it has" if shops else "is not a size"
            raise ValueError(f"line {head.line}: {shown(' '.join(size[:30]))} {cause}; {SIZE_ADVICE}")
        jobs, machines = int(size[0]), int(size[1])
        require_size(head, jobs, machines)
        body = list(islice(rows, jobs))
        if len(body) < jobs:
            raise ValueError(
                f"line {(body or [head])[-1].line}: the instance ends after {len(body)} of its {jobs} jobs; "
                f"check its size on line {head.line}, and that the file is whole"
            )
        steps = [list(_flexible_steps(row) if flexible else _plain_steps(row)) for row in body]
        numbers = {machine for job in steps for pairs in job for machine, _ in pairs}
        first = int(0 not in numbers and (flexible or machines in numbers))
        routes = [
            _route(row, job, range(first, first + machines)) for row, job in zip(body, steps, strict=True)
        ]
        shops.append(JobShop(name_of(head), machines, routes))
    if not shops:
        raise ValueError(f"holds no instance; {SIZE_ADVICE}")
    return shops


def has_a_route(text: str) -> bool:
    """Whether some row can only be a job that takes the machines in an order of its own."""
    machines = 0
    for row in number_rows(text):
        if len(row.values) == 2 and _WHOLE.fullmatch(row.values[1]) and (row.captions or not machines):
            machines = int(row.values[1])
        elif len(row.values) % 2 == 0 and all(map(_WHOLE.fullmatch, row.values[::2])):
            visited = [int(value) for value in row.values[::2]]
            in_turn = visited[0] <= 1 and visited == [*range(visited[0], visited[0] + len(visited))]
            if max(visited) <= machines and not in_turn:
                return True
    return False


def _travel(rows: list[NumberRow], count: int) -> tuple[tuple[Ticks, ...], ...]:
    advice = f"give {count} rows of {count} times: for the load station, and then for each machine"
    table = []
    for index, row in enumerate(rows):
        if len(row.values) != count:
            raise ValueError(f"line {row.line}: has {len(row.values)} travel times; {advice}")
        try:
            table.append(tuple(map(Notation().duration, row.values)))
        except ValueError as error:
            raise ValueError(f"line {row.line}: {error}") from None
        if table[-1][index]:
            raise ValueError(f"line {row.line}: has travel from a place to itself; write 0 there")
    if len(rows) < count:
        raise ValueError(f"line {rows[-1].line}: the travel table ends after {len(rows)} rows; {advice}")
    return tuple(table)


def _plain_steps(row: NumberRow) -> Iterator[_Pairs]:
    if len(row.values) % 2:
        raise ValueError(
            f"line {row.line}: has {len(row.values)} numbers; give a machine and a time for each step, or "
            "name a flexible job shop's file .fjs"
        )
    for machine, time in zip(row.values[::2], row.values[1::2], strict=True):
        yield [(_whole(row, machine), time)]


def _flexible_steps(row: NumberRow) -> Iterator[_Pairs]:
    """The number of steps, and for each the number of machines and then their pairs."""
    values = iter(row.values)

    def take() -> str:
        if (value := next(values, None)) is None:
            raise ValueError(f"line {row.line}: ends inside a step; check its counts of steps and machines")
        return value

    for _ in range(_whole(row, take())):
        yield [(_whole(row, take()), take()) for _ in range(_whole(row, take()))]
    if next(values, None) is not None:
        raise ValueError(
            f"line {row.line}: goes on after its last step; check its counts of steps and machines"
        )


def _route(row: NumberRow, steps: list[_Pairs], machines: range) -> Route:
    if not 1 <= len(steps) <= MAX_STEPS:
        raise ValueError(
            f"line {row.line}: has {len(steps):,} steps; give from 1 to the limit of {MAX_STEPS} steps"
        )
    route, notation = [], Notation()
    for position, pairs in enumerate(steps, 1):
        place = f"line {row.line}, step {position}"
        if unknown := [machine for machine, _ in pairs if machine not in machines]:
            raise ValueError(
                f"{place}: there is no machine {unknown[0]}; use {machines[0]} to {machines[-1]}"
            )
        try:
            ways = {Way(machine - machines[0], notation.duration(time)) for machine, time in pairs}
            route.append(Step(tuple(sorted(ways))))
        except ValueError as error:
            raise ValueError(f"{place}: {error}") from None
    return tuple(route)


def _whole(row: NumberRow, value: str) -> int:
    if not _WHOLE.fullmatch(value):
        raise ValueError(f"line {row.line}: {shown(value)} is no machine or count; write a whole number")
    return int(value)
