import pytest

from supervisor.model.checks.checker import faults
from supervisor.model.shop.windows import Window, fit, merge
from supervisor.net.timed.timing import schedule
from tests.lines import enim, optimum, problem_of, random_problem


def spans(problem):
    timetable = schedule(problem, problem.parts)
    return [list(zip(*row, strict=True)) for row in zip(timetable.starts, timetable.ends, strict=True)]


def test_the_enim_line_takes_21():
    assert optimum(enim()) == 21


def test_an_operation_may_end_as_a_window_starts_but_not_overlap_it():
    assert spans(problem_of({"a": (3,), "b": (2,)}, [[(3, 5), (6, 8)]])) == [[(0, 3)], [(8, 10)]]


def test_a_part_starts_only_once_the_one_b_plus_1_ahead_has_started_on_the_next_machine():
    problem = problem_of({"a": (1, 5)}, quantities={"a": 3}, buffers=[0, None], transfers=[1, 0])
    assert spans(problem) == [[(0, 1), (2, 7)], [(2, 3), (7, 12)], [(7, 8), (12, 17)]]


def test_changeover_and_overhead_lengthen_an_operation_but_not_a_time_of_zero():
    problem = problem_of({"a": (2, 0), "b": (2, 1)}, changeovers={(0, "a", "b"): 4}, overhead=1)
    assert spans(problem) == [[(0, 3), (3, 3)], [(3, 10), (10, 12)]]


def test_grace_into_one_window_gives_none_into_the_next():
    problem = problem_of({"a": (9,)}, [[(5, 6), (7, 20)]])
    assert schedule(problem, problem.parts, grace=lambda part, j, window: 4 * (window.start == 5)).starts == (
        (20,),
    )


def test_windows_that_overlap_or_touch_merge():
    assert merge([Window(5, 7), Window(1, 3), Window(3, 4), Window(6, 9), Window(11, 11)]) == (
        Window(1, 4),
        Window(5, 9),
    )


@pytest.mark.parametrize("under_way", [False, True])
def test_the_checker_passes_the_earliest_times_and_nothing_earlier(under_way):
    for seed in range(150):
        problem = random_problem(seed, under_way=under_way)
        timetable = schedule(problem, problem.parts)
        assert list(faults(problem, timetable)) == []
        for operation in timetable.order:
            move(timetable, operation, -1)
            assert any(faults(problem, timetable)), (seed, operation)
            move(timetable, operation, 1)


def move(timetable, operation, by):
    timetable.start_of[operation] += by
    timetable.end_of[operation] += by


@pytest.mark.parametrize("first_is_pause", [False, True])
def test_grace_lets_no_passing_part_in_where_two_windows_touch(first_is_pause):
    windows = [Window(10, 20, pause=first_is_pause), Window(20, 30, pause=not first_is_pause)]
    assert fit(windows, 18, 0, lambda _: 5) == (30, 30)
