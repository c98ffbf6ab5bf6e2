"""The text formats of flow-shop benchmarks: Taillard's, OR-Library's, VRF's, and a bare matrix."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

from supervisor.files.faults import Faults, shown
from supervisor.files.values.numbers import tidy
from supervisor.files.values.times import Notation
from supervisor.model.errors import InputError
from supervisor.model.limits import MAX_MACHINES, MAX_PRODUCTS
from supervisor.model.ticks import Ticks

NumberRows: TypeAlias = Literal["jobs", "machines"]

_NAME = re.compile(r"instance\s+([\w.-]{1,100})", re.IGNORECASE)
_WORD = re.compile(r"[^\W\d_]")
_NUMBER = re.compile(r"[-+]?[0-9.,]+")
SIZE_ADVICE = 'begin an instance with its numbers of jobs and machines, such as "20 5"'


class NumberRow(NamedTuple):
    line: int
    values: list[str]
    captions: tuple[str, ...]
    """The lines of text between the row before and this one."""


@dataclass(frozen=True)
class Instance:
    name: str | None
    jobs: int
    machines: int
    seed: int | None
    line: int
    body: list[NumberRow]
    paired: bool
    """Each time follows its machine's number."""
    by_machine: bool
    """It is in Taillard's format, whose rows are machines."""

    def times(self, rows: NumberRows | None) -> list[tuple[Ticks, ...]]:
        """One tuple for each job. Raises InputError, whose faults name lines but not the file."""
        faults, notation = Faults(), Notation()
        cells = [(row.line, value) for row in self.body for value in row.values]
        by_machine = self._rows(rows) == "machines"
        if self.paired:
            cells = cells[1::2]
        ticks = []
        for line, value in cells:
            try:
                ticks.append(notation.duration(value))
            except ValueError as error:
                faults.add(f"line {line}: {error}")
        faults.raise_any()
        if by_machine:
            return [tuple(ticks[job :: self.jobs]) for job in range(self.jobs)]
        return [tuple(ticks[at : at + self.machines]) for at in range(0, len(ticks), self.machines)]

    def _rows(self, asked: NumberRows | None) -> NumberRows:
        widths = {len(row.values) for row in self.body}
        shown_by_shape: NumberRows | None = None
        if self.paired or (widths == {self.machines} and self.jobs != self.machines):
            shown_by_shape = "jobs"
        elif widths == {self.jobs} and self.jobs != self.machines:
            shown_by_shape = "machines"
        if asked and shown_by_shape and asked != shown_by_shape:
            raise InputError(
                f"line {self.line}: the rows below are {shown_by_shape}, not {asked}; leave out --rows"
            )
        if decided := shown_by_shape or asked:
            return decided
        if self.by_machine or 1 in (self.jobs, self.machines):
            return "machines"
        raise InputError(
            f"line {self.line}: with {self.jobs} jobs and {self.machines} machines, the shape "
            "does not show whether a row is a job or a machine; give --rows jobs or --rows machines"
        )

    @property
    def is_flow(self) -> bool:
        """Whether each job visits the machines in the same order."""
        visited = [value for row in self.body for value in row.values][::2] if self.paired else []
        first = 1 if visited[:1] == ["1"] else 0
        return all(value == str(first + position % self.machines) for position, value in enumerate(visited))


def read_instances(text: str) -> list[Instance]:
    """Raises ValueError, whose sentence names the line but not the file."""
    rows = number_rows(text)
    instances: list[Instance] = []
    for head in rows:
        size = head.values
        if len(size) == 1 and (second := next(rows, None)):
            size = size + second.values
        if not 2 <= len(size) <= 5 or not all(re.fullmatch("[0-9]{1,18}", value) for value in size):
            cause = "is one row more than the instance above it has" if instances else "is not a size"
            raise ValueError(f"line {head.line}: {shown(' '.join(size[:30]))} {cause}; {SIZE_ADVICE}")
        instances.append(_instance(head, [int(value) for value in size], rows))
    if not instances:
        raise ValueError(f"holds no flow-shop instance; {SIZE_ADVICE}")
    return instances


def name_of(head: NumberRow) -> str | None:
    names = [found[1] for caption in head.captions if (found := _NAME.fullmatch(caption))]
    return names[-1] if names else None


def require_size(head: NumberRow, jobs: int, machines: int) -> None:
    for count, limit, counted in ((jobs, MAX_PRODUCTS, "products"), (machines, MAX_MACHINES, "machines")):
        if count > limit:
            raise ValueError(
                f"line {head.line}: {jobs:,} jobs on {machines:,} machines pass the limit of {limit:,} "
                f"{counted}; take a smaller instance"
            )
    if not jobs or not machines:
        raise ValueError(f"line {head.line}: an instance needs a job and a machine; {SIZE_ADVICE}")


def _instance(head: NumberRow, size: list[int], rows: Iterator[NumberRow]) -> Instance:
    jobs, machines = size[:2]
    require_size(head, jobs, machines)
    body: list[NumberRow] = []
    paired, count, needed = False, 0, jobs * machines
    while count < needed:
        row = next(rows, None)
        if row and body and row.captions and row.captions[0][0].isdigit():
            raise ValueError(
                f"after line {body[-1].line}: {shown(row.captions[0])} is not a row of numbers; mend it"
            )
        if row is None or (body and row.captions):
            raise ValueError(
                f"line {body[-1].line if body else head.line}: the instance ends after {count} of the "
                f"{needed} numbers that {jobs} jobs on {machines} machines need; "
                f"check its size on line {head.line}, and that the file is whole"
            )
        # With twice as many jobs as machines, one machine's times may look like pairs by chance.
        if not body or (paired and jobs == 2 * machines and len(body) < machines):
            paired = _is_paired(row.values, jobs, machines)
            needed = 2 * jobs * machines if paired else jobs * machines
        body.append(row)
        count += len(row.values)
    _check_widths(body, (2 * machines,) if paired else (jobs, machines), count - needed)
    taillard = len(size) == 5 or any("processing times" in caption.lower() for caption in body[0].captions)
    seed = size[2] if len(size) > 2 else None
    return Instance(name_of(head), jobs, machines, seed, head.line, body, paired, taillard)


def _is_paired(values: list[str], jobs: int, machines: int) -> bool:
    numbered = any(values[::2] == [str(first + j) for j in range(len(values) // 2)] for first in (0, 1))
    if len(values) == 2 * machines:
        return numbered or jobs != 2 * machines
    # A job's pairs may be wrapped over several lines.
    return numbered and len(values) >= 6 and len(values) not in (jobs, machines)


def _check_widths(body: list[NumberRow], widths: tuple[int, ...], surplus: int) -> None:
    """Rows may be wrapped, but only all alike: one short row and one long would shift times between them."""
    lengths = [len(row.values) for row in body]
    if not surplus and len(set(lengths[:-1])) <= 1 and lengths[0] not in widths and lengths[-1] <= lengths[0]:
        return
    for width in widths:
        period = next((k for k in range(1, min(width, len(body)) + 1) if sum(lengths[:k]) == width), None)
        if period and not surplus and lengths == lengths[:period] * (len(body) // period):
            return
    usual = max(widths, key=lengths.count)
    odd = next((row for row in body if len(row.values) != usual), body[-1])
    raise ValueError(
        f"line {odd.line}: has {len(odd.values)} numbers, but a row of this instance has {usual}; "
        "mend the row, or the size above it"
    )


def number_rows(text: str) -> Iterator[NumberRow]:
    captions: list[str] = []
    for number, line in enumerate(text.split("\n"), 1):
        line = tidy(line.partition("#")[0].replace('"', " ").replace(";", " ")).strip(" ,")
        # Between spaces a comma is a decimal one, unless a space follows it.
        values = (line.replace(", ", " ") if " " in line else line.replace(",", " ")).split()
        words = sum(not _NUMBER.fullmatch(value) for value in values) if _WORD.search(line) else 0
        if any(map(str.isdigit, line)) and (
            not words or (words == 1 and len(values) > 3 and line[0].isdigit())
        ):
            yield NumberRow(number, values, tuple(captions))
            captions = []
        elif words:
            captions.append(line)
