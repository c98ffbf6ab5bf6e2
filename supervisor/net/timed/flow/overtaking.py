"""The order in which a flow line with overtaking is timed.

Only each stage's share of a plan's order counts, since parts go one way. Where those shares would block each
other for good, a part that is waiting goes ahead.
"""

from heapq import heappop, heappush

from supervisor.model.checks.checker import InvalidPlanError
from supervisor.model.plans.problem import ANY, Choices
from supervisor.net.timed.timer import Timer


def take_turns(timer: Timer, choices: Choices) -> None:
    turns, stages = _Turns(timer, choices), range(len(timer.line.stages))
    backwards = [(stage, timer.line.stages[stage].buffer is not None) for stage in reversed(stages)]
    arrived = turns.arrived
    while any(arrived):
        moved = False
        for stage, is_limited in backwards:
            # Where a buffer is limited, the next stage goes first, since it says when there is room.
            while arrived[stage] and turns.advance(stage, in_turn=True):
                moved = True
                if is_limited:
                    break
        if not moved and not any(turns.advance(stage, in_turn=False) for stage in stages if arrived[stage]):
            raise InvalidPlanError("the plan is not valid: every part waits for a place that another holds")


class _Turns:
    def __init__(self, timer: Timer, choices: Choices) -> None:
        self._timer, self._machines, count = timer, choices.machines, len(timer.line.stages)
        self._count = count
        self._turns: list[list[int]] = [[] for _ in range(count)]
        """By stage, the positions of the parts in the order given."""
        for operation in choices.order or range(timer.firsts[-1]):
            self._turns[operation % count].append(operation // count)
        self._ranks = [{position: rank for rank, position in enumerate(row)} for row in self._turns]
        self._next_turn = [0] * count
        self.arrived: list[list[int]] = [[] for _ in range(count)]
        """By stage, a heap of the ranks of the parts that wait for it."""
        for position, stage in enumerate(timer.reached):
            if stage < count:
                heappush(self.arrived[stage], self._ranks[stage][position])

    def advance(self, stage: int, *, in_turn: bool) -> bool:
        """Times the first of the parts that wait for this stage, if there is room."""
        timer = self._timer
        waiting = self.arrived[stage]
        row = self._turns[stage]
        turn = self._next_turn[stage]
        while timer.reached[row[turn]] > stage:
            turn = self._next_turn[stage] = turn + 1
        if in_turn and waiting[0] != turn:
            return False
        position = row[waiting[0]]
        if not timer.place(
            position, self._machines[position * self._count + stage] if self._machines else ANY
        ):
            return False
        heappop(waiting)
        if stage + 1 < self._count:
            heappush(self.arrived[stage + 1], self._ranks[stage + 1][position])
        return True
