from datetime import date, time
from decimal import Decimal
from zoneinfo import ZoneInfo

import pytest

from supervisor.files.values.times import Notation, parse_duration, parse_moment
from supervisor.files.values.zones import local_zone
from supervisor.model.shop.calendar import Basis
from supervisor.model.ticks import DAY, HOUR, MINUTE, SECOND
from tests.files.samples import instant

PARIS = ZoneInfo("Europe/Paris")


@pytest.mark.parametrize(
    ("value", "seconds"),
    [
        *[(2, 120), (0, 0), (0.1, 6), (Decimal("0.5"), 30), ("2", 120), ("1,5", 90), ("1.500", 90)],
        *[("250ms", 0.25), ("2 s", 2), ("1.5min", 90), ("1,5 MIN", 90), ("2h", 7200), ("1d", 86400)],
        *[("1h 30min", 5400), ("1h30m", 5400), ("1 200 s", 1200), ("1e1", 600)],
    ],
)
def test_durations_with_a_unit_of_one_minute(value, seconds):
    assert parse_duration(value, MINUTE) == seconds * SECOND


def test_decimals_are_exact():
    assert parse_duration(0.1, SECOND) + parse_duration("0.2", SECOND) == parse_duration(
        Decimal("0.3"), SECOND
    )


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        *[(-1, "negative"), ("-2s", "negative"), (True, "not a duration"), ("", "not a duration")],
        *[(float("nan"), "not a finite"), (Decimal("inf"), "not a finite"), ("2 weeks", "not a duration")],
        *[("30min 1h", "not a duration"), ("2²", "not a duration"), ("1,500s", "could mean 1500 or 1,5")],
        *[("0.0000001", "finer than a microsecond"), (Decimal("1e-999999999"), "finer than a microsecond")],
        *[(Decimal("1e999999999"), "longer than 366 days"), ("367d", "longer than 366 days")],
    ],
)
def test_bad_durations(value, cause):
    with pytest.raises(ValueError, match=cause):
        parse_duration(value, SECOND)


@pytest.mark.parametrize(
    ("text", "minutes"),
    [
        *[
            (text, 870)
            for text in ("14:30", "14:30:00", "14h30", "14 H 30", "2:30 PM", "2:30pm", "2.30 p.m.")
        ],
        *[("2:30\u202fPM", 870), ("14.30 Uhr", 870), ("2 PM", 840), ("6:05", 365)],
        *[("12:00 AM", 0), ("12:15 PM", 735), ("24:00", 1440)],
    ],
)
def test_times_of_day(text, minutes):
    assert parse_moment(text, SECOND, PARIS) == (Basis.DAILY, minutes * MINUTE)


@pytest.mark.parametrize(
    ("text", "ticks"), [("90", 90 * SECOND), ("2h", 2 * HOUR), ("2h 15min", 135 * MINUTE)]
)
def test_numbers_and_durations_count_from_time_zero(text, ticks):
    assert parse_moment(text, SECOND, PARIS) == (Basis.ZERO, ticks)


@pytest.mark.parametrize(
    "text",
    [
        *["2027-03-24 14:30", "2027-03-24T14:30:00", "2027-03-24 14:30:00.000", "2027/3/24 14:30"],
        *["2027-03-24T13:30Z", "2027-03-24T08:30-05:00", "2027-03-24 13:30 UTC", "20270324T143000"],
        *[
            "24/03/2027 14h30",
            "3/24/2027 2:30 PM",
            "3/24/27, 2:30 PM",
            "24.03.2027 14.30",
            "24-03-2027 14:30",
        ],
        *["24 Mar 2027 14:30", "24-Mar-27 14:30", "Wed, March 24, 2027 at 2:30 PM", "24. März 2027 14:30"],
    ],
)
def test_dates_with_a_time(text):
    assert parse_moment(text, SECOND, PARIS) == (Basis.DATED, instant("2027-03-24T14:30+01:00"))


@pytest.mark.parametrize(
    ("text", "order", "day"),
    [
        ("03/04/2027", "day_first", "2027-04-03"),
        ("03/04/2027", "month_first", "2027-03-04"),
        ("04/04/2027", None, "2027-04-04"),
        ("03.04.2027", None, "2027-04-03"),
    ],
)
def test_day_first_or_month_first(text, order, day):
    assert Notation(date_order=order).moment(text).ticks == instant(f"{day}T00:00Z")


def test_native_dates_and_times():
    assert Notation().moment(time(6)) == (Basis.DAILY, 6 * HOUR)
    assert Notation().moment(date(1970, 1, 2)) == (Basis.DATED, DAY)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("03/04/2027 06:00", "day first or month first.*date_order"),
        ("2027-02-30 06:00", "no day of the calendar"),
        ("0001-01-01 00:00", "check the year"),
        ("2027-03-24 14:00-15:00", "no time of day after its date"),
        ("27-03-25 06:00", "could begin or end with its year"),
        ("27/03/04 06:00", "could begin or end with its year"),
        ("20270324", "may be a time of day or a date"),
        ("25:00", "not a time of day"),
        ("14:60", "not a time of day"),
        ("14:30 PM", "not a time of day"),
        ("soon", "is not a time; write"),
        ("2027-03-28 02:30", "does not exist in Europe/Paris"),
        ("2027-10-31 02:30", r"comes twice.*02:30:00\+02:00.*02:30:00\+01:00"),
    ],
)
def test_bad_moments(text, cause):
    with pytest.raises(ValueError, match=cause):
        parse_moment(text, SECOND, PARIS)


def test_an_offset_settles_the_hour_that_comes_twice():
    assert parse_moment("2027-10-31 02:30:00+01:00", SECOND, PARIS).ticks == instant("2027-10-31T01:30Z")


def test_the_pcs_zone_is_a_named_one(tmp_path, monkeypatch):
    setting = tmp_path / "localtime"
    setting.symlink_to("../usr/share/zoneinfo/America/Chicago")
    monkeypatch.delenv("TZ", raising=False)
    assert local_zone(setting) == ZoneInfo("America/Chicago")
    monkeypatch.setenv("TZ", ":Europe/Paris")
    assert local_zone(setting) == PARIS
