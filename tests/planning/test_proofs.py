"""The bounds and proofs for lines with short buffers and changeovers, against enumeration."""

import random
from functools import cache

import pytest

from supervisor.planning.bounds.quick import quick_bounds
from supervisor.planning.serial.arrays import SerialArrays
from supervisor.planning.serial.best import BestOrder
from supervisor.planning.serial.layered import Layered
from supervisor.planning.serial.mixes import Narrowing
from supervisor.planning.serial.proof import Proof
from supervisor.planning.serial.reduced import reduce
from supervisor.planning.serial.stalls import Stalls
from supervisor.planning.solve import solve
from tests.lines import optimum, problem_of
from tests.planning.cases import in_mid_shift
from tests.planning.serial_cases import cases, finish, record_of

PLENTY = 10**6


def stalling_line(seed, quantities):
    rng, count = random.Random(seed), 2 + seed % 3
    span = 8 * sum(quantities.values())
    starts = [[rng.randint(0, span) for _ in range(rng.randint(0, 2))] for _ in range(count)]
    changing = rng.sample(range(count), rng.randint(1, 2))
    problem = problem_of(
        {name: [rng.randint(rng.choice([1, 6]), 9) for _ in range(count)] for name in quantities},
        [[(start, start + rng.randint(5, 40)) for start in row] for row in starts],
        quantities=quantities,
        buffers=[rng.choice([0, 0, 1, 2]) for _ in range(count)],
        transfers=[rng.choice([0, 3]) for _ in range(count)],
        changeovers={
            (machine, before, after): rng.choice([0, 2, 15])
            for machine in changing
            for before in quantities
            for after in quantities
            if before != after
        },
    )
    return in_mid_shift(problem) if seed % 5 == 0 else problem


@cache
def stalling_cases():
    found = []
    for seed in range(400):
        if (problem := stalling_line(seed, {"a": 1 + seed % 7, "b": 2})).parts:
            reduced = reduce(problem)
            found.append((seed, problem, SerialArrays(reduced), reduced.scale.moment(optimum(problem))))
    return found


def stall_bound(reduced):
    bounds = [0]
    finish(Stalls(reduced).search(bounds.append))
    return max(bounds)


def narrowing_of(arrays):
    stalls = Stalls(arrays.reduced)
    finish(stalls.search(lambda _: None))
    return Narrowing(arrays, stalls.progress)


def test_the_bound_from_stalls_never_passes_the_optimum():
    for seed, _, arrays, best in (*cases(), *stalling_cases()):
        assert stall_bound(arrays.reduced) <= best, seed
    stronger = (
        arrays.reduced.scale.ticks(stall_bound(arrays.reduced)) > quick_bounds(problem)[1]
        for _, problem, arrays, _ in stalling_cases()
    )
    assert sum(stronger) > 100


def test_a_window_stalls_the_machine_before_it_once_the_buffer_is_full():
    problem = problem_of({"lid": (10, 1)}, [[], [(40, 140)]], quantities={"lid": 20}, buffers=[2, None])
    reduced = reduce(problem)
    assert quick_bounds(problem)[1] == 201
    assert reduced.scale.ticks(stall_bound(reduced)) == 271 < optimum(problem) == 281


@pytest.mark.soak
def test_the_latest_starts_let_the_optimum_through_and_refute_anything_less():
    at_once = 0
    for seed, _, arrays, best in (*cases(), *stalling_cases()):
        narrowing = narrowing_of(arrays)
        for target in (best - 1, best, best + 3):
            record = BestOrder(arrays.reduced)
            finish(Proof(arrays, record, PLENTY).decide(narrowing, target, PLENTY))
            assert record.bound == best, seed
            assert target < best or record.makespan == best, seed
            at_once += record.makespan > best
    assert at_once > 400


@pytest.mark.parametrize("allowed", [3, 30, 100])
def test_a_pass_with_too_little_room_proves_nothing_false(allowed):
    for seed, _, arrays, best in stalling_cases():
        record = BestOrder(arrays.reduced)
        finish(Proof(arrays, record, PLENTY).decide(narrowing_of(arrays), best, allowed))
        assert record.bound <= best, seed


def test_a_pass_that_is_too_large_to_keep_still_refutes():
    refuted = 0
    for seed, _, arrays, best in stalling_cases():
        record, narrowing = BestOrder(arrays.reduced), narrowing_of(arrays)
        narrowing.most_kept = 2
        for target in (best, best - 1):
            finish(Proof(arrays, record, PLENTY).decide(narrowing, target, PLENTY))
        assert record.bound <= best, seed
        refuted += record.bound == best
    assert refuted > 200


def test_beyond_enumeration_the_proof_agrees_with_the_layered_search_alone():
    for seed in range(60):
        arrays = SerialArrays(reduce(stalling_line(seed, {"a": 7, "b": 6, "c": 4, "d": 1 + seed % 3})))
        proven, alone = record_of(arrays), record_of(arrays)
        finish(Proof(arrays, proven, PLENTY).search())
        search = Layered(arrays, alone)
        finish(search.run(*search.ends(proven.makespan), 50_000, True))
        assert proven.bound == proven.makespan == alone.bound == alone.makespan, seed


def test_auto_proves_a_line_of_four_products_with_changeovers_and_short_buffers():
    for seed in (1, 2):
        problem = stalling_line(seed, {"a": 25, "b": 20, "c": 10, "d": 5})
        assert solve(problem, time_limit_s=600, workers=1, iterations=3000).status == "optimal", seed
