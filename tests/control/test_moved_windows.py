"""A file's window that a command has moved, when the file changes."""

from supervisor.model.shop.calendar import Basis, Moment
from tests.control.bench import TWO_MACHINES, after_zero, instant


def with_windows(*windows):
    rows = (
        f'{{ machine = "{machine}", start = "{start}", end = "{end}" }}' for machine, start, end in windows
    )
    return TWO_MACHINES + f"maintenance = [{', '.join(rows)}]"


def test_its_edited_line_takes_its_place_and_no_other_line_does(bench):
    line = bench(with_windows(("saw", 50, 60), ("saw", 500, 600)))
    line.move_window(1, after_zero(70, 80))
    line.reload(with_windows(("saw", 50, 60), ("saw", 500, 610)))
    assert line.windows() == [(1, "70", "80"), (3, "500", "610")]
    line.reload(with_windows(("saw", 50, 65), ("saw", 500, 620)))
    assert line.windows() == [(4, "50", "65"), (5, "500", "620")]
    assert sum("window 1 was moved by a command" in sentence for sentence in line.told) == 1
    line.restart()
    assert line.windows() == [(4, "50", "65"), (5, "500", "620")]


def test_it_stays_when_its_line_goes_and_other_work_comes(bench):
    line = bench(with_windows(("saw", 50, 60), ("saw", 500, 600)))
    line.move_window(1, after_zero(70, 80))
    line.reload(with_windows(("drill", 50, 60), ("saw", 500, 610)))
    assert line.windows() == [(1, "70", "80"), (3, "50", "60"), (4, "500", "610")]


def test_one_that_was_put_off_outlasts_an_export_that_has_moved_on(bench):
    line = bench(with_windows(("saw", "2027-01-04 09:00", "2027-01-04 10:00")))
    line.move_window(1, [Moment(Basis.DATED, instant(f"2027-01-06 {hour}:00+01:00")) for hour in (10, 11)])
    line.skip_to("2027-01-05 08:00+01:00")
    line.reload(with_windows(("saw", "2027-01-11 09:00", "2027-01-11 10:00")))
    assert [start[:10] for _, start, _ in line.windows()] == ["2027-01-06", "2027-01-11"]
