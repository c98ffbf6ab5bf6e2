"""Holidays, seasons, families, stages, slots and dates, as the plant file states them."""

from datetime import date

import pytest

from supervisor.model.shop.calendar import NOTICE, Basis, Maintenance, Moment
from supervisor.model.ticks import DAY, HOUR, MINUTE, SECOND
from supervisor.planning.horizon import outlook
from tests.files.samples import faults_of, instant, plant_of

LINE = """
time_unit = "1min"
timezone = "Europe/Berlin"
machines = [
    {name = "press 1", stage = "press", buffer = 2},
    {name = "press 2", stage = "Press", transfer = 1},
    {name = "paint"},
]
products = [
    {name = "lid", family = "steel", times = [40, "-", 15]},
    {name = "base", family = "STEEL", times = [30, 30, 0]},
    {name = "cap", family = "alu", times = [5, 5, 5]},
    {name = "pin", times = [5, 5, 5]},
]
"""
SHIFT = 'shifts = [{name = "night", start = "22:00", end = "06:00"}]\n'


def window(keys, times='start = "12:00", end = "13:00"', machine='"paint"'):
    return f"maintenance = [{{machine = {machine}, {times}{', ' * bool(keys)}{keys}}}]\n"


def rules(*entries, machine='"paint"'):
    tables = (f"{{machine = {machine}, from = {a!r}, to = {b!r}, time = {time}}}" for a, b, time in entries)
    return f"changeovers = [{', '.join(tables)}]\n"


def order(keys):
    return f'orders = [{{product = "lid", quantity = 1, {keys}}}]\n'


@pytest.mark.parametrize(
    ("holidays", "days"),
    [
        ('[2027-03-26, "2027-03-29..2027-03-31"]', [26, 29, 30, 31]),
        ("2027-03-26", [26]),
        ('["26.03.2027 - 27.03.2027", "2027-03-27"]', [26, 27]),
        ('["04/03/2027", "26/03/2027"]', [4, 26]),
        ('["04/03/2027 to 05/03/2027", "25/03/2027 to 26/03/2027"]', [4, 5, 25, 26]),
        ("[]", []),
    ],
)
def test_holidays(tmp_path, holidays, days):
    plant = plant_of(tmp_path, f"{LINE}holidays = {holidays}")
    assert plant.calendar.holidays == {date(2027, 3, day) for day in days}


def test_no_shift_starts_on_a_holiday_but_the_night_before_runs_into_it(tmp_path):
    calendar = plant_of(tmp_path, f"{LINE}{SHIFT}holidays = [2027-03-26]").calendar
    assert calendar.shift_from(instant("2027-03-26T05:00+01:00")).start == instant("2027-03-25T22:00+01:00")
    assert calendar.shift_from(instant("2027-03-26T06:00+01:00")).start == instant("2027-03-27T22:00+01:00")


def test_without_shifts_a_holiday_is_closed(tmp_path):
    plant = plant_of(tmp_path, f"{LINE}holidays = [2027-03-26]")
    windows = plant.calendar.windows(plant.line, (), instant("2027-03-25T00:00+01:00"), 0, 3 * DAY)
    assert [[window[:2] for window in of_machine] for of_machine in windows] == [[(DAY, 2 * DAY)]] * 3


def test_a_weekly_window_with_a_season_comes_on_its_first_and_last_day(tmp_path):
    plant = plant_of(
        tmp_path, LINE + window('days = "mon, thu", first_day = 2027-03-04, last_day = "15.03.2027"')
    )
    zero = instant("2027-03-01T00:00+01:00")
    found = plant.calendar.occurrences(plant.maintenance[0], zero, zero, zero + 27 * DAY)
    assert [1 + (start - zero) // DAY for start, *_ in found] == [4, 8, 11, 15]


@pytest.mark.parametrize(
    ("machine", "positions"),
    [('"*"', [0, 1, 2]), ('"PRESS"', [0, 1]), ('["press2", "paint"]', [1, 2]), ('"press 1; paint"', [0, 2])],
)
def test_one_entry_for_many_machines(tmp_path, machine, positions):
    plant = plant_of(tmp_path, LINE + window("", machine=machine) + rules(("lid", "cap", 5), machine=machine))
    assert plant.line.machines_named(plant.maintenance[0].machines) == positions
    assert [m for m in range(3) if plant.line.changeover(m, "lid", "cap")] == positions


@pytest.mark.parametrize(("name", "doubts"), [("*", 0), ("press 1, press 2", 0), ("press", 2)])
def test_a_machines_real_name_beats_any_other_reading(tmp_path, name, doubts):
    entries = window("", machine=f'"{name}"') + rules(("lid", "cap", 5), machine=f'"{name}"')
    plant = plant_of(tmp_path, LINE.replace('"paint"', f'"{name}"') + entries)
    assert plant.line.machines_named(plant.maintenance[0].machines) == [2]
    assert plant.line.changeovers[0].machines == (2,)
    assert ["read as the machine, and not as the stage" in doubt for doubt in plant.doubts] == [True] * doubts


@pytest.mark.parametrize(("name", "doubts"), [("*", 0), ("Steel", 1)])
def test_a_products_real_name_beats_any_other_reading(tmp_path, name, doubts):
    plant = plant_of(tmp_path, LINE.replace('"pin"', f'"{name}"') + rules((name, "cap", 5)))
    assert (plant.line.changeover(2, name, "cap"), plant.line.changeover(2, "lid", "cap")) == (5 * MINUTE, 0)
    assert len(plant.doubts) == doubts


@pytest.mark.parametrize(
    ("entries", "before", "after", "minutes"),
    [
        ([("steel", "*", 20)], "lid", "pin", 20),
        ([("steel", "*", 20)], "lid", "base", 20),
        ([("steel", "*", 20)], "pin", "lid", 0),
        ([("*", "*", 20), ("steel", "steel", 9)], "lid", "lid", 0),
        ([("lid", "*", 20)], "lid", "lid", 0),
        ([("lid", "lid", 3)], "lid", "lid", 3),
        ([("*", "*", 20), ("steel", "steel", 0)], "lid", "base", 0),
        ([("steel", "alu", 20), ("lid", "alu", 4)], "lid", "cap", 4),
        ([("steel", "alu", 7), ("lid", "*", 9)], "lid", "cap", 9),
        ([("steel", "alu", 11), ("lid", "*", 9)], "lid", "cap", 11),
        ([(["alu", "lid"], "pin", 4), ("steel", "pin", 8)], "lid", "pin", 4),
        ([(["alu", "lid"], "pin", 4), ("cap", "*", 8)], "cap", "pin", 4),
    ],
)
def test_the_rule_that_ranks_highest_holds_and_of_equals_the_longest(
    tmp_path, entries, before, after, minutes
):
    assert plant_of(tmp_path, LINE + rules(*entries)).line.changeover(2, before, after) == minutes * MINUTE


def test_a_product_on_both_sides_of_a_list_is_named(tmp_path):
    (doubt,) = plant_of(tmp_path, LINE + rules((["lid", "cap"], ["lid", "cap"], 5))).doubts
    assert "also holds between two parts of that product" in doubt


def test_a_part_that_only_passes_needs_no_changeover(tmp_path):
    line = plant_of(tmp_path, LINE + rules(("*", "*", 20))).line
    assert (line.length(2, "base", "cap"), line.length(2, "lid", "cap")) == (0, 35 * MINUTE)


def test_a_thousand_products_need_only_the_rules_of_their_families(tmp_path):
    products = "".join(
        f'[[products]]\nname = "p{k}"\nfamily = "f{k % 20}"\ntimes = [1, 2]\n' for k in range(1000)
    )
    entries = rules(("*", "*", 30), *((f"f{k}", f"f{k}", k) for k in range(20)), machine='"*"')
    orders = "".join(f'[[orders]]\nproduct = "p{k}"\nquantity = 1\n' for k in range(1000))
    plant = plant_of(
        tmp_path, f'machines = [{{name = "a"}}, {{name = "b"}}]\n{entries}{SHIFT}{products}{orders}'
    )
    assert (len(plant.line.changeovers), len(outlook(plant, 0).problem.parts)) == (21, 1000)
    assert [plant.line.changeover(1, "p7", after) / SECOND for after in ("p7", "p987", "p988")] == [0, 7, 30]


def test_a_stage_shares_what_any_of_its_machines_says(tmp_path):
    plant = plant_of(tmp_path, LINE)
    assert [stage[:4] for stage in plant.line.stages] == [
        ("press", range(2), 2, MINUTE),
        ("paint", range(2, 3), None, 0),
    ]
    assert (plant.line.products[0].times, plant.doubts) == ((40 * MINUTE, None, 15 * MINUTE), ())


@pytest.mark.parametrize("slip", ["press.", "pres", "presss"])
def test_a_slip_in_a_stages_name_is_named(tmp_path, slip):
    text = LINE.replace('"Press"', f'"{slip}"').replace('"-"', "40")
    (doubt,) = plant_of(tmp_path, text).doubts
    assert f"machines[2].stage: '{slip}' is not 'press', so each part visits both" in doubt
    assert plant_of(tmp_path, text.replace(f', stage = "{slip}"', "")).doubts == ()


def test_the_settings_of_a_running_line(tmp_path):
    plain = plant_of(tmp_path, LINE)
    assert (plain.line.overtaking, plain.failover, plain.learn) == (False, 30 * SECOND, True)
    text = (
        LINE.replace('"paint"', '"paint", bypass = true') + "overtaking = true\nfailover = 2\nlearn = false\n"
    )
    plant = plant_of(tmp_path, text)
    assert (plant.line.overtaking, plant.failover, plant.learn) == (True, 2 * MINUTE, False)
    assert [machine.bypass for machine in plant.line.machines] == [False, False, True]


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ("pause = true", {"pause": True}),
        ("duration = 60", {"duration": HOUR, "notice": NOTICE}),
        ('duration = "20min", notice = 0', {"duration": 20 * MINUTE, "notice": 0}),
    ],
)
def test_pauses_and_slots(tmp_path, keys, expected):
    (entry,) = plant_of(tmp_path, LINE + window(keys)).maintenance
    assert entry == Maintenance(("paint",), Basis.DAILY, 12 * HOUR, 13 * HOUR, **expected)


def test_a_slots_span_may_pass_midnight_and_the_gap_after_a_shift_may_be_a_pause(tmp_path):
    text = window('duration = "3h"', 'start = "23:00", end = "02:00"') + SHIFT.replace("}", ", pause = true}")
    plant = plant_of(tmp_path, LINE + text)
    assert (plant.maintenance[0].duration, plant.calendar.shifts[0].pause) == (3 * HOUR, True)


@pytest.mark.parametrize(
    ("written", "due", "release"),
    [
        ("2027-03-24", "2027-03-25T00:00+01:00", "2027-03-24T00:00+01:00"),
        ('"28.03.2027"', "2027-03-29T00:00+02:00", "2027-03-28T00:00+01:00"),
        ('"2027-03-24 13:00"', "2027-03-24T13:00+01:00", None),
        ("2027-03-24T00:00:00Z", "2027-03-24T00:00Z", None),
        ('"13:00"', Moment(Basis.DAILY, 13 * HOUR), None),
        ("0", Moment(Basis.ZERO, 0), None),
    ],
)
def test_due_and_release(tmp_path, written, due, release):
    (read,) = plant_of(tmp_path, LINE + order(f"due = {written}, release = {written}, weight = 3")).orders
    expected = [
        Moment(Basis.DATED, instant(at)) if isinstance(at, str) else at for at in (due, release or due)
    ]
    assert [read.due, read.release, read.weight] == [*expected, 3]


def test_a_time_of_day_is_its_first_occurrence_from_time_zero(tmp_path):
    plant = plant_of(tmp_path, LINE + SHIFT + order('id = "A", due = "02:00", release = "22:00"'))
    dates = outlook(plant, instant("2027-03-24T23:00+01:00")).problem.dates["A"]
    assert (dates.due, dates.release) == (4 * HOUR, 0)


def test_a_release_after_the_due_time_is_allowed(tmp_path):
    assert plant_of(tmp_path, LINE + order("due = 5, release = 10")).doubts == ()


THIRD = '{name = "paint"},\n    {name = "press 3", stage = "press"}'
BAD = [
    (LINE + 'holidays = ["Easter"]', "holidays[1]: 'Easter' is not a date alone"),
    (LINE + "holidays = [2027-03-26T06:00:00]", "is not a date alone"),
    (LINE + "holidays = [20270326]", "is not a date alone"),
    (LINE + 'holidays = ["2027-12-31..2027-12-24"]', "ends before it starts"),
    (LINE + 'holidays = ["2027-12-24..2037-12-31"]', "is longer than a year"),
    (LINE + 'holidays = ["2027-12-24.."]', "'2027-12-24..' is not a date"),
    (LINE + 'holidays = ["2027-02-30"]', "is no day of the calendar"),
    (LINE + 'holidays = ["03/04/2027"]', "could be day first or month first"),
    (LINE + f"holidays = {[f'{y}-01-01..{y}-12-31' for y in range(2027, 2040)]}", "more than 3,000 days"),
    (LINE + '[[shifts]]\nname = "a"\nstart = "6:00"\nend = "9:00"\nholidays = []', "move it to the top"),
    (LINE + window('days = "funday"'), "maintenance[1].days: 'funday' is not the name of a day"),
    (LINE + window("days = []"), "maintenance[1].days is empty"),
    (
        LINE + window('days = "mon"', "start = 0, end = 5"),
        "goes with times of day, but the start is a time after",
    ),
    (
        LINE + window("first_day = 2027-03-01", "start = 2027-03-24, end = 2027-03-24"),
        "or leave first_day out",
    ),
    (LINE + window("first_day = 2027-03-02, last_day = 2027-03-01"), "2027-03-01 is before first_day"),
    (LINE + window('days = "sun", first_day = 2027-03-01, last_day = 2027-03-06'), "none of its days comes"),
    (LINE + window("", machine="[]"), "maintenance[1].machine is empty"),
    (LINE + window("", machine='["paint", "pres"]'), "unknown machine 'pres'; did you mean 'press'?"),
    (LINE + window("", machine='"all"'), '"*"'),
    (LINE + window("duration = 61"), "duration: 61 does not fit between the start and the end, which are 60"),
    (LINE + window("duration = 0"), "duration is 0"),
    (LINE + window("duration = 5, pause = true"), "cannot go with pause"),
    (LINE + window("notice = 5"), "goes with a duration"),
    (LINE + window('pause = "sometimes"'), "is neither true nor false"),
    (LINE + rules(("stel", "*", 5)), "changeovers[1].from: unknown product 'stel'; did you mean 'steel'?"),
    (LINE + rules(("lid", [], 5)), "changeovers[1].to is empty"),
    (LINE + rules((["lid", "alu"], "pin", 5), (["alu", "lid"], "pin", 6)), "the same machine and products"),
    (LINE.replace('{name = "paint"}', THIRD).replace("]},", ", 1]},"), "stage 'press' is split"),
    (
        LINE.replace("transfer = 1", "buffer = 3"),
        "'press 2' disagrees with 'press 1' (machines[1]) about the buffer",
    ),
    (LINE.replace("buffer = 2", "transfer = 2"), "about the transfer of stage 'press'"),
    (LINE.replace('[40, "-"', '["-", "-"'), "no machine of stage 'press' can make 'lid'"),
    (LINE.replace("15]", '"-"]'), "no machine of stage 'paint' can make 'lid'"),
    (LINE.replace('"alu"', '""'), "products[3].family is empty"),
    (LINE + 'orders = [{product = "steel", quantity = 1}]', "unknown product 'steel'"),
    (LINE + order('due = "soon"'), "orders[1].due: 'soon' is not a time"),
    (LINE + order("release = -1"), "orders[1].release: -1 is negative"),
    (LINE + order('due = "2027-10-31 02:30"'), "comes twice in Europe/Berlin"),
    (LINE + order("due = 20270324"), "longer than 366 days"),
    (LINE + order("weight = 0"), "orders[1].weight: 0 is too small"),
    (LINE + order("weight = 1.5"), "is not a whole number"),
]


@pytest.mark.parametrize(("text", "words"), BAD, ids=[words for _, words in BAD])
def test_a_bad_file_has_one_clear_fault(tmp_path, text, words):
    (fault,) = faults_of(plant_of, tmp_path, text)
    assert fault.startswith("line.toml: ")
    assert words in fault


@pytest.mark.parametrize("slip", ["pres", "prses"])
def test_a_slip_in_a_stages_name_is_not_blamed_on_a_product(tmp_path, slip):
    (fault,) = faults_of(plant_of, tmp_path, LINE.replace('"Press"', f'"{slip}"'))
    assert f"machines[2].stage: '{slip}' is not 'press', so each part visits both" in fault
