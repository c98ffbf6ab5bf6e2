from datetime import date, datetime
from zoneinfo import ZoneInfo

import pytest

from supervisor.model.errors import InputError
from supervisor.model.plant import Plant
from supervisor.model.shop.calendar import Basis, Calendar, Maintenance, Shift
from supervisor.model.shop.orders import Order
from supervisor.model.ticks import DAY, HOUR, to_instant
from supervisor.net.timed.timing import schedule
from supervisor.planning.horizon import outlook
from tests.lines import problem_of

PARIS = ZoneInfo("Europe/Paris")
WEEKDAYS = frozenset(range(5))
TWO_SHIFTS = Calendar(
    PARIS, (Shift("early", 6 * HOUR, 14 * HOUR, WEEKDAYS), Shift("late", 14 * HOUR, 22 * HOUR, WEEKDAYS))
)


def at(text):
    return to_instant(datetime.fromisoformat(text))


def plant(hours, quantity, maintenance=(), calendar=TWO_SHIFTS):
    line = problem_of({"a": (hours * HOUR,)}).line
    return Plant("line", line, (Order("a", quantity),), tuple(maintenance), calendar)


def starts_in_hours(plant, moment):
    problem = outlook(plant, at(moment)).problem
    return [row[0] / HOUR for row in schedule(problem, problem.parts).starts]


def test_a_time_that_summer_time_skips_is_the_jump_and_one_that_it_repeats_is_the_first():
    calendar = Calendar(PARIS)
    assert calendar.on_day(date(2027, 3, 28), 5 * HOUR // 2) == at("2027-03-28 03:00+02:00")
    assert calendar.on_day(date(2027, 10, 31), 5 * HOUR // 2) == at("2027-10-31 02:30+02:00")


def test_after_midnight_it_is_still_the_night_shift_of_the_day_before():
    calendar = Calendar(PARIS, (Shift("night", 22 * HOUR, 6 * HOUR, frozenset({4})),))
    assert calendar.shift_from(at("2027-01-09 03:00+01:00")).start == at("2027-01-08 22:00+01:00")
    assert calendar.shift_from(at("2027-01-09 06:00+01:00")).start == at("2027-01-15 22:00+01:00")


def test_work_runs_across_shifts_that_adjoin_and_waits_out_the_weekend():
    assert starts_in_hours(plant(5, 4), "2027-01-08 06:00+01:00") == [0, 5, 10, 72]


def test_a_plan_in_mid_shift_counts_from_the_shifts_start():
    assert starts_in_hours(plant(1, 1), "2027-01-08 16:30+01:00") == [2.5]


def test_a_window_after_time_zero_comes_back_in_each_shift():
    lunch = Maintenance(("m1",), Basis.ZERO, 3 * HOUR, 4 * HOUR)
    assert starts_in_hours(plant(3, 4, [lunch]), "2027-01-04 06:00+01:00") == [0, 4, 7, 12]


def test_daily_windows_are_laid_out_as_far_as_the_work_goes():
    night = Maintenance(("m1",), Basis.DAILY, 22 * HOUR, 6 * HOUR)
    starts = starts_in_hours(plant(10, 30, [night], Calendar(PARIS)), "2027-01-04 06:00+01:00")
    assert starts == [day * DAY / HOUR for day in range(30)]


def test_an_operation_that_fits_nowhere_is_refused():
    with pytest.raises(InputError, match=r"takes up to 61200 on m1, but the longest gap .* is 57600"):
        outlook(plant(17, 1), at("2027-01-04 06:00+01:00"))
