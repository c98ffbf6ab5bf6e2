"""`auto`: chooses the methods, and their shares of the time, by the shape of the problem."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from supervisor.model.plans.problem import Problem
from supervisor.model.shop.line import Line, Machine, Product
from supervisor.model.shop.orders import Part
from supervisor.planning.bounds.quick import quick_bounds
from supervisor.planning.bounds.stages import stage_bounds
from supervisor.planning.compiled.compiling import KernelCall
from supervisor.planning.enumeration import has_no_choice
from supervisor.planning.general.annealing import GeneralAnnealing
from supervisor.planning.general.arrays import GeneralArrays
from supervisor.planning.general.by_waves import alone, ending_alike, with_wave
from supervisor.planning.general.exact import GeneralExact, is_small
from supervisor.planning.hybrid.search import Hybrid, is_plain
from supervisor.planning.record import Record
from supervisor.planning.serial import search as serial
from supervisor.planning.serial.exchange import LATEST, SerialExchange
from supervisor.planning.serial.features import is_serial
from supervisor.planning.turns import Budget, SearchMethod, Steps, TimeSharing
from supervisor.planning.waves import Wave

_MOST_WALKS = 64
_MOST_WALK_OPERATIONS = 1_000_000
"""Over all walks, each of which holds about 90 bytes for an operation."""
_POLISH_SHARE = 0.06
"""Of the time, or on top of the steps."""
_POLISH_PATIENCE = 60
_MOST_POLISH_STEPS = 400
_BOUND_SHARE = 0.2
_LEAST_WHOLE_SHARE = 0.3
_WAVE_SHARE = 0.95
"""The rest is for putting the wave back."""


def search(record: Record, turns: TimeSharing) -> None:
    """The whole line first. Then each wave alone, since no search of the whole sees more than the last."""
    problem, waves = record.problem, record.waves
    turns = replace(turns, budget=turns.budget.prepared()) if waves else turns
    apart = [
        wave
        for wave, later in pairwise(waves)
        if quick_bounds(alone(problem, record.given, wave))[1] < later.earliest_end
    ]
    parts_left = sum(len(wave.numbers) for wave in apart)
    share = max(_LEAST_WHOLE_SHARE, 1 - parts_left / max(1, len(record.given.parts)))
    _search_line(record, turns.part(share) if apart else turns)
    for wave in apart:
        if turns.stop.is_set() or turns.budget.seconds_left() <= 0:
            return
        _search_wave(record, wave, turns.part(_WAVE_SHARE * len(wave.numbers) / parts_left))
        parts_left -= len(wave.numbers)


def _search_wave(record: Record, wave: Wave, turns: TimeSharing) -> None:
    def keeps_the_makespan(part: Problem, share: float) -> bool:
        solo = Record(part, in_waves=False)
        if not has_no_choice(part):
            _search_line(solo, turns.part(share))
        joined = with_wave(record.problem, record.schedule, record.waves, solo.schedule)
        record.offer(joined)
        return joined.makespan <= record.cost.makespan

    part = alone(record.problem, record.schedule, wave)
    if not part.line.changeovers:
        keeps_the_makespan(part, 1.0)
    elif not keeps_the_makespan(part, 0.5):
        keeps_the_makespan(ending_alike(part, record.schedule), 1.0)


def _search_line(record: Record, turns: TimeSharing) -> None:
    arrays = GeneralArrays(record.problem, record.given)
    # One walk for each worker, so that no core is idle once the other methods have ended.
    walks = min(turns.budget.workers, max(1, _MOST_WALK_OPERATIONS // arrays.operations), _MOST_WALKS)
    budget = turns.budget.prepared()
    if not record.proven:
        kept_back = min(budget.seconds_left(), 60) * _POLISH_SHARE if _may_polish(arrays, record) else 0
        first = replace(budget, deadline=budget.deadline - kept_back)
        turns.take(_methods(arrays, record, first, walks), lambda: record.proven, first)
    if _may_polish(arrays, record):
        steps = _MOST_POLISH_STEPS * walks
        if budget.iterations is not None:
            steps = min(steps, int(budget.iterations * (1 if record.proven else _POLISH_SHARE)))
        overtakes = record.problem.line.overtaking
        polish = [
            SearchMethod(
                GeneralAnnealing(arrays, record, budget.seed, stream, overtakes=overtakes).polish(
                    _POLISH_PATIENCE
                )
            )
            for stream in range(walks)
        ]
        last = replace(budget, iterations=budget.taken[0] + steps)
        turns.take(polish, lambda: not _may_polish(arrays, record), last)


def _methods(arrays: GeneralArrays, record: Record, budget: Budget, walks: int) -> list[SearchMethod]:
    problem, found, share = record.problem, list[SearchMethod](), 1.0
    if is_serial(problem) and problem.parts and record.given.makespan < LATEST:
        draft, sheet = arrays.draft(), arrays.sheet()

        def offer(sequence: Sequence[Part]) -> None:
            draft.sequence[arrays.tables.entered :] = arrays.numbers(sequence)
            arrays.offer(record, draft, sheet, overtakes=False)

        found, share = serial.methods(SerialExchange(record, offer), budget, walks)
        if not share:
            return found
    if is_plain(problem, record.given.makespan) and not is_small(arrays):
        return [SearchMethod(Hybrid(record, budget.seed, stream).search(budget)) for stream in range(walks)]
    ways = (False, True) if problem.line.overtaking else (False,)
    annealing = [
        SearchMethod(
            GeneralAnnealing(arrays, record, budget.seed, stream, overtakes=overtakes).search(
                budget, constructs=not stream
            ),
            share / walks / len(ways),
        )
        for overtakes in ways
        for stream in range(walks)
    ]
    if is_small(arrays):
        found.append(SearchMethod(GeneralExact(arrays, record).search(), 3.0))
    elif problem.line.changeovers or any(problem.windows):
        found.append(SearchMethod(_bound_by_stages(record), _BOUND_SHARE))
    return annealing + found


def _bound_by_stages(record: Record) -> Steps:
    for bound in stage_bounds(record.problem, record.cost.makespan):
        record.prove(makespan=bound)
        yield


def _may_polish(arrays: GeneralArrays, record: Record) -> bool:
    """Whether some product comes to a stage in more than one run, perhaps."""
    return record.cost.changes > arrays.least_changes


def calls() -> list[KernelCall]:
    line = Line((Machine("first"), Machine("second")), (Product("product", 1, (1, 1)),))
    record = Record(Problem(line, (Part("part", 1, "product"),), ((), ())))
    arrays = GeneralArrays(record.problem, record.given)
    return [
        *GeneralAnnealing(arrays, record, 1, 0, overtakes=False).calls(),
        *GeneralExact(arrays, record).calls(),
        *Hybrid(record, 1, 0).calls(),
        *serial.calls(),
    ]
