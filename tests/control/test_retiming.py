import pytest

from supervisor.control.bound import quick_bound
from supervisor.control.grace import yielded
from supervisor.model.timing import schedule
from supervisor.model.windows import Window
from tests.lines import optimum, problem_of, random_problem


@pytest.mark.parametrize("under_way", [False, True])
def test_the_quick_bound_is_never_above_the_optimum(under_way):
    problems = [random_problem(seed, max_parts=5, under_way=under_way) for seed in range(400)]
    gaps = [optimum(problem) - quick_bound(problem) for problem in problems if problem.parts]
    assert min(gaps) == 0


def test_a_window_yields_only_the_grace_that_is_used():
    problem = problem_of({"a": (6,)}, [[(5, 9), (20, 30)]])
    timetable = schedule(problem, problem.parts, grace=lambda *_: 2)
    assert timetable.ends == ((6,),)
    assert yielded(problem.windows, timetable, 2) == ((Window(6, 9), Window(20, 30)),)
