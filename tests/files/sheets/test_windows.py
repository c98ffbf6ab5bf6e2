"""Maintenance sheets say all that the plant file can, and what they leave open is named."""

import pytest

from supervisor.model.ticks import MINUTE
from tests.files.samples import faults_of, plant_of
from tests.files.sheets.pasting import choices
from tests.files.sheets.shop import SHOP, each_way_to_settle, stops, windows

DAY = "2027-03-24"
MORNING = "saw 03-24 06:00 to 03-24 07:00"


def test_a_sheet_gives_the_same_windows_as_the_plant_file(tmp_path):
    line = SHOP.replace('"saw"}', '"saw", stage = "cut"}').replace('"drill"}', '"drill", stage = "cut"}')
    tables = """maintenance = [
        {machine = "*", start = "10:00", end = "10:30", pause = true},
        {machine = ["saw", "paint"], start = "12:00", end = "12:30", days = "mon, thu"},
        {machine = "cut", start = "22:00", end = "02:00", first_day = 2027-03-01, last_day = 2027-03-31},
        {machine = "paint", start = "08:00", end = "13:00", duration = "20min", notice = "1h"},
        {machine = "saw", start = 0, end = 10},
    ]"""
    content = (
        "machine,start,end,days,first_day,last_day,pause,duration,notice\n*,10:00,10:30,,,,true,,\n"
        '"saw, paint",12:00,12:30,"mon, thu",,,false,,\ncut,22:00,02:00,,2027-03-01,2027-03-31,,,\n'
        "paint,08:00,13:00,,,,,20,1h\nsaw,0,10,,,,,,\n"
    )
    plant = stops(tmp_path, content, {"duration": "duration"}, line)
    assert (plant.maintenance, plant.doubts) == (plant_of(tmp_path, line + tables).maintenance, ())
    assert plant.maintenance[3].notice == 60 * MINUTE


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("Machine,Day,From,To\nsaw,Mondays and Fridays,06:00,07:00\n", "saw mon,fri 06:00-07:00"),
        ("Maschine;Wochentag;Von;Bis\nsaw;Di bis Do;06:00;07:00\n", "saw tue,wed,thu 06:00-07:00"),
        ("Machine;Jour;Début;Fin\nsaw;tous les dimanches;6h00;7h00\n", "saw sun 06:00-07:00"),
        ("Machine,Day,From,To\nsaw,Sunday,,\n", "saw sun 00:00-24:00"),
        ("Machine,Date,Day of week,From,To\nsaw,,fri,06:00,07:00\n", "saw fri 06:00-07:00"),
        (f"Machine,Datum,Jour,From,To\nsaw,{DAY},mercredi,06:00,07:00\n", MORNING),
        (f"Machine,Weekday,Start,End\nsaw,Wed,{DAY} 06:00,{DAY} 07:00\n", MORNING),
        ("Machine,From,To,Valid until\nsaw,06:00,07:00,31.03.2027\n", "saw 06:00-07:00 ..2027-03-31"),
        ("Machine,From,To,Valid from\nsaw,06:00,07:00,46470\n", "saw 06:00-07:00 2027-03-24.."),
        ("Machine,Date,From,To\nsaw,46470,06:00,07:00\n", MORNING),
        ("Machine,From,To,Repeats\nsaw,06:00,07:00,daily\n", "saw 06:00-07:00"),
        (f"Machine,Start,End,Repeats\nsaw,{DAY} 06:00,{DAY} 07:00,never\n", MORNING),
        (f"Machine,Start,End,Hours,Who,Task\nsaw,{DAY} 06:00,{DAY} 07:00,1.0,Sam,Weekly check\n", MORNING),
        (f"Machine,Start (UTC),End (UTC)\nsaw,{DAY} 05:00,{DAY} 06:00\n", MORNING),
        (f"machine,start_utc,end_utc\nsaw,{DAY} 05:00,{DAY} 06:00\n", MORNING),
        (f"Machine,Date,From (UTC+2),To\nsaw,{DAY},07:00,08:00\n", MORNING),
        (f"Machine,Date,From,To\nsaw,{DAY},06:00 MEZ,07:00 MEZ\n", MORNING),
        (f"Machine,Start,End\nsaw,{DAY} 1:00 AM EDT,{DAY}T06:00[Europe/London]\n", MORNING),
        (f"Machine,Start (UTC),End\nsaw,{DAY} 06:00+01:00,{DAY} 06:00\n", MORNING),
        (f"Machine,Start,End,Time zone\nsaw,{DAY} 06:00,{DAY} 07:00,Europe/Paris\n", MORNING),
        ("Machine,From (CET),To (CET)\nsaw,06:00,07:00\n", "saw 06:00-07:00"),
        (
            "Machine,Start,End\nsaw,2027-10-31 02:30 CEST,2027-10-31 02:15 CET\n",
            "saw 10-31 02:30 to 10-31 02:15",
        ),
        ("Machine,Start,End,Hours\nsaw,06:00,07:00,1\nTotal,,,1\n", "saw 06:00-07:00"),
        ("Machine,Start,End\nsaw,0,480\n", "saw 0 to 480"),
        (
            "Order,Equipment,Basic start date,Basic start time,Basic fin. date,Basic finish time,"
            "System status\n"
            "4001,saw,24.03.2027,06:00:00,24.03.2027,07:00:00,REL  NMAT PRC\n"
            "4002,saw,22.03.2027,06:00:00,22.03.2027,07:00:00,TECO CNF\n",
            MORNING,
        ),
        (
            f"ID,Workstation / Machine,From Time,To Time,Downtime\nDT-1,saw,{DAY} 06:00,{DAY} 07:00,60.0\n",
            MORNING,
        ),
    ],
)
def test_plain_sheets(tmp_path, content, expected):
    plant = stops(tmp_path, content)
    assert (windows(plant), plant.doubts) == ([expected], ())


DATED, DAILY = f"{DAY} 06:00,{DAY} 07:00", "06:00,07:00"
WEEKLY = "saw wed 06:00-07:00 2027-03-24.."


@pytest.mark.parametrize(
    ("heading", "times", "cell", "words", "first_way"),
    [
        ("Repeats", DATED, "weekly", "comes once in row 2, in spite of 'weekly'", WEEKLY),
        ("Notes", DATED, "every Wednesday", "comes once in row 2", WEEKLY),
        ("Periodicity", DATED, "Monthly", "in spite of 'Monthly'", MORNING),
        (
            "Day of week",
            DATED,
            "mon-tue",
            "would make a dated window recur",
            WEEKLY.replace("wed", "mon,tue"),
        ),
        ("Repeats", DAILY, "weekly", "comes each day in row 2", "saw 06:00-07:00"),
        ("Notes", DAILY, "Fridays only", "comes each day in row 2", "saw fri 06:00-07:00"),
        ("Day of week", DAILY, "5", "'5' is not the name of a day", "saw 06:00-07:00"),
        ("Mon", DAILY, "x", "nor is the column of any other day", "saw 06:00-07:00"),
        ("When", DAILY, DAY, "the window has no date", MORNING),
        ("Time zone", DATED, "UTC", "taken to be in Europe/Berlin", "saw 03-24 07:00 to 03-24 08:00"),
        ("Duration", DAILY, "20", "each window lasts from its start to its end", "saw 06:00-07:00 for 20"),
        ("Unit", "1,2", "h", "bare numbers count in 1min", "saw 60 to 120"),
        ("Status", DAILY, "Stopped", "has 'Stopped' as a status", "saw 06:00-07:00"),
        ("Pause", DAILY, "lunch", "is neither true nor false", "saw 06:00-07:00"),
        ("Last day", DATED, DAY, "goes with times of day", MORNING),
        ("Planned start", DAILY, "05:00", "could each be the start", "saw 05:00-07:00"),
        ("Station", DAILY, "drill", "could each be the machine", "drill 06:00-07:00"),
    ],
)
def test_in_doubt_the_window_stays_as_without_the_column(tmp_path, heading, times, cell, words, first_way):
    content = f"Machine,Start,End,{heading}\nsaw,{times},{cell}\n"
    assert (
        stops(tmp_path, content).maintenance
        == stops(tmp_path, f"Machine,Start,End\nsaw,{times}\n").maintenance
    )
    doubt, settled = each_way_to_settle(stops, tmp_path, content)
    assert (words in doubt, windows(settled[0])) == (True, [first_way])


@pytest.mark.parametrize(
    ("header", "rows", "first"),
    [
        ("Start,End", "14.30,15.00", "saw 14.3 to 15"),
        ("Start,End", "1430,1500", "saw 1430 to 1500"),
        ("Start,End", "0.25,0.5", "saw 0.25 to 0.5"),
        ("Start hour,End hour", "6,8", "saw 6 to 8"),
        ("Start,End", "14h,15h\ndrill,06:00,07:00", "saw 840 to 900"),
    ],
)
def test_numbers_that_may_be_clock_times_are_named(tmp_path, header, rows, first):
    content = f"Machine,{header}\nsaw,{rows}\n"
    assert windows(stops(tmp_path, content))[0] == first
    assert "which looks like a time of day" in each_way_to_settle(stops, tmp_path, content)[0]


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("L", "90"),
        ("L", "1:30"),
        ("L", "1h30"),
        ("L", "1.5 Std."),
        ("Hours", "1.5"),
        ("Durée (heures)", '"1,5"'),
    ],
)
def test_lengths(tmp_path, heading, cell):
    plant = stops(tmp_path, f"Machine,Start,{heading}\nsaw,23:00,{cell}\n", {"length": heading})
    assert (windows(plant), plant.doubts) == (["saw 23:00-00:30"], ())


def test_a_length_is_time_that_passes_also_when_the_clocks_change(tmp_path):
    plant = stops(tmp_path, "Machine,Start,Hours\nsaw,2027-10-31 01:30,2\n", {"length": "Hours"})
    assert plant.maintenance[0].end - plant.maintenance[0].start == 120 * MINUTE


def test_short_lengths_without_a_unit_may_be_hours(tmp_path):
    (doubt,) = stops(tmp_path, "Machine,Start,Duration\nsaw,06:00,1.5\n", {"length": "Duration"}).doubts
    assert [keys for _, keys in choices(doubt)] == [{"times_in": "1h"}, {"times_in": "1min"}]


def test_mapped_days_between_two_dates_make_a_season(tmp_path):
    content = (
        "Machine,Start date,End date,Start time,End time,On\nsaw,2027-03-01,2027-03-31,06:00,07:00,Monday\n"
    )
    assert windows(stops(tmp_path, content, {"days": "On"})) == ["saw mon 06:00-07:00 2027-03-01..2027-03-31"]


def test_a_mapped_start_that_is_whole_takes_nothing_from_other_columns(tmp_path):
    content = f"Machine,Von,Bis,Start time,Date\nsaw,{DATED},09:00,2027-01-01\n"
    assert windows(stops(tmp_path, content, {"start": "Von", "end": "Bis"})) == [MORNING]


@pytest.mark.parametrize(
    ("content", "mapping", "words"),
    [
        (
            "Machine,Start,End\nsaw,2027-07-01 06:00 CET,2027-07-01 08:00\n",
            {},
            "the clocks in Europe/Berlin show CEST",
        ),
        (f"Machine,Start (UTC),End (CET)\nsaw,{DATED}\n", {}, "differ in their zone"),
        (f"Machine,Start,End,Z\nsaw,{DATED},Mars\n", {"zone": "Z"}, "'Mars' is no time zone"),
        ("Machine,Day,Start,End\nsaw,Mondy,06:00,07:00\n", {}, "'Mondy' is not a date"),
        ("Machine,Day,Start,End\nsaw,daily,,\n", {}, "is empty"),
        ('Machine,Start,End\n"saw, dril",06:00,07:00\n', {}, "unknown machine 'dril'; did you mean 'drill'?"),
        ("Machine,Start,L\nsaw,06:00,0\n", {"length": "L"}, "column C (L) is 0"),
        ("Machine,Start,L\nsaw,06:00,\n", {"length": "L"}, "column C (L) is empty"),
        ("Machine,Start,L\nsaw,06:00,25h\n", {"length": "L"}, "is a day or more"),
        ("Machine,Start,L\nsaw,6:99,1h\n", {"length": "L"}, "column B (Start): '6:99' is not a time of day"),
        ("Machine,Start,Minutes\nsaw,06:00,1:30\n", {"length": "Minutes"}, "could be hours or minutes"),
        ("Machine,Start,End,D\nsaw,06:00,07:00,2h\n", {"duration": "D"}, "120 does not fit"),
        ("Machine,Start,End,D,pause\nsaw,06:00,07:00,1h,yes\n", {"duration": "D"}, "cannot go with pause"),
        (f"Machine,Start,End,R\nsaw,{DATED},monthly\n", {"days": "R"}, "is neither daily nor weekly"),
    ],
)
def test_refusals(tmp_path, content, mapping, words):
    assert words in faults_of(stops, tmp_path, content, mapping)[0]
