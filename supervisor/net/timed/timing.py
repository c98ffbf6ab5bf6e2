"""The timing rule: the earliest times that a plan's choices allow. Every faster copy is tested against it."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from supervisor.model.plans.events import leg_of, operation_of
from supervisor.model.plans.problem import ANY, Choices, Problem, SlotSpan, UnderWay
from supervisor.model.plans.schedule import Schedule, Slot, firsts_of
from supervisor.model.shop.carriers import BY_HAND
from supervisor.model.shop.orders import Part
from supervisor.model.shop.routes import Visit
from supervisor.model.shop.windows import LineWindows, Window, merge
from supervisor.model.ticks import Ticks
from supervisor.net.timed import rule
from supervisor.net.timed.banker import DeadlockError
from supervisor.net.timed.crews import placed_slots, with_crews
from supervisor.net.timed.flow.overtaking import take_turns
from supervisor.net.timed.flow.recall import Recall
from supervisor.net.timed.flow.sweep import sweep
from supervisor.net.timed.gaps import Allowance
from supervisor.net.timed.timer import Setting, Timer
from supervisor.net.timed.tools import overstays
from supervisor.net.timed.unsplit import unsplit

_NO_CHOICES = Choices()
_EXACT_ROUNDS = 12
_MOST_FAILURES = 30
"""A hold that has run into this many absences, with all before it settled, is taken to fit nowhere."""


def schedule(
    problem: Problem,
    sequence: Sequence[Part],
    choices: Choices = _NO_CHOICES,
    grace: Allowance | None = None,
    recall: Recall | None = None,
) -> Schedule:
    """Time the placed parts, and then `sequence`.

    Any choices give a valid schedule. A machine that cannot do the step counts as ANY, a slot is kept within
    what is left of its span, and an order that would block the line for good gives way to one that does not.
    Raises DeadlockError if the placed parts of a cell leave no such order.
    """
    spans = spans_left(problem)
    slots = placed_slots(problem, spans, choices.slots or [span.latest for span in spans])
    windows = with_slots(problem.windows, slots)
    routes = unsplit(problem, sequence, choices.machines, windows)
    setting = Setting(sequence, routes, windows, with_crews(problem, slots), grace, {})
    if not problem.is_flow:
        return _within_absences(problem, setting, choices, slots)
    timer = Timer(problem, setting)
    if problem.line.overtaking:
        take_turns(timer, choices)
    else:
        _in_sequence(timer, len(problem.under_way.placed), choices.machines, recall or Recall())
    return timer.result(slots)


def given_schedule(
    problem: Problem, grace: Allowance | None = None, recall: Recall | None = None
) -> Schedule:
    return schedule(problem, problem.parts, problem.given, grace, recall)


def ends_behind(problem: Problem, slots: Sequence[Slot], recall: Recall, more: Sequence[Part]) -> list[Ticks]:
    """When these parts would end, behind those of the problem. `recall` is from the timing of those.

    Empty unless all go through the line in one sequence, and each can choose its machines by itself.
    """
    routes = [problem.steps_of(part) for part in more]
    is_recalled = problem.is_flow and recall.line == problem.line
    if not (is_recalled and all(step.split for route in routes for step in route)):
        return []
    windows, alone = with_slots(problem.windows, slots), replace(problem, under_way=UnderWay())
    timer = Timer(alone, Setting(more, routes, windows, (), None, {}))
    recall.resume(timer)
    _in_sequence(timer, 0, (), Recall())
    return list(timer.result(()).part_ends)


def spans_left(problem: Problem) -> list[SlotSpan]:
    """A slot that can still wait starts neither in the past nor during work that has begun."""
    if not problem.slots:
        return []
    state = problem.under_way
    free = [max(state.now, state.setting_up.get(m, 0)) for m in range(len(problem.line.machines))]
    for row in state.placed:
        for machine, end in zip(row.machines, row.ends, strict=True):
            free[machine] = max(free[machine], end)
        for move in row.moves:
            if move.carrier != BY_HAND:
                for machine in (move.source, move.target):
                    free[machine] = max(free[machine], move.end)
    for carrier, standing in state.standing.items():
        free[carrier] = max(free[carrier], standing.free)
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


def _in_sequence(timer: Timer, entered: int, machines: Sequence[int], recall: Recall) -> None:
    """Times every part of a flow line without overtaking. `entered` counts the placed ones."""
    timer.place_parts(range(entered), machines)
    if len(timer.line.stages) == len(timer.line.machines):
        sweep(timer, range(entered, len(timer.parts)))
        recall.sections = {}
    else:
        recall.time(timer, entered, machines)
    recall.note_end(timer)


def _follow(timer: Timer, machines: Sequence[int], order: Sequence[int]) -> bool:
    """Times the events in this order. False if one comes too soon for its part, or finds no room."""
    firsts, reached = timer.firsts, timer.reached
    position_of = Schedule(firsts=firsts).position_of
    for event in order:
        operation = event if event >= 0 else operation_of(event)
        position, machine = position_of[operation], machines[operation] if machines else ANY
        nth = operation - firsts[position]
        if nth < reached[position]:
            continue
        if event >= 0:
            is_timed = nth == reached[position] and timer.place(position, machine)
        elif leg := leg_of(event):
            is_timed = nth == reached[position] and timer.carry(position, leg, machine)
        else:
            is_timed = timer.set_up(position, nth, machine)
        if not is_timed:
            return False
    return True


def _within_absences(
    problem: Problem, setting: Setting, choices: Choices, slots: tuple[Slot, ...]
) -> Schedule:
    """A hold that runs into an absence begins after it instead, and then all is timed again."""
    has_holds = any(setting.absences) and any(step.holds for route in set(setting.routes) for step in route)
    rounds, failures = 0, Counter[Visit]()
    while True:
        timed = _cell(problem, setting, choices).result(slots)
        late = list(overstays(problem, timed, setting.absences).items()) if has_holds else []
        if not late:
            return timed
        # Moving the first may move the others, so only a plan with very many moves them all at once.
        moved = dict(late[: 1 if rounds < _EXACT_ROUNDS else None])
        first, _ = late[0]
        failures[first] += 1
        if failures[first] > _MOST_FAILURES:
            moved[first] = max(row[-1].end for row in setting.absences if row)
        setting, rounds = setting._replace(not_before={**setting.not_before, **moved}), rounds + 1


def _cell(problem: Problem, setting: Setting, choices: Choices) -> Timer:
    """The order given; or else only that of the parts on the line; or else the rule alone."""
    entered = sum(map(len, setting.routes[: len(problem.under_way.placed)]))
    given = _without_moves_made(problem, setting, choices.order)
    inside = [event for event in given if operation_of(event) < entered]
    for order in (given, inside, ()):
        for cautious in (False, True):
            timer = Timer(problem, setting)
            if not _follow(timer, choices.machines, order):
                break
            if rule.finish(timer, cautious=cautious):
                return _closed_up(problem, setting, timer) if timer.played.has_dropped_a_task else timer
    timer = Timer(problem, setting)
    raise DeadlockError([timer.parts[position] for position in rule.trial_of(timer).circle()])


def _closed_up(problem: Problem, setting: Setting, timer: Timer) -> Timer:
    """Its events once more, so that no machine waits for a set-up that was timed and then dropped."""
    again = Timer(problem, setting)
    is_whole = _follow(again, timer.played.machines, timer.played.events) and rule.finish(again)
    return again if is_whole else timer


def _without_moves_made(problem: Problem, setting: Setting, order: Sequence[int]) -> Sequence[int]:
    """Of a part's moves towards its next step, those up to the one that led to where it is are over."""
    if not problem.line.handling.carriers:
        return order
    firsts = firsts_of(map(len, setting.routes))
    places = {
        firsts[position] + len(row.starts): row.last_move.target
        for position, row in enumerate(problem.under_way.placed)
        if row.last_move
    }
    arrived, left = set(), []
    for event in reversed(order):
        if leg := leg_of(event):
            operation = operation_of(event)
            if places.get(operation) == leg.target:
                arrived.add(operation)
            if operation in arrived or leg.carrier == BY_HAND:
                continue
        left.append(event)
    return left[::-1]
