from supervisor.control.grace import yielded
from supervisor.model.timing import schedule
from supervisor.model.windows import Window
from tests.lines import problem_of


def test_a_window_yields_only_the_grace_that_is_used():
    problem = problem_of({"a": (6,)}, [[(5, 9), (20, 30)]])
    timetable = schedule(problem, problem.parts, grace=lambda *_: 2)
    assert timetable.ends == ((6,),)
    assert yielded(problem.windows, timetable, 2) == ((Window(6, 9), Window(20, 30)),)
