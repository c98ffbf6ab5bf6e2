"""The best plan of a small line, by playing every series of starts that the manual's rules allow.

It shares no code with the timing rule or the planner. Time passes tick by tick, so ticks must be few.
"""

from math import inf
from typing import NamedTuple


class Floor(NamedTuple):
    """What one would see on the line. The first three go by part, the next three by machine."""

    stages_begun: tuple
    last_ends: tuple
    in_buffer: tuple
    free: tuple
    setups: tuple
    holding: tuple
    news: tuple
    """By stage: its last start, or the last start at the next stage if that may have made room."""
    sequence: tuple
    clock: int


def best_plan(problem, at_most=(inf, inf), rules=None):
    """The least tardiness and makespan, or None if they are above `at_most`."""
    line, best = (rules or Rules)(problem), [at_most[0], at_most[1] + 1]
    _try_slots(line, [line.slot_starts(span) for span in problem.slots], best)
    return tuple(best) if tuple(best) <= at_most and best[1] < inf else None


def _try_slots(line, ranges, best):
    """Halves the ranges of starts, as long as a better plan avoids what all their starts would cover."""
    line.place_slots(ranges)
    sizes = [len(starts) for starts in ranges]
    if max(sizes, default=1) == 1:
        _play(line, line.opening(), best, {})
        return
    _play(line, line.opening(), hope := best.copy(), {})
    k = sizes.index(max(sizes))
    for half in (ranges[k][: sizes[k] // 2], ranges[k][sizes[k] // 2 :]):
        if hope < best:
            _try_slots(line, [*ranges[:k], half, *ranges[k + 1 :]], best)


def _play(line, floor, best, seen):
    if floor in seen or (least := line.least_cost(floor)) >= best or least[1] > line.problem.horizon:
        return
    if not line.is_new(floor, seen):
        return
    if line.is_over(floor):
        best[:] = least
    for later in sorted(line.next_floors(floor), key=lambda later: later.clock):
        _play(line, later, best, seen)


class Rules:
    def __init__(self, problem):
        self.problem, self.machines = problem, problem.line.machines
        self.stages = []
        for k, machine in enumerate(self.machines):
            if k and machine.stage is not None and machine.stage == self.machines[k - 1].stage:
                self.stages[-1].append(k)
            else:
                self.stages.append([k])
        self.placed = problem.under_way.placed
        self.parts = [row.part for row in self.placed] + list(problem.parts)
        self.times = [next(p.times for p in problem.line.products if p.name == q.product) for q in self.parts]
        self.dates = [problem.dates.get(part.order_key) for part in self.parts]
        self.bypassed = {m for m, machine in enumerate(self.machines) if machine.bypass}
        self.transfers = [self.machines[stage[0]].transfer for stage in self.stages[:-1]] + [0]
        self.buffers = [self.machines[stage[0]].buffer for stage in self.stages[:-1]] + [None]

    def slot_starts(self, span):
        ends = [
            e for row in self.placed for m, e in zip(row.machines, row.ends, strict=True) if m == span.machine
        ]
        return range(
            min(span.latest, max([span.earliest, self.problem.under_way.now, *ends])), span.latest + 1
        )

    def place_slots(self, ranges):
        self.shut = [
            {t for w in row if not w.pause for t in range(w.start, w.end)} for row in self.problem.windows
        ]
        self.paused = [
            {t for w in row if w.pause for t in range(w.start, w.end)} for row in self.problem.windows
        ]
        for span, starts in zip(self.problem.slots, ranges, strict=True):
            self.shut[span.machine].update(range(starts[-1], starts[0] + span.duration))
        self.known = {}

    def opening(self):
        now, count, waiting = self.problem.under_way.now, len(self.machines), len(self.problem.parts)
        free, holding = [now] * count, [None] * count
        begun = [
            (start, end, k, machine)
            for k, row in enumerate(self.placed)
            for start, end, machine in zip(row.starts, row.ends, row.machines, strict=True)
        ]
        for _, end, k, machine in sorted(begun):
            row, free[machine] = self.placed[k], max(free[machine], end)
            holding[machine] = k if machine == row.machines[-1] and not row.in_buffer else None
        return Floor(
            tuple(len(row.starts) for row in self.placed) + (0,) * waiting,
            tuple(row.ends[-1] for row in self.placed) + (0,) * waiting,
            tuple(k not in holding for k in range(len(self.placed))) + (False,) * waiting,
            tuple(free),
            tuple(self.problem.under_way.last_products or [None] * count),
            tuple(holding),
            (now,) * len(self.stages),
            () if self.problem.line.overtaking else tuple(range(len(self.placed))),
            now,
        )

    def is_new(self, floor, seen):
        """For a floor that is no key of `seen`. Other rules know more ways to have seen it."""
        seen[floor] = True
        return True

    def is_over(self, floor):
        return all(begun == len(self.stages) for begun in floor.stages_begun)

    def next_floors(self, floor):
        entering = set()
        for k, stage in enumerate(floor.stages_begun):
            if not stage:
                # Which of an order's equal parts goes first makes no difference.
                if (kind := (self.parts[k].product, self.parts[k].order_key)) in entering:
                    continue
                entering.add(kind)
            ahead = floor.sequence[: floor.sequence.index(k)] if k in floor.sequence else floor.sequence
            if stage < len(self.stages) and all(floor.stages_begun[other] > stage for other in ahead):
                for machine in self.stages[stage]:
                    if self.times[k][machine] is not None and (
                        later := self.started(floor, k, stage, machine)
                    ):
                        yield later

    def started(self, floor, k, stage, machine):
        """None if the buffer is full, or the part could as well have started before the last start."""
        line, pushed, places = self.problem.line, floor.holding[machine], self.buffers[stage]
        in_buffer = tuple(
            other != k and (was or other == pushed) for other, was in enumerate(floor.in_buffer)
        )
        inside = sum(
            there and begun == stage + 1 for there, begun in zip(in_buffer, floor.stages_begun, strict=True)
        )
        if places is not None and inside > places:
            return None
        name, time = self.parts[k].product, self.times[k][machine]
        length = time and time + line.overhead + self.changeover(machine, floor.setups[machine], name)
        ready = max(self.arrival(floor, k), floor.free[machine], floor.news[stage])
        start, end = self.fit(machine, ready, length)
        if start < floor.clock:
            return None
        news = list(floor.news)
        if places is not None or not line.overtaking:
            news[stage] = start
        if stage and self.buffers[stage - 1] is not None:
            news[stage - 1] = start
        holding = tuple(
            k if m == machine else None if held == k else held for m, held in enumerate(floor.holding)
        )
        return Floor(
            _with(floor.stages_begun, k, stage + 1),
            _with(floor.last_ends, k, end),
            in_buffer,
            _with(floor.free, machine, end),
            _with(floor.setups, machine, name) if time else floor.setups,
            holding,
            tuple(news),
            floor.sequence if stage or line.overtaking else (*floor.sequence, k),
            start,
        )

    def arrival(self, floor, k):
        stage = floor.stages_begun[k]
        return (
            floor.last_ends[k] + self.transfers[stage - 1]
            if stage
            else self.dates[k].release
            if self.dates[k]
            else 0
        )

    def changeover(self, machine, before, after):
        """The tests' lines have one rule for a pair of products, or none."""
        rules = (rule for rule in self.problem.line.changeovers if machine in rule.machines)
        return next((r.time for r in rules if (r.before[0].name, r.after[0].name) == (before, after)), 0)

    def fit(self, machine, start, length):
        if (key := (machine, start, length)) not in self.known:
            while (end := self.end_of(machine, start, length)) is None:
                start += 1
            self.known[key] = start, end
        return self.known[key]

    def end_of(self, machine, start, length):
        shut, paused = self.shut[machine], self.paused[machine]
        if not length:
            inside = all(tick in shut or tick in paused for tick in (start - 1, start))
            return None if inside and machine not in self.bypassed else start
        if start in paused:
            return None
        while length:
            if start in shut:
                return None
            start, length = start + 1, length - (start not in paused)
        return start

    def least_cost(self, floor):
        """If no part were ever in another's way again, and nothing needed a changeover."""
        ends = {}
        for k, part in enumerate(self.parts):
            end, ready = floor.last_ends[k], max(floor.clock, self.arrival(floor, k))
            for stage in range(floor.stages_begun[k], len(self.stages)):
                end = min(
                    self.fit(m, max(ready, floor.free[m]), time and time + self.problem.line.overhead)[1]
                    for m in self.stages[stage]
                    if (time := self.times[k][m]) is not None
                )
                ready = end + self.transfers[stage]
            ends[part.order_key] = max(end, ends.get(part.order_key, 0))
        return [self.tardiness(ends), max(ends.values(), default=0)]

    def tardiness(self, ends):
        dated = ((self.problem.dates[key], end) for key, end in ends.items() if key in self.problem.dates)
        return sum(dates.weight * max(0, end - dates.due) for dates, end in dated if dates.due is not None)


def _with(row, index, value):
    return (*row[:index], value, *row[index + 1 :])
