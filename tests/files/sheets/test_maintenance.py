import pytest

from supervisor.model.ticks import HOUR, MINUTE, SECOND
from tests.files.samples import faults_of, instant, line_text, windows_of

DATED = [
    ("press", "dated", instant("2027-04-03T14:30+02:00"), instant("2027-04-03T15:00+02:00")),
    ("Fräse 2", "dated", instant("2027-04-20T22:00+02:00"), instant("2027-04-21T02:00+02:00")),
]


@pytest.mark.parametrize(
    "content",
    [
        "machine,start,end\npress,2027-04-03 14:30,2027-04-03T15:00\n"
        "Fräse 2,2027-04-20 22:00,2027-04-21 02:00",
        "Station;From;To\nPRESS;03/04/2027 14h30;03/04/2027 15h\nfräse2;20/04/2027 22h00;21/04/2027 2h00\n",
        "Work center,Begin,Finish\npress,4/3/27 2:30 PM,4/3/27 3 PM\nFräse 2,4/20/27 10 PM,4/21/27 2:00 AM\n",
        "Maschine;Datum;Von;Bis\npress;03.04.2027;14:30;15:00\nFräse 2;20.04.2027;22.00;02.00\n",
        "machine,Start date,Start time,End date,End time\npress,2027-04-03,14:30,,15:00\n"
        "Fräse 2,2027-04-20,22:00,2027-04-21,02:00\n",
        "machine,Start date,End date\npress,2027-04-03 14:30,2027-04-03 15:00\n"
        "Fräse 2,2027-04-20 22:00,2027-04-21 02:00\n",
    ],
)
def test_dated_windows(tmp_path, content):
    assert windows_of(tmp_path, content) == DATED


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("machine;start;end\npress;2,5;7,250\n", ("zero", 2_500_000, 7_250_000)),
        (
            "machine,start (min),end (min)\npress,2,150s\n",
            ("zero", 2 * MINUTE, 150 * SECOND),
        ),
        ("machine,start,end\npress,2 hours,3h\n", ("zero", 2 * HOUR, 3 * HOUR)),
        ("machine,start,end\npress,14h30,15h\n", ("daily", 870 * MINUTE, 15 * HOUR)),
        ("machine,Start time (hh:mm),End time\npress,11:00 PM,1:00 AM\n", ("daily", 23 * HOUR, HOUR)),
        ("machine,date,start,end\npress,daily,09:00,10:00\n", ("daily", 9 * HOUR, 10 * HOUR)),
        (
            "machine,date,start,end\npress,2027-01-04,,\n",
            ("dated", instant("2027-01-04T00:00+01:00"), instant("2027-01-05T00:00+01:00")),
        ),
    ],
)
def test_other_windows(tmp_path, content, expected):
    assert windows_of(tmp_path, content) == [("press", *expected)]


@pytest.mark.parametrize(
    ("setting", "heading", "day"),
    [
        ('date_order = "day_first"', "date", "04-03"),
        ('date_order = "month_first"', "date", "03-04"),
        ("", "Date (dd/mm/yyyy)", "04-03"),
        ("", "Date (mm/dd/yyyy)", "03-04"),
    ],
)
def test_a_setting_or_a_heading_decides_the_date_order(tmp_path, setting, heading, day):
    content = f"machine,{heading},start,end\npress,03/04/2027,06:00,07:00\n"
    line = line_text(top=setting).replace("Europe/Paris", "UTC")
    assert windows_of(tmp_path, content, line)[0][2] == instant(f"2027-{day}T06:00Z")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (
            "machine,date,start,end\npress,03/04/2027,06:00,07:00\n",
            "column B (date): '03/04/2027' could be day",
        ),
        (
            "machine,date,start,end\npress,13/04/2027,6:00,7:00\npress,04/13/2027,6:00,7:00\n"
            "press,03/04/2027,6:00,7:00\n",
            "row 4, column B (date): '03/04/2027' could be day first or month first",
        ),
        ("machine,day,start,end\npress,soon,06:00,07:00\n", "'soon' is not a date"),
        ("machine,date,start,end\npress,,06:00,07:00\n", "column B (date) is empty; write a date"),
        ("machine,date,start,end\npress,2027-01-04,06:00,\n", "column D (end) is empty"),
        ("machine,start,end\npres,1,2\n", "unknown machine 'pres'; did you mean 'press'?"),
        ("machine,start,end\npress,7,2\n", "row 2, column C (end): '2' is before the start"),
        ("machine,start,end\npress,46470.25,46470.5\n", "have lost their format"),
        ("machine,start,end\npress,46470,46471\n", "have lost their format"),
        ("machine,start,end\npress,0.25,0.5\n", "have lost their format"),
        ("machine,start,end\npress,14h,15h\n", "could be times of day, or hours after time zero"),
        ("machine,start,end\npress,0930,1015\n", "'0930' may be a time of day"),
        ("machine,start (UTC),end (UTC)\npress,06:00,07:00\n", "a time of day follows the plant's clock"),
        ("machine,start,note\npress,06:00,oil\n", "row 1 has no column 'end'"),
    ],
)
def test_refusals(tmp_path, content, words):
    faults = faults_of(windows_of, tmp_path, content)
    assert len(faults) == (2 if "UTC" in content else 1)
    assert all(fault.startswith("stops.csv: ") and words in fault for fault in faults)


@pytest.mark.parametrize("heading", ["Due date", "Time zone", "unit", "Repeats"])
def test_an_unread_column_that_may_matter_gets_a_warning(tmp_path, caplog, heading):
    content = f"machine,start,end,{heading}\npress,09:00,10:00,other\n"
    assert windows_of(tmp_path, content) == [("press", "daily", 9 * HOUR, 10 * HOUR)]
    assert f"column D ({heading}) is not read" in caplog.text


def test_a_date_that_contradicts_the_setting_is_refused(tmp_path):
    content = "machine,date,start,end\npress,24/03/2027,06:00,07:00\n"
    (fault,) = faults_of(windows_of, tmp_path, content, line_text(top='date_order = "month_first"'))
    assert "'24/03/2027' is no day of the calendar when it is read month first" in fault
