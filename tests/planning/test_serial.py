"""Each serial method, bound and pruning rule on its own, against enumeration by the plain timing rule."""

import random
from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

from supervisor.model.shop.windows import Window, merge
from supervisor.net.timed.timing import schedule
from supervisor.planning.serial.arrays import SerialArrays
from supervisor.planning.serial.best import BestOrder
from supervisor.planning.serial.filling import Filling
from supervisor.planning.serial.greedy import Greedy
from supervisor.planning.serial.layered import Layered
from supervisor.planning.serial.reduced import reduce
from supervisor.planning.solve import solve
from tests.lines import optimum, problem_of
from tests.planning.cases import busy_shift, in_microseconds, in_mid_shift
from tests.planning.serial_cases import WIDE, cases, finish, makespan, record_of


def test_the_compiled_timing_is_the_timing_rule():
    for seed, problem, arrays, best in cases():
        order = random.Random(seed).sample(arrays.reduced.given, arrays.parts)
        timed = arrays.offer(BestOrder(arrays.reduced), arrays.sheet(), np.array(order))
        assert timed == makespan(problem, arrays.reduced, order), seed
        if arrays.parts <= 5:
            assert arrays.reduced.scale.ticks(best) == optimum(problem), seed


def test_odd_microseconds_in_windows_and_free_times_leave_the_numbers_small():
    problem = in_microseconds(busy_shift(5, 4, 40), 1, odd_lengths=False)
    assert record_of(SerialArrays(reduce(problem))).makespan < 100_000


@pytest.mark.parametrize("plain", [False, True])
def test_greedy_alone_finds_small_optima(plain):
    tried = 0
    for seed, _, arrays, best in cases(plain=plain)[:150]:
        record = record_of(arrays)
        if narrow := arrays.narrow(record.makespan):
            for _ in islice(Greedy(arrays, narrow, record, seed).search(), 20):
                if record.makespan == best:
                    break
            assert record.makespan == best, seed
            tried += 1
    assert tried > 30


def test_lanes_time_each_move_exactly_with_short_buffers():
    for seed in range(40):
        rng = random.Random(seed)
        problem = problem_of(
            {f"p{k}": [rng.randint(1, 99) for _ in range(5)] for k in range(14)},
            buffers=[rng.choice([None, 0, 0, 1, 3]) for _ in range(5)],
            transfers=[rng.choice([0, 7]) for _ in range(5)],
        )
        arrays = SerialArrays(reduce(in_mid_shift(problem) if seed % 2 else problem))
        record = record_of(arrays)
        greedy = Greedy(arrays, arrays.narrow(record.makespan), record, seed)
        next(greedy.search())
        assert len(greedy._sweep.tails), seed
        assert arrays.offer(record, arrays.sheet(), greedy._walk.accepted) == greedy._state["accepted"], seed


def test_the_filling_beam_times_its_states_exactly_and_so_finds_the_optimum_when_wide():
    tried = 0
    for seed, _, arrays, best in cases():
        record = record_of(arrays)
        if arrays.has_buffers and (narrow := arrays.narrow(2 * record.makespan)):
            finish(Filling(arrays, narrow[0], record).run(6 * WIDE))
            assert record.makespan == best, seed
            tried += 1
    assert tried > 30


def test_the_first_bound_never_passes_the_optimum():
    tight = 0
    for seed, _, arrays, best in cases():
        record = record_of(arrays)
        record.makespan += 1000
        finish(Layered(arrays, record).first_bound())
        assert record.bound <= best, seed
        tight += record.bound == best
    assert tight > len(cases()) / 2


@pytest.mark.parametrize("plain", [False, True])
def test_wide_layers_meet_the_optimum_and_refute_anything_less(plain):
    for seed, _, arrays, best in cases(plain=plain):
        for target in (best - 1, best, best + 3):
            record = BestOrder(arrays.reduced)
            search = Layered(arrays, record)
            front, back = search.ends(target)
            if not arrays.has_changeovers:
                finish(search.run(front, back, WIDE, True))
                finish(search.run(back, front, WIDE, True))
            record.bound = 0
            finish(search.run(front, back, WIDE, True))
            assert record.bound == best, seed
            assert target < best or record.makespan == best, seed


@pytest.mark.parametrize("width", [1, 2, 4])
def test_narrow_layers_prove_nothing_false_and_teach_nothing_false(width):
    for seed, _, arrays, best in cases():
        record = BestOrder(arrays.reduced)
        search = Layered(arrays, record)
        front, back = search.ends(best)
        finish(search.run(front, back, width, False))
        if not arrays.has_changeovers:
            finish(search.run(back, front, width, False))
        finish(search.run(front, back, WIDE, False))
        assert record.bound == record.makespan == best, seed


@pytest.mark.parametrize("whole_model", [False, True])
def test_auto_proves_what_milp_proves_beyond_enumeration(whole_model):
    for seed in range(2):
        problem = busy_shift(4, 3, 9 + seed, whole_model=whole_model, seed=seed)
        auto, milp = (solve(problem, solver=solver, time_limit_s=600) for solver in ("auto", "milp"))
        assert auto.makespan == auto.lower_bound == milp.makespan == milp.lower_bound, seed


def test_a_window_that_lasts_for_ages_does_not_mislead_the_lanes():
    problem = busy_shift(30, 6, 30)
    end = schedule(problem, problem.parts).makespan
    problem = replace(problem, windows=tuple(merge([*row, Window(end, 2**45)]) for row in problem.windows))
    plan = solve(problem, time_limit_s=600, workers=1, iterations=500)
    assert plan.lower_bound <= plan.makespan < end
