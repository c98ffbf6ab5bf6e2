"""The paper's model (13)-(21) in PuLP, with a Z for each window.

H is an operation's end, A says that one part comes somewhere before another, and Z that an operation comes
after a window. A cannot say "just before", so changeovers and buffers take X, the kind in each position,
instead. So do more than a few parts, where A's big-M rows leave HiGHS almost no bound.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise
from typing import Any

import numpy as np
import pulp

from supervisor.model.errors import InputError
from supervisor.planning.serial.reduced import Reduced

MOST_TERMS = 300_000
_MOST_PARTS_FOR_PAIRS = 10


class Model:
    """The line must end by `horizon`. `start` holds the whole variables of the order given, by name."""

    def __init__(self, line: Reduced, horizon: int, given_ends: Sequence[Sequence[int]]) -> None:
        self._line, self._horizon, self._given_ends = line, horizon, given_ends
        self._parts, self._kinds, self._machines = len(line.given), len(line.times), len(line.free)
        self._windows = [[window for window in row if window[0] < horizon] for row in line.windows]
        operations = self._parts * self._machines
        terms = 8 * operations + 5 * self._parts * sum(map(len, self._windows))
        self._by_pairs = not (line.changeovers.any or any(line.releases))
        self._by_pairs &= self._parts <= _MOST_PARTS_FOR_PAIRS
        terms += (operations + 2 * self._parts) * self._kinds
        changeovers = int(np.count_nonzero(line.changeovers.times, axis=1)[line.changeovers.pairs].sum())
        pairs = 2 * self._kinds**2 if line.changeovers.any else 0
        terms += self._parts * (changeovers + pairs)
        if terms > MOST_TERMS:
            raise InputError(
                f"solver milp: {self._parts:,} parts of {self._kinds:,} products on {self._machines} "
                f"machines make a model of about {terms:,} terms, and the limit is {MOST_TERMS:,}; "
                "use --solver auto"
            )
        self.problem = pulp.LpProblem("line", pulp.LpMinimize)
        self.makespan = self.problem.add_variable("makespan", 0, horizon, pulp.LpInteger)
        self.problem += self.makespan
        self.start: dict[str, float] = {}
        self._choices: dict[tuple[int, int], Any] = {}

    def build(self) -> Iterator[None]:
        """Pauses often, so that the time limit holds here too."""
        return self._with_pairs() if self._by_pairs else self._with_positions()

    def order(self, values: dict[str, float]) -> list[int]:
        chosen = {key for key, variable in self._choices.items() if values[variable.name] > 0.5}
        if not self._by_pairs:
            return [kind for _, kind in sorted(chosen)]
        ahead = Counter(b if (a, b) in chosen or (a, b) not in self._choices else a for a, b in self._pairs())
        return [self._line.given[part] for part in sorted(range(self._parts), key=ahead.__getitem__)]

    def forbid(self, values: dict[str, float]) -> None:
        """Rules this order out."""
        changes = [1 - v if values[v.name] > 0.5 else v for v in self._choices.values()]
        self.problem += pulp.lpSum(changes) + 0 * self.makespan >= 1

    def _pairs(self) -> Iterator[tuple[int, int]]:
        return combinations(range(self._parts), 2)

    def _binary(self, name: str, at_start: bool) -> Any:
        self.start[name] = float(at_start)
        return self.problem.add_variable(name, 0, 1, pulp.LpInteger)

    def _avoid_windows(self, row: int, j: int, start: Any, end: Any, earliest: int, latest: int) -> None:
        """(17) and (18), each with the least big-M."""
        for index, (opens, closes) in enumerate(self._windows[j]):
            if opens < latest and closes > earliest:
                z = self._binary(f"Z_{row}_{j}_{index}", self._given_ends[row][j] > opens)
                self.problem += start >= earliest + (min(closes, latest + 1) - earliest) * z
                self.problem += end <= max(opens, earliest - 1) + (latest - max(opens, earliest - 1)) * z

    def _with_pairs(self) -> Iterator[None]:
        line, machines = self._line, range(self._machines)
        times = [line.times[kind] for kind in line.given]
        earliest = [_earliest_starts(line.free, row) for row in times]
        latest = [[self._horizon - sum(row[j + 1 :]) for j in machines] for row in times]
        h = [
            [self.problem.add_variable(f"H_{i}_{j}", earliest[i][j] + row[j], latest[i][j]) for j in machines]
            for i, row in enumerate(times)
        ]
        first: dict[tuple[int, int], Any] = {}
        for a, b in self._pairs():
            # Equal parts keep their order, which spares the solver every mirror image.
            if line.given[a] != line.given[b]:
                self._choices[a, b] = self._binary(f"A_{a}_{b}", True)
            first[a, b] = self._choices.get((a, b), 1)
            first[b, a] = 1 - first[a, b]
            for i, k in ((a, b), (b, a)) if (a, b) in self._choices else ((a, b),):
                for j in machines:
                    alpha = max(0, latest[i][j] - earliest[k][j])
                    self.problem += h[k][j] - times[k][j] >= h[i][j] - alpha * (1 - first[i, k])  # (15), (16)
            yield
        for i, row in enumerate(times):
            others = [k for k in range(self._parts) if k != i]
            for j in machines:
                if j:
                    self.problem += h[i][j] - row[j] >= h[i][j - 1]  # (14)
                self._avoid_windows(i, j, h[i][j] - row[j], h[i][j], earliest[i][j], latest[i][j])
                # Implied for whole A, but the big-M rows alone give almost no bound.
                before = pulp.lpSum(times[k][j] * first[k, i] for k in others)
                after = pulp.lpSum(times[k][j] * first[i, k] for k in others)
                self.problem += h[i][j] >= min(starts[j] for starts in earliest) + before + row[j]
                tail = self._horizon - max(ends[j] for ends in latest)
                self.problem += self.makespan >= h[i][j] + after + tail  # (13)
                yield

    def _with_positions(self) -> Iterator[None]:
        line, machines, kinds = self._line, range(self._machines), range(self._kinds)
        shortest = [min(column) for column in zip(*line.times, strict=True)]
        heads = _earliest_starts(line.free, shortest)
        starts: list[list[Any]] = []
        ends: list[list[Any]] = []
        for k, given in enumerate(line.given):
            x = [self._binary(f"X_{k}_{kind}", kind == given) for kind in kinds]
            self._choices.update(((k, kind), x[kind]) for kind in kinds)
            self.problem += pulp.lpSum(x) == 1
            changeovers = self._changeovers(k)
            starts.append(
                [self.problem.add_variable(f"S_{k}_{j}", heads[j] + k * shortest[j]) for j in machines]
            )
            ends.append([self.problem.add_variable(f"H_{k}_{j}", 0, self._horizon) for j in machines])
            for j, (start, end) in enumerate(zip(starts[k], ends[k], strict=True)):
                length = pulp.lpSum([*(line.times[kind][j] * x[kind] for kind in kinds), *changeovers[j]])
                self.problem += end == start + length
                if k:
                    self.problem += start >= ends[k - 1][j]
                if depth := len(line.releases[j]):
                    moved_on = line.releases[j][k] if k < depth else starts[k - depth][j + 1] + line.lags[j]
                    self.problem += start >= moved_on
                latest = self._horizon - (self._parts - 1 - k) * shortest[j] - sum(shortest[j + 1 :])
                self._avoid_windows(k, j, start, end, heads[j] + k * shortest[j], latest)
                yield
            for (_, end), (start, _) in pairwise(zip(starts[k], ends[k], strict=True)):
                self.problem += start >= end
        for kind, count in Counter(line.given).items():
            self.problem += pulp.lpSum(self._choices[k, kind] for k in range(self._parts)) == count
            yield
        self.problem += self.makespan >= ends[-1][-1]

    def _changeovers(self, k: int) -> list[list[Any]]:
        """For each machine, the terms of position k's changeover. Y says which two kinds meet there."""
        terms: list[list[Any]] = [[] for _ in range(self._machines)]
        kinds = range(self._kinds)
        if k == 0:
            y = {(self._kinds, b): self._choices[0, b] for b in kinds}
        elif self._line.changeovers.any:
            y = {(a, b): self.problem.add_variable(f"Y_{k}_{a}_{b}", 0, 1) for a in kinds for b in kinds}
            for a in kinds:
                self.problem += pulp.lpSum(y[a, b] for b in kinds) == self._choices[k - 1, a]
                self.problem += pulp.lpSum(y[b, a] for b in kinds) == self._choices[k, a]
        else:
            return terms
        pairs, times = self._line.changeovers
        for pair, meets in y.items():
            for j in np.flatnonzero(times[pairs[pair]]):
                terms[j].append(int(times[pairs[pair], j]) * meets)
        return terms


def _earliest_starts(free: Sequence[int], times: Sequence[int]) -> list[int]:
    starts = [free[0]]
    for j in range(1, len(free)):
        starts.append(max(free[j], starts[-1] + times[j - 1]))
    return starts
