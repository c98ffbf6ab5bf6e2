"""Plans each wave of a flow line alone, and puts it back into the best plan."""

from collections.abc import Sequence
from dataclasses import replace

from supervisor.model.plans.problem import Problem
from supervisor.model.plans.schedule import Schedule
from supervisor.model.shop.changeovers import Changeover, Group, Rank
from supervisor.model.shop.orders import Part
from supervisor.net.timed.timing import schedule
from supervisor.planning.flow import by_stage, choices_by_stage
from supervisor.planning.waves import Wave


def alone(problem: Problem, plan: Schedule, wave: Wave) -> Problem:
    """With only this wave's parts, and with their choices in `plan` as the plan to beat."""
    placed = tuple(row for row in problem.under_way.placed if row.part.number in wave.numbers)
    kept = [position for position, part in enumerate(plan.parts) if part.number in wave.numbers]
    renumbered = {position: rank for rank, position in enumerate(kept)}
    parts = tuple(plan.parts[position] for position in kept)
    keys = {part.order_key for part in parts}
    stages = by_stage(plan, len(problem.line.stages))
    given = choices_by_stage(
        [[stage.machines[position] for position in kept] for stage in stages],
        [[renumbered[position] for position in stage.turns if position in renumbered] for stage in stages],
        plan.choices.slots,
    )
    return replace(
        problem,
        parts=parts[len(placed) :],
        under_way=replace(problem.under_way, placed=placed),
        dates={key: dates for key, dates in problem.dates.items() if key in keys},
        given=given,
    )


def ending_alike(solo: Problem, plan: Schedule) -> Problem:
    """The same wave, in which no machine can afford to leave the product that the wave ends on in `plan`.

    The next wave's first changeover counts in the makespan, and so that product may have to stay last.
    """
    line, waiting = solo.line, set(solo.parts)
    last = next(part.product for part in reversed(plan.parts) if part in waiting)
    others = tuple(Group(Rank.PRODUCT, name) for name in sorted({part.product for part in waiting} - {last}))
    machines = tuple(sorted({machine for rule in line.changeovers for machine in rule.machines}))
    longest = max(time or 0 for product in line.products for time in product.times)
    dear = len(line.stages) * (longest + max(rule.time for rule in line.changeovers))
    rule = Changeover(machines, (Group(Rank.PRODUCT, last),), others, dear)
    return replace(solo, line=replace(line, changeovers=(*line.changeovers, rule)))


def with_wave(problem: Problem, plan: Schedule, waves: Sequence[Wave], solo: Schedule) -> Schedule:
    """`plan`, with the choices of `solo` for one wave. Wave follows wave at every stage."""
    rank = {number: index for index, wave in enumerate(waves) for number in wave.numbers}
    inside, entered = set(solo.parts), [row.part for row in problem.under_way.placed]
    all_stages, own_stages = (by_stage(one, len(problem.line.stages)) for one in (plan, solo))

    def in_turn(stage: int) -> list[Part]:
        others = [plan.parts[position] for position in all_stages[stage].turns]
        own = [solo.parts[position] for position in own_stages[stage].turns]
        parts = [*own, *(part for part in others if part not in inside)]
        return sorted(parts, key=lambda part: rank[part.number])

    waiting = set(problem.parts)
    sequence = [part for part in in_turn(0) if part in waiting]
    position_of = {part: position for position, part in enumerate([*entered, *sequence])}
    machines = []
    for whole, own in zip(all_stages, own_stages, strict=True):
        chosen = dict(zip(plan.parts, whole.machines, strict=True))
        chosen.update(zip(solo.parts, own.machines, strict=True))
        machines.append([chosen[part] for part in position_of])
    turns = [[position_of[part] for part in in_turn(stage)] for stage in range(len(all_stages))]
    begins, ends = min(solo.part_starts), solo.makespan
    slots = [
        own.start if span.earliest < ends and span.latest + span.duration > begins else whole.start
        for span, whole, own in zip(problem.slots, plan.slots, solo.slots, strict=True)
    ]
    return schedule(problem, sequence, choices_by_stage(machines, turns, slots))
