"""The rules that follow a machine through its queue: one thing at a time, each as long as it takes."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cache, partial

from supervisor.model.checks.subject import Subject
from supervisor.model.plans.columns import pick
from supervisor.model.shop.orders import OrderStep
from supervisor.model.shop.routes import Way
from supervisor.model.ticks import FOREVER, Ticks

_SET_UP = -1
"""In place of a job."""


def machine_faults(plan: Subject) -> Iterator[str]:
    line, state = plan.line, plan.problem.under_way
    changing = {machine for rule in line.changeovers for machine in rule.machines}
    for machine in range(len(line.machines)):
        begun_ends = pick(plan.schedule.end_of, plan.facts_on(machine))
        free = max(state.now, state.setting_up.get(machine, 0), *begun_ends)
        yield from _Queue(plan, machine, has_changeovers=machine in changing).faults(free)


class _Queue:
    def __init__(self, plan: Subject, machine: int, has_changeovers: bool) -> None:
        state = plan.problem.under_way
        self._plan, self._machine, self._ways = plan, machine, plan.ways[machine]
        self._changeover = cache(partial(plan.line.changeover, machine)) if has_changeovers else None
        self._by_people = plan.line.machines[machine].setup_by is not None
        self._last_work: int | None = None
        """Its last operation that took time, if this plan has had one."""
        self._was_prepared = machine in state.prepared
        self._set_up_for: int | None = None
        """The operation that people have set it up for in this plan."""
        self._open_until = 0
        """What ends sooner is one stretch of work, and meets no window."""

    def faults(self, free: Ticks) -> Iterator[str]:
        # Between two windows, a job takes as long as it did when it last followed the same job.
        passed_after: defaultdict[int, dict[int, Ticks]] = defaultdict(dict)
        passed: dict[int, Ticks] = {}
        for event, job, start, end in self._events():
            if end >= self._open_until or passed.get(job) != end - start:
                if cause := self._fault(event, job, start, end):
                    yield self._plan.fault(event, cause)
                elif end < self._open_until:
                    passed[job] = end - start
            if start < free:
                yield self._plan.fault(event, "starts before the machine is free")
            if end > free:
                free = end
            if start < end and event >= 0:
                self._last_work, passed = event, passed_after[job]

    def _events(self) -> Iterable[tuple[int, int, Ticks, Ticks]]:
        """Each with its job, its start and its end."""
        plan, schedule = self._plan, self._plan.schedule
        events = plan.events_on(self._machine)
        jobs = plan.job_of
        starts = schedule.start_of
        ends = schedule.end_of
        if not schedule.set_ups:
            return zip(events, pick(jobs, events), pick(starts, events), pick(ends, events), strict=True)
        tasks = schedule.task_of
        return (
            (one, jobs[one], starts[one], ends[one])
            if one >= 0
            else (one, _SET_UP, tasks[~one].start, tasks[~one].end)
            for one in events
        )

    def _fault(self, event: int, job: int, start: Ticks, end: Ticks) -> str | None:
        if event < 0:
            return self._set_up_fault(~event)
        plan, schedule, way = self._plan, self._plan.schedule, self._ways[job]
        assert way is not None
        part = schedule.parts[schedule.position_of[event]]
        change = self._change(event, way, part.product)
        one_cycle = way.time and way.time + plan.line.overhead + change
        if end < self._open_until and part.pieces == 1 and end - start == one_cycle:
            return None
        if not (schedule.breaks or self._by_people):
            window = plan.next_closing(self._machine, start)
            self._open_until = window.start if window else 4 * FOREVER
        return self._length_fault(event, way, change)

    def _change(self, operation: int, way: Way, product: str) -> Ticks:
        """The changeover and the set-up that are due before it."""
        if not way.time:
            return 0
        change = self._changeover(self._last_product(), product) if self._changeover else 0
        is_prepared = self._was_prepared and self._last_work is None
        if not (way.setup or is_prepared):
            return change
        if self._order_step(self._last_work) != self._order_step(operation):
            return change + way.setup
        return 0 if is_prepared else change

    def _last_product(self) -> str | None:
        schedule, before = self._plan.schedule, self._plan.problem.under_way.last_products
        if self._last_work is not None:
            return schedule.parts[schedule.position_of[self._last_work]].product
        return before[self._machine] if before else None

    def _order_step(self, operation: int | None) -> OrderStep | None:
        """None stands for what the machine did before this plan."""
        if operation is None:
            last_steps = self._plan.problem.under_way.last_steps
            return last_steps[self._machine] if last_steps else None
        return self._plan.part_of(operation).order_step(self._plan.schedule.step_of(operation))

    def _set_up_fault(self, operation: int) -> str | None:
        plan, way = self._plan, self._ways.get(self._plan.job_of[operation])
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
