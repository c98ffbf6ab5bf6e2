"""The Gantt chart for a terminal. Colour only repeats what the characters say."""

import string
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import count

from rich.cells import cell_len, set_cell_size
from rich.text import Text

from supervisor.model.line import Line
from supervisor.model.schedule import Operation, Schedule
from supervisor.model.text import printable
from supervisor.model.ticks import Ticks
from supervisor.model.windows import LineWindows, Window

WINDOW, IDLE, WORK = "#", ".", "="
_COLOURS = ("cyan", "yellow", "magenta", "green", "blue", "red")
_NARROWEST_BAR = len("[A]")


@dataclass(frozen=True)
class Axis:
    start: Ticks
    steps: Sequence[Ticks]
    """The round distances between two marks, shortest first."""
    label: Callable[[Ticks], str]
    phase: Ticks = 0
    """A moment that gets a mark, whatever the step."""


@dataclass(frozen=True)
class _Scale:
    start: Ticks
    span: Ticks
    cells: int

    def edge(self, moment: Ticks) -> int:
        """The nearest boundary between two cells."""
        return (2 * (moment - self.start) * self.cells + self.span) // (2 * self.span)

    def shares(self, start: Ticks, end: Ticks) -> Iterator[tuple[int, int]]:
        """The cells that [start, end) touches, each with its part of it. A whole cell counts `span`."""
        left, right = (min(max(t - self.start, 0), self.span) * self.cells for t in (start, end))
        for cell in range(left // self.span, -(-right // self.span)):
            yield cell, min(right, (cell + 1) * self.span) - max(left, cell * self.span)


def draw(line: Line, timetable: Schedule, windows: LineWindows, axis: Axis, width: int) -> list[Text]:
    """A row for each machine, the time axis and the key. No row is wider than `width`."""
    names = [printable(machine.name) for machine in line.machines]
    margin = min(max(map(cell_len, names)), width // 4)
    scale = _Scale(axis.start, max(timetable.makespan - axis.start, 1), max(width - margin - 1, 1))
    work: list[list[Operation]] = [[] for _ in names]
    for operation in timetable.operations():
        if operation.end > operation.start:
            work[operation.machine].append(operation)
    shown = [[w for w in row if w.end > axis.start and w.start < timetable.makespan] for row in windows]
    marks = _marks(list(dict.fromkeys(part.product for part in timetable.parts)))
    roomy = all(scale.edge(o.end) - scale.edge(o.start) >= _NARROWEST_BAR for row in work for o in row)
    rows = []
    for name, operations, closed in zip(names, work, shown, strict=True):
        cells = (_bars if roomy else _strip)(operations, closed, marks, scale)
        rows.append(Text.assemble(_shortened(name, margin), " ", *cells))
    rows.append(Text(" " * (margin + 1) + _ruler(axis, scale)))
    return [*rows, Text(), *_key(marks, any(shown), width)]


def _marks(products: Sequence[str]) -> dict[str, Text]:
    """A character for each product: its initial if no two share one, else the next in the alphabet."""
    letters: Sequence[str] = [product[:1].upper() for product in products]
    if len(set(letters) & set(string.ascii_uppercase)) < len(products):
        letters = string.ascii_uppercase + string.ascii_lowercase
    if len(letters) < len(products):
        return {product: Text(WORK) for product in products}
    return {
        product: Text(
            letters[k], product.lower() if product.lower() in _COLOURS else _COLOURS[k % len(_COLOURS)]
        )
        for k, product in enumerate(products)
    }


def _bars(
    operations: Sequence[Operation], windows: Sequence[Window], marks: Mapping[str, Text], scale: _Scale
) -> list[Text]:
    """Each operation is a bar with the fullest name that fits."""
    cells = _strip((), windows, marks, scale)
    for part, _, start, end in reversed(operations):
        left, right, mark = scale.edge(start), scale.edge(end), marks[part.product]
        room = right - left - 2
        name = next(n for n in map(printable, (part.id, part.product, mark.plain)) if cell_len(n) <= room)
        cells[left:right] = [Text(f"[{set_cell_size(name, room)}]", mark.style)]
    return cells


def _strip(
    operations: Sequence[Operation], windows: Sequence[Window], marks: Mapping[str, Text], scale: _Scale
) -> list[Text]:
    """Each cell shows what takes most of its time."""
    made: list[Counter[str]] = [Counter() for _ in range(scale.cells)]
    closed = [0] * scale.cells
    for operation in operations:
        for cell, share in scale.shares(operation.start, operation.end):
            made[cell][operation.part.product] += share
    for window in windows:
        shares = list(scale.shares(window.start, window.end))
        for cell, share in shares:
            closed[cell] += share
        # A short window still gets a cell, unless there are so many that they would hide the work.
        if len(windows) <= scale.cells // 4:
            closed[max(shares, key=lambda pair: pair[1])[0]] = scale.span
    cells = []
    for products, shut in zip(made, closed, strict=True):
        busy = products.total()
        if 2 * shut >= scale.span:
            cells.append(Text(WINDOW))
        elif 2 * busy >= scale.span - shut:
            cells.append(marks[products.most_common(1)[0][0]])
        else:
            cells.append(Text(IDLE, "dim"))
    return cells


def _shortened(name: str, width: int) -> str:
    """Names that are alike mostly differ at the end, so the middle goes."""
    if cell_len(name) <= width or width < 8:
        return set_cell_size(name, width)
    return set_cell_size(name, width - 5) + "~" + set_cell_size(name[::-1], 4)[::-1]


def _ruler(axis: Axis, scale: _Scale) -> str:
    for step in axis.steps:
        if step * scale.cells < 6 * scale.span:
            continue
        ruler = ""
        for moment in count(axis.start + (axis.phase - axis.start) % step, step):
            cell, label = scale.edge(moment), f"|{axis.label(moment)}"
            if cell + len(label) > scale.cells:
                return ruler
            if ruler and cell <= len(ruler):
                break
            ruler = ruler.ljust(cell) + label
    return ""


def _key(marks: Mapping[str, Text], any_window: bool, width: int) -> list[Text]:
    entries = [
        Text.assemble(mark, " ", printable(product)) for product, mark in marks.items() if mark.plain != WORK
    ] or [Text(f"{WORK} working")]
    entries += [Text(f"{WINDOW} window")] * any_window + [Text(f"{IDLE} idle")]
    return flowed(entries, "   ", width)


def flowed(entries: Sequence[Text], gap: str, width: int) -> list[Text]:
    """Rows that break between entries, never within one."""
    rows = [entries[0]]
    for entry in entries[1:]:
        if rows[-1].cell_len + len(gap) + entry.cell_len <= width:
            rows[-1] = Text.assemble(rows[-1], gap, entry)
        else:
            rows.append(entry)
    return rows
