"""The Gantt chart for a terminal. Colour only repeats what the characters say."""

import string
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import count, pairwise
from typing import NamedTuple, TypeAlias

from rich.cells import cell_len, set_cell_size
from rich.text import Text

from supervisor.model.plans.plan import OrderEnd
from supervisor.model.plans.schedule import Schedule
from supervisor.model.plans.step_names import StepNames
from supervisor.model.shop.line import Line
from supervisor.model.shop.orders import Part
from supervisor.model.shop.windows import LineWindows, Window, first_open_after
from supervisor.model.text import printable
from supervisor.model.ticks import Ticks

WINDOW, SLOT, PAUSE, SET_UP, IDLE, WORK = "#", "%", "~", "+", ".", "="
EMPTY_RUN, MANY = "_", "*"
ON_TIME, LATE, DUE, DUE_LATER = "-", "!", "|", ">"
_CLOSED = {SLOT: "slot", WINDOW: "window", PAUSE: "pause", SET_UP: "set-up", EMPTY_RUN: "empty run"}
"""Where they overlap, the first is shown."""
_COLOURS = ("cyan", "yellow", "magenta", "green", "blue", "red")
_NARROWEST_BAR = len("[A]")

_Closed: TypeAlias = Mapping[str, Sequence[Window]]
"""One machine's slots, windows, pauses, set-ups by people and empty runs, by their character."""


class _Stretch(NamedTuple):
    """An operation or a move, or its share between two pauses or breaks."""

    part: Part
    step: str | None
    start: Ticks
    end: Ticks


@dataclass(frozen=True)
class TextAxis:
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


def draw(
    line: Line,
    schedule: Schedule,
    windows: LineWindows,
    axis: TextAxis,
    width: int,
    orders: Sequence[OrderEnd] = (),
) -> list[Text]:
    """A row for each machine and each of `orders`, the time axis and the key. None is wider than `width`."""
    names = [printable(machine.name) for machine in line.machines]
    names += [printable(order.id or order.product) for order in orders]
    margin = min(max(map(cell_len, names)), width // 4)
    scale = _Scale(axis.start, max(schedule.makespan - axis.start, 1), max(width - margin - 1, 1))
    work: list[list[_Stretch]] = [[] for _ in line.machines]
    steps = StepNames.of(line.products)
    for operation in schedule.operations():
        whole = _Stretch(operation.part, steps.of_operation(operation), operation.start, operation.end)
        edges = [whole.start, *(edge for span in operation.breaks for edge in span), whole.end]
        for start, end in zip(edges[::2], edges[1::2], strict=True):
            run = whole._replace(start=start, end=end)
            work[operation.machine] += _between_pauses(run, windows[operation.machine])
    roomy = all(_has_room(row, scale) for row in work)
    for move in (move for move in schedule.moves if not move.is_empty):
        whole = _Stretch(schedule.parts[schedule.position_of[move.operation]], None, move.start, move.end)
        work[move.carrier] += _between_pauses(whole, windows[move.carrier])
    closed = [_closed(machine, row, schedule, axis.start) for machine, row in enumerate(windows)]
    marks = _marks(list(dict.fromkeys(part.product for part in schedule.parts)))
    cells = [
        (_bars if roomy and _has_room(row, scale) else _strip)(row, shut, marks, scale)
        for row, shut in zip(work, closed, strict=True)
    ]
    parked = {store: _parked(store, schedule, scale) for store in line.handling.stores}
    for store, counts in parked.items():
        for cell, parts in counts.items():
            if cells[store][cell].plain == IDLE:
                cells[store][cell] = Text(str(parts) if parts < 10 else MANY)
    cells += [_against_due(order, scale) for order in orders]
    rows = [
        Text.assemble(_shortened(name, margin), " ", *row) for name, row in zip(names, cells, strict=True)
    ]
    rows.append(Text(" " * (margin + 1) + _ruler(axis, scale)))
    signs = {sign: word for sign, word in _CLOSED.items() if any(row[sign] for row in closed)}
    if most := max((parts for counts in parked.values() for parts in counts.values()), default=0):
        signs |= {"1-9": "parts in a store"} | ({MANY: "ten or more"} if most > 9 else {})
    signs[IDLE] = "idle"
    if orders:
        drawn = {cell.plain for row in cells[len(work) :] for cell in row}
        words = {ON_TIME: "order open", DUE: "due", DUE_LATER: "due later", LATE: "late"}
        signs |= {sign: word for sign, word in words.items() if sign in drawn}
    return [*rows, Text(), *_key(marks, signs, width)]


def _has_room(row: Sequence[_Stretch], scale: _Scale) -> bool:
    return all(scale.edge(one.end) - scale.edge(one.start) >= _NARROWEST_BAR for one in row)


def _parked(store: int, schedule: Schedule, scale: _Scale) -> Counter[int]:
    """By cell, the parts that have a place in this store at its middle."""
    counts = Counter[int]()
    for position in range(len(schedule.parts)):
        for there, away in pairwise(schedule.moves_of(position)):
            if there.target == store:
                counts.update(range(scale.edge(there.start), scale.edge(away.end)))
    return counts


def _between_pauses(operation: _Stretch, windows: Sequence[Window]) -> Iterator[_Stretch]:
    """The stretches in which its machine works."""
    start = operation.start
    for index in range(first_open_after(windows, start), len(windows)):
        if windows[index].start >= operation.end:
            break
        if start < windows[index].start:
            yield operation._replace(start=start, end=windows[index].start)
            start = windows[index].end
    if start < operation.end:
        yield operation._replace(start=start)


def _closed(machine: int, windows: Sequence[Window], schedule: Schedule, start: Ticks) -> _Closed:
    spans = {
        SLOT: [Window(slot.start, slot.end) for slot in schedule.slots if slot.machine == machine],
        WINDOW: [window for window in windows if not window.pause],
        PAUSE: [window for window in windows if window.pause],
        SET_UP: [
            Window(task.start, task.end) for task in schedule.task_of.values() if task.machine == machine
        ],
        EMPTY_RUN: [Window(m.start, m.end) for m in schedule.moves if m.is_empty and m.carrier == machine],
    }
    return {
        sign: [w for w in row if w.end > start and w.start < schedule.makespan] for sign, row in spans.items()
    }


def _against_due(order: OrderEnd, scale: _Scale) -> list[Text]:
    """From the chart's start to the order's last end."""
    end, due = scale.edge(order.end), scale.edge(order.due or 0)
    if order.late:  # However little, it must show.
        end = max(end, 1)
        due = min(due, end - 2)
    cells = [Text(LATE, "bold red") if order.late and cell > due else Text(ON_TIME) for cell in range(end)]
    cells += [Text(" ")] * (scale.cells - end)
    if due >= 0:
        cells[min(due, scale.cells - 1)] = Text(DUE if due <= scale.cells else DUE_LATER, "bold")
    return cells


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
    operations: Sequence[_Stretch], closed: _Closed, marks: Mapping[str, Text], scale: _Scale
) -> list[Text]:
    """Each operation is a bar with the fullest name that fits."""
    cells = _strip((), closed, marks, scale)
    for part, step, start, end in sorted(operations, key=lambda operation: -operation.start):
        left, right, mark = scale.edge(start), scale.edge(end), marks[part.product]
        room = right - left - 2
        names = (f"{part.id} {step}" if step else part.id, part.id, part.product, mark.plain)
        name = next(n for n in map(printable, names) if cell_len(n) <= room)
        cells[left:right] = [Text(f"[{set_cell_size(name, room)}]", mark.style)]
    return cells


def _strip(
    operations: Sequence[_Stretch], closed: _Closed, marks: Mapping[str, Text], scale: _Scale
) -> list[Text]:
    """Each cell shows what takes most of its time."""
    made: list[Counter[str]] = [Counter() for _ in range(scale.cells)]
    shut: list[Counter[str]] = [Counter() for _ in range(scale.cells)]
    for operation in operations:
        for cell, share in scale.shares(operation.start, operation.end):
            made[cell][operation.part.product] += share
    for sign, windows in closed.items():
        for window in windows:
            shares = list(scale.shares(window.start, window.end))
            for cell, share in shares:
                shut[cell][sign] += share
            # A short window still gets a cell, unless there are so many that they would hide the work.
            if len(windows) <= scale.cells // 4:
                shut[max(shares, key=lambda pair: pair[1])[0]][sign] = scale.span
    cells = []
    for products, signs in zip(made, shut, strict=True):
        if 2 * signs.total() >= scale.span:
            cells.append(Text(signs.most_common(1)[0][0]))
        elif 2 * products.total() >= scale.span - signs.total():
            cells.append(marks[products.most_common(1)[0][0]])
        else:
            cells.append(Text(IDLE, "dim"))
    return cells


def _shortened(name: str, width: int) -> str:
    """Names that are alike mostly differ at the end, so the middle goes."""
    if cell_len(name) <= width or width < 8:
        return set_cell_size(name, width)
    return set_cell_size(name, width - 5) + "~" + set_cell_size(name[::-1], 4)[::-1]


def _ruler(axis: TextAxis, scale: _Scale) -> str:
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


def _key(marks: Mapping[str, Text], signs: Mapping[str, str], width: int) -> list[Text]:
    entries = [
        Text.assemble(mark, " ", printable(product)) for product, mark in marks.items() if mark.plain != WORK
    ] or [Text(f"{WORK} working")]
    entries += [Text(f"{sign} {word}") for sign, word in signs.items()]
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
