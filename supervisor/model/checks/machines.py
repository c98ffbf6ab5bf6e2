"""The rules that follow a machine through its queue: one thing at a time, each as long as it takes."""

from collections.abc import Iterator, Sequence
from functools import cache, partial

from supervisor.model.checks.subject import Subject
from supervisor.model.shop.orders import OrderStep
from supervisor.model.shop.routes import Way
from supervisor.model.ticks import FOREVER, Ticks


def machine_faults(plan: Subject, ways: Sequence[Way | None]) -> Iterator[str]:
    line, state, schedule = plan.line, plan.problem.under_way, plan.schedule
    busy_until = [max(state.now, state.setting_up.get(machine, 0)) for machine in range(len(line.machines))]
    for operation in plan.facts:
        machine = schedule.machine_of[operation]
        busy_until[machine] = max(busy_until[machine], schedule.end_of[operation])
    changing = {machine for rule in line.changeovers for machine in rule.machines}
    for machine, free in enumerate(busy_until):
        yield from _Queue(plan, machine, ways, has_changeovers=machine in changing).faults(free)


class _Queue:
    def __init__(
        self, plan: Subject, machine: int, ways: Sequence[Way | None], has_changeovers: bool
    ) -> None:
        state = plan.problem.under_way
        self._plan, self._machine, self._ways = plan, machine, ways
        self._changeover = cache(partial(plan.line.changeover, machine)) if has_changeovers else None
        self._by_people = plan.line.machines[machine].setup_by is not None
        self._product = state.last_products[machine] if state.last_products else None
        self._last_work: int | None = None
        """Its last operation with a time above 0, if this plan has had one."""
        self._is_prepared = machine in state.prepared
        self._set_up_for: int | None = None
        """The operation that people have set it up for in this plan."""

    def faults(self, free: Ticks) -> Iterator[str]:
        plan, schedule, overhead = self._plan, self._plan.schedule, self._plan.line.overhead
        starts, ends, parts, position_of = (
            schedule.start_of,
            schedule.end_of,
            schedule.parts,
            schedule.position_of,
        )
        breaks, open_until = schedule.breaks, 0
        for event in plan.events_on(self._machine):
            if event < 0:
                _, _, start, end = schedule.task_of[~event]
                cause = self._set_up_fault(~event)
            else:
                start, end, way, part = (
                    starts[event],
                    ends[event],
                    self._ways[event],
                    parts[position_of[event]],
                )
                assert way is not None
                change = self._change(event, way, part.product)
                # Most operations are one cycle, far from any window.
                is_plain = end < open_until and part.pieces == 1 and not (breaks or self._by_people)
                cause = None
                if not is_plain or end - start != (way.time and way.time + overhead + change):
                    cause = self._length_fault(event, way, change)
                    window = plan.next_closing(self._machine, start)
                    open_until = window.start if window else 4 * FOREVER
                if way.time:
                    self._product, self._last_work, self._is_prepared = part.product, event, False
            if cause:
                yield plan.fault(event, cause)
            if start < free:
                yield plan.fault(event, "starts before the machine is free")
            if end > free:
                free = end

    def _change(self, operation: int, way: Way, product: str) -> Ticks:
        """The changeover and the set-up that are due before it."""
        if not way.time:
            return 0
        change = self._changeover(self._product, product) if self._changeover else 0
        if not (way.setup or self._is_prepared):
            return change
        if self._order_step(self._last_work) != self._order_step(operation):
            return change + way.setup
        return 0 if self._is_prepared else change

    def _order_step(self, operation: int | None) -> OrderStep | None:
        """None stands for what the machine did before this plan."""
        if operation is None:
            last_steps = self._plan.problem.under_way.last_steps
            return last_steps[self._machine] if last_steps else None
        return self._plan.part_of(operation).order_step(self._plan.schedule.step_of(operation))

    def _set_up_fault(self, operation: int) -> str | None:
        plan, way = self._plan, self._ways[operation]
        _, _, start, end = plan.schedule.task_of[operation]
        if way is None or not self._by_people or self._set_up_for is not None:
            return "is no task for people"
        self._set_up_for, paused = operation, plan.paused(self._machine, start, end)
        if paused < 0:
            return "overlaps a window"
        change = self._change(operation, way, plan.part_of(operation).product)
        return None if end - start - paused == change else "has the wrong length"

    def _length_fault(self, operation: int, way: Way, change: Ticks) -> str | None:
        """Between its breaks it makes whole cycles. All that comes before the first belongs to that."""
        plan, schedule, pieces = self._plan, self._plan.schedule, self._plan.part_of(operation).pieces
        lead, set_up_for, self._set_up_for = plan.line.overhead if way.time else 0, self._set_up_for, None
        if not self._by_people:
            lead += change
        elif set_up_for != (operation if change else None):
            return "is not what its machine was set up for"
        start, left = schedule.start_of[operation], way.time * ((pieces + way.per_cycle - 1) // way.per_cycle)
        bypasses = not way.time and plan.line.machines[self._machine].bypass
        for end, resumes in (*schedule.breaks.get(operation, ()), (schedule.end_of[operation], None)):
            paused = 0 if bypasses else plan.paused(self._machine, start, end)
            if paused < 0:
                return "overlaps a window"
            worked = end - start - paused - lead
            if resumes is None:
                return None if worked == left else "has the wrong length"
            if not 0 < worked < left or worked % way.time or resumes <= end:
                return "stands still elsewhere than between two cycles"
            start, left, lead = resumes, left - worked, 0
        return None
