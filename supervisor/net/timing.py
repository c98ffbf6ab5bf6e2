"""The timing rule: the earliest times that a plan's choices allow. Every faster copy is tested against it."""

from collections.abc import Callable, Sequence
from heapq import heappop, heappush

from supervisor.model.checker import InvalidPlanError
from supervisor.model.orders import Part
from supervisor.model.problem import ANY, Choices, Problem, SlotSpan
from supervisor.model.schedule import Schedule, Slot
from supervisor.model.windows import LineWindows, Window, merge
from supervisor.net import rule
from supervisor.net.banker import DeadlockError, Trial
from supervisor.net.timer import Grace, Timer
from supervisor.net.unsplit import unsplit

_NO_CHOICES = Choices()


def schedule(
    problem: Problem, sequence: Sequence[Part], choices: Choices = _NO_CHOICES, grace: Grace | None = None
) -> Schedule:
    """Time the placed parts, and then `sequence`.

    Any choices give a valid schedule. A machine that cannot do the step counts as ANY, a slot is kept within
    what is left of its span, and an order that would block the line for good gives way to one that does not.
    Raises DeadlockError if the placed parts of a cell leave no such order.
    """
    spans = spans_left(problem)
    slots = tuple(
        Slot(span.machine, start := min(max(span.earliest, wish), span.latest), start + span.duration)
        for span, wish in zip(spans, choices.slots or [span.latest for span in spans], strict=True)
    )
    windows = with_slots(problem.windows, slots)
    routes = unsplit(problem, sequence, choices.machines, windows)

    def new_timer() -> Timer:
        return Timer(problem, sequence, routes, windows, grace)

    if not problem.is_flow:
        entered = sum(len(problem.steps_of(row.part)) for row in problem.under_way.placed)
        return _cell(new_timer, choices, entered).result(slots)
    timer = new_timer()
    if problem.line.overtaking:
        _take_turns(timer, choices)
    else:
        _follow(timer, choices.machines, range(timer.firsts[-1]))
    return timer.result(slots)


def given_schedule(problem: Problem, grace: Grace | None = None) -> Schedule:
    return schedule(problem, problem.parts, problem.given, grace)


def spans_left(problem: Problem) -> list[SlotSpan]:
    """A slot that can still wait starts neither in the past nor during an operation that has begun."""
    free = [problem.under_way.now] * len(problem.line.machines)
    for row in problem.under_way.placed if problem.slots else ():
        for machine, end in zip(row.machines, row.ends, strict=True):
            free[machine] = max(free[machine], end)
    return [
        SlotSpan(machine, min(max(earliest, free[machine]), latest), latest, duration)
        for machine, earliest, latest, duration in problem.slots
    ]


def with_slots(windows: LineWindows, slots: Sequence[Slot]) -> LineWindows:
    """Once it is placed, a slot is a window like any other."""
    added: dict[int, list[Window]] = {}
    for machine, start, end in slots:
        added.setdefault(machine, []).append(Window(start, end))
    return tuple(merge([*row, *added[m]]) if m in added else row for m, row in enumerate(windows))


def _follow(timer: Timer, machines: Sequence[int], order: Sequence[int]) -> bool:
    """Times the operations in this order. False if one comes too soon for its part, or finds no room."""
    firsts, reached = timer.firsts, timer.reached
    position_of = Schedule(firsts=firsts).position_of
    for operation in order:
        position = position_of[operation]
        ahead = operation - firsts[position] - reached[position]
        if ahead > 0 or (ahead == 0 and not timer.place(position, machines[operation] if machines else ANY)):
            return False
    return True


def _cell(new_timer: Callable[[], Timer], choices: Choices, entered: int) -> Timer:
    """The order given; or else only that of the parts on the line; or else the rule alone.

    `entered` is how many operations those parts have.
    """
    inside = [operation for operation in choices.order if operation < entered]
    for order in (choices.order, inside, ()):
        for cautious in (False, True):
            timer = new_timer()
            if not _follow(timer, choices.machines, order):
                break
            if rule.finish(timer, cautious=cautious):
                return timer
    timer = new_timer()
    circle = Trial.of(timer.marking, timer.routes, timer.reached).circle()
    raise DeadlockError([timer.parts[position] for position in circle])


def _take_turns(timer: Timer, choices: Choices) -> None:
    """On a flow line only each stage's share of the order counts, since parts go one way. Where those shares
    would block each other for good, a part that is waiting goes ahead."""
    reached, count = timer.reached, len(timer.line.stages)
    stages = range(count)
    turns: list[list[int]] = [[] for _ in stages]
    for operation in choices.order or range(timer.firsts[-1]):
        turns[operation % count].append(operation // count)
    ranks = [{position: rank for rank, position in enumerate(row)} for row in turns]
    arrived = [sorted(ranks[s][k] for k, stage in enumerate(reached) if stage == s) for s in stages]
    cursors = [0] * count

    def advance(stage: int, *, in_turn: bool) -> bool:
        if not (waiting := arrived[stage]):
            return False
        row, cursor = turns[stage], cursors[stage]
        while reached[row[cursor]] > stage:
            cursor = cursors[stage] = cursor + 1
        if in_turn and waiting[0] != cursor:
            return False
        position = row[waiting[0]]
        if not timer.place(position, choices.machines[position * count + stage] if choices.machines else ANY):
            return False
        heappop(waiting)
        if stage < stages[-1]:
            heappush(arrived[stage + 1], ranks[stage + 1][position])
        return True

    while any(arrived):
        moved = False
        for stage in reversed(stages):
            # Where a buffer is limited, the next stage goes first, since it says when there is room.
            while advance(stage, in_turn=True):
                moved = True
                if timer.line.stages[stage].buffer is not None:
                    break
        if not moved and not any(advance(stage, in_turn=False) for stage in stages):
            raise InvalidPlanError("the plan is not valid: every part waits for a place that another holds")
