"""Carries an earlier plan's choices over to the parts as they stand now. All of it is pure."""

from array import array
from collections.abc import Collection, Sequence
from dataclasses import replace

from supervisor.control.records import PlanRecord, SlotKey
from supervisor.control.replanning.plan import Draft
from supervisor.model.orders import Part
from supervisor.model.problem import ANY, Choices, Dates, Problem
from supervisor.model.ticks import FOREVER, Instant


def following(problem: Problem, before: PlanRecord, blocked: Collection[str], rechoose: bool) -> Problem:
    """New parts go last, and behind them those that need a failed machine. The slots stay as they are
    given."""
    line, placed = problem.line, problem.under_way.placed
    was_at = {number: position for position, number in enumerate(before.numbers)}
    new = len(was_at)
    sequence = sorted(problem.parts, key=lambda part: (part.product in blocked, was_at.get(part.number, new)))
    parts: list[Part] = [*(row.part for row in placed), *sequence]
    old = [was_at.get(part.number) for part in parts]
    machines: list[Sequence[int]] = []
    if len(before.machines) == len(line.stages) and not rechoose:
        machines = [
            array("h", (ANY if k is None or row[k] not in stage.machines else row[k] for k in old))
            if len(stage.machines) > 1
            else array("h", [ANY]) * len(old)
            for stage, row in zip(line.stages, before.machines, strict=True)
        ]
    turns: list[Sequence[int]] = []
    if line.overtaking:
        position_of = {position: k for k, position in enumerate(old) if position is not None}
        added = [k for k, position in enumerate(old) if position is None]
        rows = before.turns if len(before.turns) == len(line.stages) else [range(new)] * len(line.stages)
        turns = [range(len(parts))]
        for row in rows[1:]:
            kept = [position_of[position] for position in row if position in position_of]
            turns.append(array("i", sorted([*kept, *added], key=lambda k: parts[k].product in blocked)))
    return replace(problem, parts=tuple(sequence), given=Choices(machines, turns, problem.given.slots))


def by_their_dates(problem: Problem) -> Problem:
    """The parts that have not entered, by release and then by due time.

    No search is needed for this, so a rush order goes ahead even while the planner is down.
    """
    now = problem.under_way.now

    def urgency(part: Part) -> tuple[int, int, int]:
        due, release, weight = problem.dates.get(part.order_key, Dates())
        return max(release, now), FOREVER if due is None else due, -weight

    sequence = tuple(sorted(problem.parts, key=urgency))
    if sequence == problem.parts:
        return problem
    count, fixed = len(problem.under_way.placed) + len(sequence), len(problem.under_way.placed)
    turns = [[*(k for k in row if k < fixed), *range(fixed, count)] for row in problem.given.turns]
    return replace(problem, parts=sequence, given=Choices((), turns, problem.given.slots))


def with_last(problem: Problem, held_up: Collection[int]) -> Problem:
    """With overtaking, the other parts pass those at these positions."""
    turns = problem.given.turns
    if not turns or not held_up:
        return problem
    later = (sorted(row, key=held_up.__contains__) for row in turns[1:])
    return replace(problem, given=replace(problem.given, turns=[turns[0], *later]))


def slots_soonest(draft: Draft, placed: Collection[SlotKey]) -> dict[SlotKey, Instant]:
    """For each slot that is new, the first moment of its span at which its machine is between two parts.

    No search is needed for this either.
    """
    starts, stage_of = {}, draft.problem.line.stage_of
    for slot in draft.all_slots if draft.schedule.parts else ():
        if slot.key not in placed and slot.earliest < slot.latest:
            margin, first = draft.margins[slot.machine], slot.earliest - draft.zero
            _, machines, *times = draft.schedule.stages[stage_of[slot.machine]]
            ends = (b for m, a, b in zip(machines, *times, strict=True) if m == slot.machine and a < first)
            starts[slot.key] = min(
                max(slot.earliest, draft.zero + max(ends, default=0) + margin), slot.latest
            )
    return starts
