"""The daemon reads the times that people type, and says how. It is Monday 4 January 2027, 08:00 in Paris."""

import pytest

from supervisor.model.ticks import HOUR, MINUTE
from tests.daemon.in_process import in_process

SHOP = """
time_unit = "1min"
timezone = "Europe/Paris"
date_order = "day_first"
machines = [{ name = "saw", manual = {} }]
products = [{ name = "lid", times = [10] }]
"""
TODAY = "Mon 4 Jan 2027"
READINGS = [
    ("2027-05-05 9:00", "10:00", False, "Wed 5 May 2027 09:00 to 10:00 (1 h), once", None),
    ("05.05.2027 14:00", "16:00", False, "Wed 5 May 2027 14:00 to 16:00 (2 h), once", None),
    ("04/05/2027 14:00", "16:00", None, "Tue 4 May 2027 14:00 to 16:00 (2 h), once", None),
    ("2pm", "3pm", False, f"{TODAY} 14:00 to 15:00 (1 h), once", None),
    ("2pm", "3pm", None, "14:00 to 15:00 (1 h), each day", None),
    ("14.30", "15h", False, f"{TODAY} 14:30 to 15:00 (30 min), once", None),
    ("14.30", "20", None, "14 min 18 s to 20 min after the line starts", "for the time of day write 14:30"),
    ("15:00", "14:00", False, f"{TODAY} 15:00 to Tue 5 Jan 2027 14:00 (23 h), once", "so lasts 23 h"),
    ("22:00", "2:00", False, f"{TODAY} 22:00 to Tue 5 Jan 2027 02:00 (4 h), once", None),
    ("6:00", "7:00", False, "Tue 5 Jan 2027 06:00 to 07:00 (1 h), once", None),
    ("7:00", "9:00", False, f"{TODAY} 07:00 to 09:00 (2 h), once", "its start has passed"),
    ("now", "+30min", True, "08:00 to 08:30 (30 min), each day", None),
    ("2027-05-05 9:00", "10:00", True, "09:00 to 10:00 (1 h), each day from Wed 5 May 2027", None),
    (
        "2027-10-31 2:10 CEST",
        "2027-10-31 2:10 CET",
        False,
        "Sun 31 Oct 2027 02:10+02:00 to 02:10+01:00 (1 h), once",
        None,
    ),
]


@pytest.fixture
async def daemon(tmp_path):
    async with in_process(tmp_path) as daemon:
        daemon.write("line.toml", SHOP)
        await daemon.start()
        await daemon.until()
        yield daemon


async def add(daemon, start, end, **more):
    return await daemon.http("POST", "/maintenance", {"machine": "saw", "start": start, "end": end, **more})


async def test_each_way_to_write_a_window_is_read_as_meant_and_confirmed_as_read(daemon):
    for start, end, repeats, words, warning in READINGS:
        said = {} if repeats is None else {"repeats": repeats}
        read = (await add(daemon, start, end, dry_run=True, **said)).json["read"]
        assert read["words"] == words
        assert [warning in given for given in read["warnings"]] == ([True] if warning else [])
        added = (await add(daemon, **{"start": start, "end": end} | read["confirm"])).json
        (listed,) = (await daemon.ask("maintenance_list"))["windows"]
        assert added["read"]["words"] == listed["words"] == words
        retyped = await daemon.ask("maintenance_move", id=added["id"], **listed["typed"])
        assert retyped["read"]["words"] == words
        await daemon.ask("maintenance_remove", id=added["id"])


async def test_what_cannot_be_meant_is_refused_with_its_cause(daemon):
    for start, end, more, cause in [
        ("90", "120", {"repeats": False}, "'90' is no time on the clock"),
        ("14:00", "14:00", {"repeats": False}, "does not end after it starts"),
        ("now", "+2d", {"repeats": True}, "within a day"),
        ("14:00", "15:00", {"repeats": False, "days": "mon"}, "go with a window that repeats"),
    ]:
        answer = await add(daemon, start, end, **more)
        assert answer.code == 422 and cause in answer.json["detail"]


async def test_a_window_that_is_confirmed_too_late_does_not_land_on_the_next_day(daemon):
    daemon.now += 14 * HOUR + 35 * MINUTE
    confirm = (await add(daemon, "22:40", "22:55", repeats=False, dry_run=True)).json["read"]["confirm"]
    daemon.now += 21 * MINUTE
    late = await add(daemon, **confirm)
    assert late.code == 422 and "already over" in late.json["detail"]


async def test_new_times_leave_a_window_on_its_day_unless_it_is_told_to_repeat(daemon):
    path = f"/maintenance/{(await add(daemon, '2027-01-05 9:00', '10:00')).json['id']}"

    async def moved(**changes):
        return (await daemon.http("PATCH", path, changes)).json["read"]["words"]

    assert await moved(start="14:00", end="15:00") == "Tue 5 Jan 2027 14:00 to 15:00 (1 h), once"
    assert await moved(start="13:00") == "Tue 5 Jan 2027 13:00 to 15:00 (2 h), once"
    assert await moved(end="16:00") == "Tue 5 Jan 2027 13:00 to 16:00 (3 h), once"
    assert await moved(repeats=True) == "13:00 to 16:00 (3 h), each day from Tue 5 Jan 2027"
    assert await moved(repeats=False) == f"{TODAY} 13:00 to 16:00 (3 h), once"


async def test_an_orders_times_are_shown_with_their_year_and_one_in_the_past_gets_a_warning(daemon):
    order = {"product": "lid", "quantity": 1}
    read = (await daemon.http("POST", "/quotes", order | {"due": "2026-01-05 14:00"})).json["read"]
    assert (read["words"], read["warnings"]) == ("due Mon 5 Jan 2026 14:00", ["its due time is in the past"])

    order |= {"due": "9:00", "release": "8:30"}
    read = (await daemon.http("PUT", "/orders/A?dry_run=true", order)).json["read"]
    assert read["words"] == f"due {TODAY} 09:00, released {TODAY} 08:30"
    daemon.now += 2 * HOUR
    placed = (await daemon.http("PUT", "/orders/A", order | read["confirm"])).json
    assert placed["due"].startswith("2027-01-04T09:00")
    assert placed["read"]["warnings"] == ["its due time is in the past"]
