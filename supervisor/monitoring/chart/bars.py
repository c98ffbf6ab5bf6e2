"""Which bars a row of the chart shows. Their number is bound by the chart's width, however long the plan."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple, TypeAlias

from supervisor.model.plans.plan import OrderEnd
from supervisor.model.plans.schedule import Schedule
from supervisor.model.shop.orders import OrderKey, Part
from supervisor.model.shop.windows import Window, first_open_after
from supervisor.model.snapshot import MachineStatus
from supervisor.model.ticks import Ticks

Phase: TypeAlias = Literal["done", "running", "stopped", "planned"]


class Queue(NamedTuple):
    """One machine's operations, in its order."""

    parts: Sequence[Part] = ()
    starts: Sequence[Ticks] = ()
    ends: Sequence[Ticks] = ()
    steps: Sequence[int] = ()
    """From 0, among the steps that each part takes."""
    hops: Sequence[str] = ()
    """In place of steps, for a carrier's moves."""


class Bar(NamedTuple):
    phase: Phase
    first: int
    last: int
    """Positions in the queue. They differ where operations are too short to draw apart."""
    start: Ticks
    end: Ticks


class OrderBar(NamedTuple):
    order: OrderEnd
    start: Ticks

    @property
    def name(self) -> str:
        return self.order.id or self.order.product


def queue_of(schedule: Schedule, machine: int) -> Queue:
    operations = schedule.queue(machine)
    return Queue(
        [schedule.parts[schedule.position_of[operation]] for operation in operations],
        [schedule.start_of[operation] for operation in operations],
        [schedule.end_of[operation] for operation in operations],
        [schedule.step_of(operation) for operation in operations],
    )


def moves_of(schedule: Schedule, carrier: int, names: Sequence[str]) -> tuple[Queue, list[Window]]:
    """A carrier's moves, and its empty runs."""
    own = [move for move in schedule.moves if move.carrier == carrier]
    moves = [move for move in own if not move.is_empty]
    queue = Queue(
        [schedule.parts[schedule.position_of[move.operation]] for move in moves],
        [move.start for move in moves],
        [move.end for move in moves],
        hops=[
            f"{names[move.source] if move.source >= 0 else 'outside'} → {names[move.target]}"
            for move in moves
        ],
    )
    return queue, [Window(move.start, move.end) for move in own if move.is_empty]


def bars(queue: Queue, status: MachineStatus | None, view: Window, finest: float) -> Iterator[Bar]:
    """Operations within `finest` of each other, and shorter than that, share a bar."""
    starts, ends = queue.starts, queue.ends
    finished, started = (status.finished, status.started) if status else (0, 0)
    begun: Phase = "running" if status and status.state in ("running", "maintenance") else "stopped"
    phases: tuple[tuple[Phase, int, int], ...] = (
        ("done", 0, finished),
        ("planned", max(started, finished), len(starts)),
        (begun, finished, started),
    )
    in_view = bisect_right(ends, view.start), bisect_left(starts, view.end)
    for phase, head, tail in phases:
        first, stop = max(head, in_view[0]), min(tail, in_view[1])
        while first < stop:
            last = max(first, bisect_right(ends, starts[first] + finest, first, stop) - 1)
            if ends[last] > starts[first]:
                yield Bar(phase, first, last, starts[first], ends[last])
            first = last + 1


def windows_in(windows: Sequence[Window], view: Window, finest: float) -> Iterator[Window]:
    index = first_open_after(windows, view.start)
    while index < len(windows) and windows[index].start < view.end:
        first = windows[index]
        last = max(index, first_open_after(windows, first.start + int(finest)) - 1)
        yield first._replace(end=windows[last].end)
        index = last + 1


def order_bars(schedule: Schedule, orders: Sequence[OrderEnd]) -> list[OrderBar]:
    """The orders that have an id or a due time, by that time. `orders` is as `orders_in` gives them."""
    starts: dict[OrderKey, Ticks] = {}
    for position, part in enumerate(schedule.parts):
        starts.setdefault(part.order_key, schedule.part_starts[position])
    standing = (start for key, start in starts.items() if not isinstance(key, str))
    paired = ((o, starts.get(o.id, o.end) if o.id else next(standing, o.end)) for o in orders)
    listed = (OrderBar(order, start) for order, start in paired if order.id or order.due is not None)
    return sorted(listed, key=lambda bar: (bar.order.due is None, bar.order.due or 0, bar.start))


def most_urgent(orders: Sequence[OrderBar], most: int, view: Window, sought: str | None) -> list[OrderBar]:
    """The one that is sought, then the late ones, then those in the view. They stay in their order."""

    def claim(position: int) -> tuple[bool, ...]:
        order, start = orders[position]
        return sought is None or order.id != sought, not order.late, start >= view.end

    return [orders[position] for position in sorted(sorted(range(len(orders)), key=claim)[:most])]
