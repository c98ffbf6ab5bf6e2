"""Steering through commands and the API, with previews. It is Monday 4 January 2027, 08:00 in Paris."""

import asyncio
import json

import pytest

from supervisor.model.ticks import HOUR, MINUTE
from tests.cli.commands import fms
from tests.daemon.in_process import in_process

SHOP = """
time_unit = "1min"
timezone = "Europe/Paris"
machines = [
  { name = "saw", manual = {} },
  { name = "mill 1", stage = "mill", manual = {} }, { name = "mill 2", stage = "mill", manual = {} },
]
products = [{ name = "lid", times = [10, 5, 8] }]
orders = [
  { id = "A/1", product = "lid", quantity = 3, due = "08:40" },
  { id = "B", product = "lid", quantity = 2 },
]
"""
RUSH = {"product": "lid", "quantity": 1, "due": "12:00"}


@pytest.fixture
async def daemon(tmp_path):
    """The saw has the first part of A/1."""
    async with in_process(tmp_path) as daemon:
        daemon.write("line.toml", SHOP)
        await daemon.start()
        await daemon.until(lambda status: status["machines"][0]["job"])
        yield daemon


async def typed(daemon, *words, code=0):
    result = await asyncio.to_thread(fms, *words, "--state-dir", daemon.state_dir)
    assert result.returncode == code, result.stderr
    return result.stdout or result.stderr


async def order(daemon, path):
    return (await daemon.http("GET", f"/orders/{path}")).json


def minute(moment):
    return moment and moment[11:16]


async def test_a_first_shows_its_cost_is_applied_and_outlasts_a_restart(daemon):
    cost = (await daemon.http("POST", "/orders/B/first?dry_run=true")).json
    assert (cost["message"], cost["first"]) == ("order B would be put first", True)
    assert [minute(cost[key]) for key in ("expected_finish_before", "expected_finish")] == ["08:55", "08:35"]
    assert [(one["id"], round(one["late"])) for one in cost["delayed"]] == [("A/1", 15)]
    assert not (await order(daemon, "B"))["first"]

    done = await daemon.http("POST", "/orders/B/first", {"preview": cost["preview"]})
    assert (done.code, minute(done.json["expected_finish"])) == (200, "08:35")
    await daemon.http("POST", "/orders/B/pin", {"machine": "MILL 2"})
    await daemon.restart()
    steered = await order(daemon, "B?explain=true")
    assert (steered["first"], steered["pins"], minute(steered["expected_finish"])) == (
        True,
        ["mill 2"],
        "08:38",
    )

    late = await order(daemon, "A%2F1?explain=true")
    assert late["why"] == (
        "it will be 15 min late: its own work on saw takes 30 min; saw works on order B for 20 min; "
        "its own work on mill 1 takes 5 min"
    )
    assert [(part["state"], part["machine"]) for part in late["parts"]] == [
        ("running", "saw"),
        *[("waiting", None)] * 2,
    ]
    assert late["can_pin"] == ["mill 1", "mill 2"]
    assert "order A/1: it will be 15 min late" in await typed(daemon, "order", "list")
    assert "its turn at saw, which is on lid-1" in await typed(daemon, "order", "show", "A/1")
    assert "order B is no longer first or pinned to mill 2" in await typed(daemon, "order", "free", "B")


async def test_an_order_from_a_file_is_held_and_resumed(daemon):
    assert "would be held; 1 on the line" in await typed(daemon, "order", "hold", "A/1", "--dry-run")
    held = (await daemon.http("POST", "/orders/A%2F1/hold", {"reason": "no material"})).json
    shown = [held[key] for key in ("state", "held", "held_by", "hold_reason", "expected_finish")]
    assert shown == ["held", True, "erp", "no material", None]
    assert [order["id"] for order in (await daemon.ask("status"))["orders"]] == ["B"]
    assert [one["id"] for one in (await daemon.http("GET", "/orders?state=held")).json["orders"]] == ["A/1"]
    assert "its last part is expected at 2027-01-04 08:35" in await typed(daemon, "order", "resume", "A/1")

    wrong = [("/orders/Z/hold", None), ("/orders/B/pin", {"machine": "mill 3"}), ("/orders/B/pin", {})]
    assert [(await daemon.http("POST", *request)).code for request in wrong] == [404, 404, 422]


async def test_a_quote_that_is_confirmed_hours_later_is_refused_with_the_new_cost(daemon):
    quote = (await daemon.http("POST", "/quotes", RUSH)).json
    assert quote["late"] == 0
    daemon.now += 17 * HOUR
    await daemon.ticked()
    terms = RUSH | quote["read"]["confirm"]
    refused = await daemon.http("PUT", "/orders/R", terms | {"preview": quote["preview"]})
    assert refused.code == 412
    assert "the order would no longer be on time" in refused.json["detail"]
    assert refused.json["cost"]["late"] > 13 * 60
    assert (await daemon.http("GET", "/orders/R")).code == 404
    placed = await daemon.http("PUT", "/orders/R", terms | {"preview": refused.json["cost"]["preview"]})
    assert (placed.code, placed.json["read"]["warnings"]) == (201, ["its due time is in the past"])


async def test_a_preview_holds_for_a_while_and_only_for_the_state_that_it_showed(daemon):
    terms = RUSH | {"due": "+4h"}
    previews = [(await daemon.http("PUT", "/orders/R?dry_run=true", terms)).json["preview"] for _ in "12"]
    daemon.now += 2 * MINUTE
    answers = [await daemon.http("PUT", "/orders/R", terms | {"preview": preview}) for preview in previews]
    assert [answer.code for answer in answers] == [201, 412]
    assert "somebody has taken this id" in answers[1].json["detail"]
    for wrong in (previews[0], "nonsense", "é"):
        assert (await daemon.http("DELETE", "/orders/R", {"preview": wrong})).code == 422

    cost = json.loads(await typed(daemon, "order", "first", "R", "--dry-run", "--json"))
    await daemon.http(
        "POST", "/maintenance", {"machine": "saw", "start": "08:15", "end": "09:15", "repeats": False}
    )
    assert "so nothing is changed" in await typed(
        daemon, "order", "first", "R", "--preview", cost["preview"], code=2
    )
    late = await order(daemon, "A%2F1?explain=true")
    assert (late["causes"][0]["kind"], late["causes"][0]["machine"]) == ("window", "saw")


async def test_a_window_that_would_now_land_on_the_next_day_is_refused(daemon):
    window = {"machine": "saw", "start": "08:20", "end": "08:30", "repeats": False}
    cost = (await daemon.http("POST", "/maintenance?dry_run=true", window)).json
    assert [one["id"] for one in cost["delayed"]] == ["A/1"]
    daemon.now += 40 * MINUTE
    refused = await daemon.http("POST", "/maintenance", window | {"preview": cost["preview"]})
    assert refused.code == 412
    assert refused.json["cost"]["read"]["words"].startswith("Tue 5 Jan")
    assert (await daemon.ask("maintenance_list"))["windows"] == []


async def test_a_search_finds_cancelled_orders_and_a_lowered_one_says_what_is_left(daemon):
    for name in ("WO-10", "WO-11", "X"):
        await daemon.http("PUT", f"/orders/{name}", {"product": "lid", "quantity": 5})
    await daemon.http("DELETE", "/orders/WO-10")
    found = (await daemon.http("GET", "/orders?search=wo-1&newest_first=true")).json["orders"]
    assert [(one["id"], one["state"]) for one in found] == [("WO-11", "planned"), ("WO-10", "cancelled")]
    assert len((await daemon.http("GET", "/orders?search=LID")).json["orders"]) == 5
    assert "cancelled" in await typed(daemon, "order", "show", "wo-10")
    lowered = await typed(daemon, "order", "add", "X", "lid", 2, "--dry-run")
    assert "would be changed; 0 are made, and 2 more will be" in lowered


async def test_a_dry_run_of_a_reload_plans_from_the_present_state_and_changes_nothing(daemon):
    edited = daemon.folder / "edited.toml"
    edited.write_text(
        SHOP.replace('"B", product = "lid", quantity = 2', '"C", product = "lid", quantity = 4')
    )
    revision = (await daemon.ask("status"))["plan_revision"]
    answer = json.loads(await typed(daemon, "reload", "--dry-run", edited, "--json"))
    ends = {
        o["id"]: (minute(o["expected_finish_before"]), minute(o["expected_finish"])) for o in answer["orders"]
    }
    assert ends == {"A/1": ("08:35", "08:35"), "B": ("08:55", None), "C": (None, "09:15")}
    assert (await daemon.ask("status"))["plan_revision"] == revision
    assert (await daemon.http("GET", "/orders/C")).code == 404

    daemon.write("line.toml", SHOP.replace("quantity = 2", "quantity = 3"))
    assert "all work would end at 2027-01-04 09:05" in await typed(daemon, "reload", "--dry-run")
    edited.write_text(SHOP.replace("[10, 5, 8]", "[10, 5]"))
    assert (await typed(daemon, "reload", "--dry-run", edited, code=2)).startswith(f"{edited}: ")
    assert "goes with --dry-run" in await typed(daemon, "reload", edited, code=2)
