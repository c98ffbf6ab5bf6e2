"""Branch and bound over the turns, the machines and the slots themselves.

At each node it tries every open question, and asks the one whose answers leave least room for a better
plan. So it spends its time on the stages that matter, wherever in the line they are.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from supervisor.planning.compiled.basics import copy
from supervisor.planning.compiled.bundle import Bundle
from supervisor.planning.compiled.compiling import Array, inline, inner, kernel, whole
from supervisor.planning.general.kernels.relaxation import TreeNode, closed_until, relax
from supervisor.planning.general.kernels.tables import FIELDS, INFINITE, NONE, SLOT, Tables

GOING, FOUND, DONE, TOO_DEEP = range(4)
LIMB = 31
"""Tardiness can pass 64 bits. It is held as its lowest bits, this many, and the rest."""
MOST_HIGH = 2**62
PROGRESS = np.dtype(
    [
        (name, np.int64)
        for name in ("high", "low", "makespan", "horizon", "overtakes", "depth", "work", "nodes")
    ]
)
"""The first three are the cost to beat."""

_AN_ANSWER = 0.1
"""What an answer counts against its question, besides the room that it leaves."""
_MEMORY = 0.95
"""What is left of the earlier failures after each new one."""

_TURN, _MACHINE, _SLOT = range(3)
_KIND, _WHERE, _CUT, _BEFORE, _COUNT, _NEXT, ANSWERS = range(7)
"""A question: its kind; its stage or slot; where it cuts the slot's range, and the edge that it replaced;
how many answers are worth trying, the next one, and the answers."""


@dataclass(frozen=True)
class FlowTree(Bundle):
    node: TreeNode
    questions: Array
    """By depth."""
    rooms: Array
    """Scratch: for each answer, the share of the room for a better plan that it leaves."""
    twins: Array
    """By machine: an earlier one that is the same in every way, or NONE."""
    failures: Array
    """By kind of question and stage: how often it has closed a node of late."""
    focus: Array
    """Likewise: how much it is favoured throughout."""


@inner
def _cost(tables: Tables, node: TreeNode, state: Any) -> tuple[int, int, int]:
    sheet, last = node.sheet, len(tables.places) - 1
    state.work += relax(tables, node) * 4 * len(tables.products) * len(tables.bypass)
    makespan, high, low = -INFINITE, 0, 0
    for machine in range(tables.first_machines[last], tables.first_machines[last + 1]):
        makespan = max(makespan, tables.opening[machine * FIELDS])
    copy(tables.ended, sheet.order_ends)
    for part in range(len(tables.products)):
        makespan, order = max(makespan, sheet.ends[last, part]), tables.orders[part]
        if order != NONE:
            sheet.order_ends[order] = max(sheet.order_ends[order], sheet.ends[last, part])
    if makespan > state.horizon:
        return MOST_HIGH, 0, INFINITE
    for order in range(len(tables.dues)):
        lateness, weight = max(0, sheet.order_ends[order] - tables.dues[order]), int(tables.weights[order])
        low += weight * (lateness & (2**LIMB - 1))
        high, low = min(high + weight * (lateness >> LIMB) + (low >> LIMB), MOST_HIGH), low & (2**LIMB - 1)
    return high, low, makespan


@inner
def _answer(tables: Tables, tree: FlowTree, state: Any, depth: int, answer: int, step: int) -> None:
    """Gives the answer with a step of 1, and takes it back with -1."""
    node, questions = tree.node, tree.questions
    sheet, kind, where = node.sheet, questions[depth, _KIND], questions[depth, _WHERE]
    if kind == _SLOT:
        edges = node.latest if answer else sheet.slot_starts
        before = edges[where]
        edges[where] = questions[depth, _CUT] - answer if step > 0 else questions[depth, _BEFORE]
        questions[depth, _BEFORE] = before
    elif kind == _MACHINE:
        if step > 0:
            sheet.machines[where, sheet.turns[where, node.assigned[where]]] = answer
        node.assigned[where] += step
    else:
        for stage in range(where, where + 1 if state.overtakes else len(tables.places)):
            if step > 0:
                sheet.turns[stage, sheet.taken[stage]] = answer
            sheet.taken[stage] += step
            node.listed[stage, answer] += step
            if tables.first_machines[stage + 1] - tables.first_machines[stage] == 1:
                node.assigned[stage] += step


@inline
def _is_open(tables: Tables, tree: FlowTree, kind: int, stage: int, answer: int) -> bool:
    """Whether the answer is possible, and no mirror image of an earlier one."""
    node, sheet = tree.node, tree.node.sheet
    if kind == _TURN:
        for other in range(tables.entered, answer if stage == 0 else 0):
            if tables.kinds[other] == tables.kinds[answer] and not node.listed[0, other]:
                return False
        return bool(tables.reached[answer] <= stage and not node.listed[stage, answer])
    if kind == _MACHINE:
        in_use = tree.twins[answer] == NONE
        for turn in range(node.assigned[stage]):
            in_use |= sheet.machines[stage, sheet.turns[stage, turn]] == tree.twins[answer]
        return bool(
            in_use and tables.times[tables.products[sheet.turns[stage, node.assigned[stage]]], answer] >= 0
        )
    return True


@inner
def _clash(tables: Tables, node: TreeNode, stage: int) -> tuple[int, int]:
    """A slot whose earliest start is in an operation's way, and where to cut its range. Or NONE."""
    sheet, earliest = node.sheet, node.sheet.slot_starts
    for turn in range(node.assigned[stage]):
        part = sheet.turns[stage, turn]
        machine, start, end = sheet.machines[stage, part], sheet.starts[stage, part], sheet.ends[stage, part]
        if start == end:
            before = closed_until(tables, earliest, earliest, machine, start - 1)
            after = closed_until(tables, earliest, earliest, machine, start)
            if tables.bypass[machine] or before == NONE or after == NONE:
                continue
            if closed_until(tables, node.latest, earliest, machine, start - 1) == NONE:
                start -= 1
            else:
                end += 1
        slot = tables.opening[machine * FIELDS + SLOT]
        while earliest[slot] < INFINITE:
            if earliest[slot] < end and start - earliest[slot] < tables.durations[slot]:
                return slot, end
            slot += 1
    return NONE, 0


@inner
def _weigh(
    tables: Tables, tree: FlowTree, state: Any, depth: int, stage: int, late: float, makespan: int
) -> float:
    """Lists the answers to this depth's question that could lead to a better plan. Gives the room left."""
    questions, kind, count, total = tree.questions, tree.questions[depth, _KIND], 0, 0.0
    first, last = 0, len(tables.products) if kind == _TURN else 2
    if kind == _MACHINE:
        first, last = tables.first_machines[stage], tables.first_machines[stage + 1]
    for answer in range(first, last):
        if _is_open(tables, tree, kind, stage, answer):
            _answer(tables, tree, state, depth, answer, whole(1))
            high, low, end = _cost(tables, tree.node, state)
            _answer(tables, tree, state, depth, answer, whole(-1))
            if (high, low, end) < (state.high, state.low, state.makespan):
                room = (
                    _gap(state, high, low) / late
                    if late > 0
                    else (state.makespan - end) / (state.makespan - makespan)
                )
                total += _AN_ANSWER + min(room, 1.0) ** 2
                place = count
                while place and tree.rooms[place - 1] < room:
                    tree.rooms[place] = tree.rooms[place - 1]
                    questions[depth, ANSWERS + place] = questions[depth, ANSWERS + place - 1]
                    place -= 1
                tree.rooms[place], questions[depth, ANSWERS + place] = room, answer
                count += 1
    questions[depth, _COUNT], questions[depth, _NEXT] = count, 0
    return total


@inline
def _gap(state: Any, high: int, low: int) -> float:
    return float((state.high - high) * 2.0**LIMB + (state.low - low))


# Not split. Every kind of question is weighed in one loop, against one best.
@inner
def _ask(tables: Tables, tree: FlowTree, state: Any) -> bool:  # noqa: C901
    """Chooses the question at this depth. False if none is left, and so the sheet holds a better plan."""
    node, questions, depth, stages = tree.node, tree.questions, state.depth, len(tables.places)
    high, low, makespan = _cost(tables, node, state)
    state.nodes += 1
    questions[depth, _COUNT] = questions[depth, _NEXT] = 0
    if (high, low, makespan) >= (state.high, state.low, state.makespan):
        return True
    slot, cut, slot_stage = NONE, 0, 0
    for stage in range(stages):
        if slot == NONE:
            slot, cut = _clash(tables, node, stage)
            slot_stage = stage
    least = np.inf
    for number in range(2 * stages + 1):
        kind, stage = number // stages, number % stages
        if kind == _SLOT:
            stage, is_open = slot_stage, slot != NONE
        elif kind == _MACHINE:
            is_open = node.assigned[stage] < node.sheet.taken[stage]
        else:
            is_open = node.sheet.taken[stage] < node.sheet.arrived[stage] and (state.overtakes or stage == 0)
        if is_open:
            trial = depth + 1
            questions[trial, _KIND] = kind
            questions[trial, _WHERE] = slot if kind == _SLOT else stage
            questions[trial, _CUT] = cut
            room = _weigh(tables, tree, state, trial, stage, _gap(state, high, low), makespan)
            score = (
                room / (tree.failures[kind, stage] * tree.focus[kind, stage])
                if questions[trial, _COUNT] > 1
                else questions[trial, _COUNT] - 2.0
            )
            if score < least:
                least = score
                for field in range(questions.shape[1]):
                    questions[depth, field] = questions[trial, field]
            if questions[trial, _COUNT] == 0:
                for other in range(3 * stages):
                    tree.failures[other // stages, other % stages] = (
                        1 + (tree.failures[other // stages, other % stages] - 1) * _MEMORY
                    )
                tree.failures[kind, stage] += 1
                break
    return least < np.inf


@kernel
def branch_on(tables: Tables, tree: FlowTree, progress: Array, work: int) -> int:
    """Goes on from where it stopped. Each question above the state's depth has its last answer in force."""
    state, questions = progress[0], tree.questions
    state.work = 0
    while state.work < work:
        depth = state.depth
        if questions[depth, _COUNT] == NONE and not _ask(tables, tree, state):
            return FOUND
        if questions[depth, _NEXT] < questions[depth, _COUNT]:
            if depth + 3 > len(questions):
                return TOO_DEEP
            _answer(tables, tree, state, depth, questions[depth, ANSWERS + questions[depth, _NEXT]], whole(1))
            questions[depth, _NEXT] += 1
            state.depth, questions[depth + 1, _COUNT] = depth + 1, NONE
        elif depth == 0:
            return DONE
        else:
            state.depth = depth = depth - 1
            _answer(
                tables, tree, state, depth, questions[depth, ANSWERS + questions[depth, _NEXT] - 1], whole(-1)
            )
    return GOING
