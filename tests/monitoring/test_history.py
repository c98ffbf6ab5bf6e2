"""Stops, parts and days, through the API and `fms`."""

import asyncio
import csv
import io
import json

import pytest

from supervisor.model.ticks import MINUTE
from tests.cli.commands import fms
from tests.daemon.in_process import in_process
from tests.monitoring.rig import fetch

PLANT = """
timezone = "Europe/Paris"
time_unit = "1min"
learn = false
machines = [{ name = "weld", manual = {} }, { name = "pack", manual = {} }]
products = [{ name = "frame", times = [10, 5] }]
orders = [{ id = "WO/7", product = "frame", quantity = 3 }]
reasons = [{ name = "=jam" }, { name = "meeting", planned = true }, { name = "burr" }]
"""


@pytest.fixture
async def line(tmp_path):
    async with in_process(tmp_path) as daemon:
        daemon.write("line.toml", PLANT)
        await daemon.start()
        await works_on(daemon, 0, "frame-1")
        yield daemon


async def works_on(line, machine, job):
    await line.until(lambda status: status["machines"][machine]["job"] == job)


async def after(line, minutes):
    line.now += minutes * MINUTE
    await line.ticked()


async def get(line, path):
    answer = await line.http("GET", path)
    assert answer.code == 200, answer.text
    return answer.json


async def run(line, *words):
    return await asyncio.to_thread(fms, *words, "--state-dir", line.state_dir)


async def held_for_a_quarter(line, **body):
    """Gives the id of the stop of the weld."""
    assert (await line.http("POST", "/hold", body)).code == 200
    await after(line, 10)
    await line.ask("confirm", machine="weld")
    status = await line.until(lambda status: all(machine["stop"] for machine in status["machines"]))
    await after(line, 15)
    return status["machines"][0]["stop"]["id"]


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text.removeprefix("\ufeff"))))


async def test_a_stop_gets_a_reason_and_a_note_and_the_losses_follow(line):
    number = await held_for_a_quarter(line)
    path = f"/stops/{number}"
    seen = await get(line, path)
    assert (seen["machine"], seen["cause"], seen["reason"], seen["end"]) == ("weld", "hold", None, None)
    refused = await line.http("PATCH", path, {"reason": "meting"})
    assert (refused.code, refused.json["detail"]) == (
        422,
        "reason: unknown reason 'meting'; did you mean 'meeting'?",
    )
    assert (await line.http("PATCH", "/stops/99", {"note": "x"})).code == 404
    assert (await line.http("PATCH", path, {"reason": "=JAM"})).json["reason"] == "=jam"
    noted = (await line.http("PATCH", path, {"note": "@ada;\n+1"})).json
    assert (noted["reason"], noted["note"], noted["by"]) == ("=jam", "@ada; +1", "erp")
    stale = await fetch(
        line.port,
        f"/api/v1{path}",
        "PATCH",
        {"reason": None},
        Authorization=f"Bearer {line._token}",
        If_Match=seen["etag"],
    )
    assert stale.code == 412
    assert (await line.ask("status"))["machines"][0]["stop"]["reason"] == "=jam"

    days = await get(line, "/reports/summary?from=2027-01-04&to=2027-01-04")
    ranked = {(one["machine"], one["cause"], one["reason"]): round(one["time"]) for one in days["losses"]}
    assert (ranked["weld", "hold", "=jam"], ranked["pack", "hold", None]) == (15, 25)
    (row,) = rows_of((await line.http("GET", "/stops.csv?machine=WELD")).text)
    assert (row["reason"], row["note"]) == ("'=jam", "'@ada;' +1")
    assert rows_of((await line.http("GET", "/reports/losses.csv")).text)[1]["reason"] == "'=jam"
    exported = await line.http("GET", "/reports/summary.csv?from=2027-01-04")
    assert exported.headers["Content-Disposition"] == 'attachment; filename="summary_2027-01-04.csv"'
    assert "hold, =jam" in {row["item"] for row in rows_of(exported.text)}

    assert (await line.http("PATCH", path, {"reason": None})).json["note"] == "@ada; +1"
    assert (await get(line, "/stops?from=2027-01-05"))["stops"] != []
    assert (await get(line, "/stops?to=2027-01-03"))["stops"] == []
    for query in ("from=monday", "from=2027-01-05&to=2027-01-04", "to=03/04/2027"):
        assert (await line.http("GET", f"/reports/summary?{query}")).code == 422


async def test_a_hold_and_a_window_carry_a_reason(line):
    assert (await line.http("POST", "/hold", {"reason": "tea"})).code == 422
    await held_for_a_quarter(line, reason="Meeting")
    assert [(stop["reason"], stop["planned"]) for stop in (await get(line, "/stops"))["stops"]] == [
        ("meeting", True)
    ] * 2
    assert (await get(line, "/stops?unexplained=true"))["stops"] == []
    await run(line, "maintenance", "add", "pack", "--start", "+1h", "--end", "+2h", "--reason", "burr")
    await line.restart()
    assert (await line.ask("status"))["hold_reason"] == "meeting"
    assert (await line.ask("maintenance_list"))["windows"][0]["reason"] == "burr"
    assert (await line.http("PATCH", "/maintenance/1", {"reason": None})).code == 200
    assert (await get(line, "/maintenance/1"))["reason"] is None


async def test_a_part_is_traced_from_its_wait_to_its_end_and_found_by_its_serial(line):
    waiting = await get(line, "/parts/frame-2")
    assert (waiting["state"], waiting["next_machine"], waiting["order"]) == ("waiting", "weld", "WO/7")
    assert waiting["waiting_for"] == "its turn at weld, which has frame-1 first"
    assert waiting["expected_finish"].startswith("2027-01-04T08:25")
    named = await line.http("PUT", "/parts/1/serial", {"serial": " SN/100% "})
    assert [named.json[name] for name in ("serial", "state", "machine")] == ["SN/100%", "running", "weld"]
    for taken in ("sn/100%", "frame-3"):
        assert (await line.http("PUT", "/parts/frame-2/serial", {"serial": taken})).code == 409
    await after(line, 10)
    assert (await line.http("POST", "/machines/weld/confirm", {"job": "1", "reason": "burr"})).code == 422
    await line.ask("confirm", machine="weld")
    await works_on(line, 1, "frame-1")
    await works_on(line, 0, "frame-2")
    await after(line, 5)
    await line.ask("confirm", machine="pack")
    await line.http("POST", "/machines/weld/confirm", {"job": "frame-2", "reject": True, "reason": "burr"})
    await line.restart()

    made = await get(line, "/parts/SN%2F100%25")
    assert (made["job"], made["state"], made["machine"], made["expected_finish"]) == (
        "frame-1",
        "made",
        None,
        None,
    )
    steps = [
        (op["step"], op["machine"], op["recipe"], op["start"][11:16], op["end"][11:16])
        for op in made["operations"]
    ]
    assert steps == [(1, "weld", 1, "08:00", "08:10"), (2, "pack", 1, "08:10", "08:15")]
    scrapped = await get(line, "/parts/frame-2")
    assert [(one["by"], one["ruling"], one["reason"]) for one in scrapped["rulings"]] == [
        ("erp", "reject", "burr")
    ]
    assert (await line.http("GET", "/parts/frame-9")).code == 404

    async def found(text):
        answer = await get(line, f"/search?q={text}")
        return [order["id"] for order in answer["orders"]], [part["job"] for part in answer["parts"]]

    assert await found("%25") == ([], ["frame-1"])
    assert await found("wo/") == (["WO/7"], ["frame-4", "frame-3", "frame-2", "frame-1"])
    assert [part["number"] for part in (await get(line, "/parts?order=wo/7&after=1&limit=2"))["parts"]] == [
        2,
        3,
    ]


async def test_of_two_parts_that_get_one_serial_at_once_only_one_has_it(line):
    puts = (line.http("PUT", f"/parts/frame-{k}/serial", {"serial": "3"}) for k in (1, 2))
    assert sorted(answer.code for answer in await asyncio.gather(*puts)) == [200, 409]
    unclear = await line.http("PUT", "/parts/3/serial", {"serial": "X"})
    assert (unclear.code, "the number of frame-3" in unclear.json["detail"]) == (409, True)


async def test_the_commands_also_read_after_the_daemon_has_stopped(line):
    number = await held_for_a_quarter(line)
    assert (await run(line, "stops", number, "--reason", "=jam", "--note", "swarf")).returncode == 0
    assert (await run(line, "stops", "--reason", "=jam")).returncode == 2
    assert (await run(line, "part", "frame-1", "--serial", "SN-1")).stdout == "frame-1 has the serial SN-1\n"
    assert "it waits: the line is held" in (await run(line, "part", "sn-1")).stdout
    for _ in range(2):
        stops = json.loads((await run(line, "stops", "--json", "--csv", line.folder / "s.csv")).stdout)[
            "stops"
        ]
        assert [(stop["machine"], stop["note"]) for stop in stops] == [("pack", None), ("weld", "swarf")]
        assert "lying at weld" in (await run(line, "part", "SN-1")).stdout
        shown = await run(line, "report", "--from", "2027-01-04", "--losses", line.folder / "l.csv")
        assert ["weld", "hold", "=jam", "1", "15"] in map(str.split, shown.stdout.splitlines())
        assert len(rows_of((line.folder / "s.csv").read_text())) == 2
        await line.stop()
