"""Orders and commands over HTTP, against a real daemon."""

import sqlite3
from contextlib import closing
from datetime import datetime

import pytest

from tests.daemon.plants import two_machines
from tests.monitoring.served import served

FROM_A_FILE = 'orders = [{ id = "F-1", product = "pane", quantity = 2, due = "40min" }]'
WITH_A_PERSON = """
name = "glass"
products = [{ name = "pane", times = [0.1, 60] }, { name = "door", times = [0.1, 60] }]
[[machines]]
name = "cut"
[[machines]]
name = "pack / check"
[machines.manual]
"""


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    plant = two_machines(quantity=0, time=600, more=FROM_A_FILE)
    with served(tmp_path_factory.mktemp("held"), plant, "--simulate", "--held") as api:
        api.until()
        yield api


def changes(api):
    latest = api.get("/reports")["reports"][-1]["number"]
    return [(change["by"], change["what"]) for change in api.get(f"/reports/{latest}")["changes"]]


def test_an_order_is_placed_once_changed_and_cancelled(api):
    terms, path = {"product": "door", "quantity": 2, "due": "2099-01-05 13:00"}, "/orders/WH%2FMO%2F7"
    placed = api("PUT", path, terms)
    assert (placed.code, placed.json["id"], placed.json["state"]) == (201, "WH/MO/7", "planned")
    assert changes(api)[-1] == ("erp", placed.json["message"])
    shown, stored = api.get(path), changes(api)
    assert shown["due"].startswith("2099-01-05T13:00:00") and shown["late"] == shown["made"] == 0
    assert datetime.fromisoformat(shown["expected_finish"]) < datetime.fromisoformat(shown["due"])
    assert "WH/MO/7" in [order["id"] for order in api.status()["orders"]]

    assert (api("PUT", path, terms).code, changes(api)) == (200, stored)
    assert api("PUT", path, terms | {"quantity": 3}).code == 200
    assert (api.get(path)["quantity"], api.status()["parts_total"]) == (3, 5)

    assert [api("DELETE", path).json["state"] for _ in range(2)] == ["cancelled"] * 2
    assert (api("PUT", path, terms).code, api.status()["parts_total"]) == (409, 2)


@pytest.mark.parametrize(
    ("method", "path", "body", "status", "words"),
    [
        ("PUT", "/orders/F-1", {"product": "pane", "quantity": 1}, 409, "in the plant's files"),
        ("DELETE", "/orders/F-1", None, 409, "in the plant's files"),
        ("PUT", "/orders/a", {"product": "sofa", "quantity": 1}, 422, "product: "),
        ("PUT", "/orders/a", {"product": "pane", "quantity": 0}, 422, "quantity: "),
        ("PUT", "/orders/a", {"product": "pane", "quantity": True}, 422, "quantity: "),
        ("PUT", "/orders/a", {"product": "pane", "quantity": float("nan")}, 422, "quantity: "),
        ("PUT", "/orders/a", {"product": "pane", "quantity": 10**9}, 422, "past the limit"),
        ("PUT", "/orders/a", {"product": "\ud800", "quantity": 1}, 422, "product: "),
        ("PUT", "/orders/a", {"product": "pane", "quantity": 1, "due": "soon"}, 422, "due: "),
        ("PUT", "/orders/a", {"product": "pane", "quantity": 1, "by": "boss"}, 422, "by: there is no such"),
        ("PUT", "/orders/a", b'{"product": "pane", "quantity": 1}', 422, "Content-Type"),
        ("PUT", "/orders/a%00%0Ab", {"product": "pane", "quantity": 1}, 422, "id: "),
        ("POST", "/quotes", {"product": "sofa", "quantity": 1}, 422, "product: "),
        ("GET", "/orders/a", None, 404, "no order 'a'"),
        ("DELETE", "/orders/a", None, 404, "no order 'a'"),
        ("GET", "/events?after=-1", None, 422, "after: "),
        ("POST", "/parts/nothing/resolve", {"scrap": True}, 404, "no part"),
        ("POST", "/parts/nothing/resolve", {}, 422, "exactly one of `done`"),
        ("POST", "/machines/cut/confirm", {"job": "1"}, 409, "no manual station"),
        ("POST", "/machines/cut/confirm", {}, 422, "job: "),
        ("POST", "/machines/saw/confirm", {"job": "1"}, 404, "saw"),
        ("POST", "/maintenance", {"machine": "saw", "start": 0, "end": "1h"}, 422, "saw"),
        ("POST", "/maintenance", {"machine": "cut", "start": "soon", "end": "1h"}, 422, "`start`: "),
        ("PATCH", "/maintenance/999", {"machine": "cut"}, 404, "no window 999"),
        ("DELETE", "/maintenance/999", None, 404, "no window 999"),
        ("GET", "/reports/999", None, 404, "no such shift"),
        ("GET", "/hold", None, 405, "POST"),
        ("GET", "/nothing", None, 404, "openapi.json"),
    ],
)
def test_a_refusal_is_a_problem_that_names_its_cause(api, method, path, body, status, words):
    answer = api(method, path, body)
    assert (answer.code, answer.headers["Content-Type"]) == (status, "application/problem+json")
    assert answer.json["status"] == status and words in answer.json["detail"]


@pytest.mark.parametrize("body", [b"{", b"\xff\xfe\xfd", b"[" * 50_000, b"[]", b"1" * 9000])
def test_a_body_that_is_no_json_object_is_wrong(api, body):
    assert api("PUT", "/orders/a", body, Content_Type="application/json").code == 422


def test_an_order_may_name_the_step_at_which_it_comes_in(api):
    terms = {"product": "pane", "quantity": 1}
    assert api("POST", "/quotes", terms | {"from_step": 9}).code == 422
    assert api("PUT", "/orders/midway", terms | {"from_step": 1}).json["from_step"] == 1
    api("DELETE", "/orders/midway")


def test_orders_come_in_pages(api):
    ids = [f"page-{k}" for k in (3, 1, 2)]
    for name in ids:
        api("PUT", f"/orders/{name}", {"product": "pane", "quantity": 1})
    seen = ["F-1"]
    while page := api.get(f"/orders?state=planned&limit=2&after={seen[-1]}")["orders"]:
        seen += [order["id"] for order in page]
    assert seen[1:] == ids
    for name in ids:
        api("DELETE", f"/orders/{name}")
    assert [order["id"] for order in api.get("/orders?state=planned&limit=5000")["orders"]] == ["F-1"]


def test_a_quote_names_whom_it_would_delay_and_changes_nothing(api):
    before = changes(api), api.status()["parts_total"]
    quote = api("POST", "/quotes", {"product": "door", "quantity": 3, "due": "40min", "weight": 50}).json
    assert [order["id"] for order in quote["delayed"]] == ["F-1"]
    assert quote["expected_finish"] < quote["delayed"][0]["expected_finish"]
    assert (changes(api), api.status()["parts_total"]) == before


def test_a_rush_order_is_answered_with_the_finish_that_was_quoted(api):
    terms = {"product": "door", "quantity": 1, "due": "29min", "weight": 50}
    replies = [api("POST", "/quotes", terms).json, api("PUT", "/orders/rush", terms).json]
    api("DELETE", "/orders/rush")
    assert [reply["late"] for reply in replies] == [0, 0]


def test_maintenance_is_tried_added_moved_and_removed(api):
    window = {"machine": "cut", "start": 0, "end": "1h"}
    for tried in (
        api("POST", "/maintenance", window | {"dry_run": True}),
        api("POST", "/maintenance?dry_run=1", window),
    ):
        assert (tried.code, tried.json["id"], tried.json["makespan"]) == (200, None, 5400)
    assert api.get("/maintenance") == {"windows": []}
    added = api("POST", "/maintenance", window)
    path = f"/maintenance/{added.json['id']}"
    assert (added.code, api.status()["makespan"]) == (201, 5400)
    assert api("PATCH", path, {"machine": "saw"}).code == 422
    assert api("PATCH", path, {"end": "2h"}).json["makespan"] == 9000
    assert api("DELETE", path, {"dry_run": True}).json["makespan"] < 9000
    assert [(w["machines"], w["end"]) for w in api.get("/maintenance")["windows"]] == [(["cut"], "7200")]
    assert api.get(f"/maintenance?after={added.json['id']}") == {"windows": []}
    assert (api("DELETE", path).code, api.get("/maintenance")) == (200, {"windows": []})


def test_a_slot_is_answered_with_its_time(api):
    added = api("POST", "/maintenance", {"machine": "cut", "start": 0, "end": "3h", "duration": "20min"}).json
    (slot,) = added["slots"]
    assert round(slot["end"] - slot["start"]) == 1200
    assert [slot["machine"] for slot in api.status()["slots"]] == ["cut"]
    api("DELETE", f"/maintenance/{added['id']}")


def test_a_shift_is_run_over_http(tmp_path):
    def at_the_bench(after=None):
        return api.until(lambda s: s["machines"][1]["job"] not in (None, after))["machines"][1]["job"]

    with served(tmp_path, WITH_A_PERSON, "--simulate") as api:
        assert api("POST", "/hold").code == 200 and api.status()["held"]
        api("PUT", "/orders/A", {"product": "pane", "quantity": 1})
        assert api("POST", "/resume", {}).code == 200 and not api.status()["held"]
        confirm, first = "/machines/pack%20%2F%20check/confirm", at_the_bench()
        assert api("PUT", "/orders/A", {"product": "door", "quantity": 1}).code == 409
        assert api("POST", confirm, {"job": first, "reject": True}).code == 200
        second = at_the_bench(first)
        assert "before" in api("POST", confirm, {"job": first}).json["message"]
        assert api("POST", f"/parts/{second}/resolve", {"ruling": "scrap"}).code == 200
        third = at_the_bench(second)
        assert api("POST", "/drain").code == 200 and api.status()["draining"]
        assert api("POST", confirm, {"job": third}).code == 200

        order, events = api.get("/orders/A"), api.get("/events")["events"]
        assert (order["state"], order["made"], order["scrapped"]) == ("done", 1, 2)
        assert [(e["number"], e["kind"], e["order"], e.get("job")) for e in events] == [
            (1, "part_scrapped", "A", first),
            (2, "part_scrapped", "A", second),
            (3, "part_finished", "A", third),
            (4, "order_finished", "A", None),
        ]
        assert api.get("/events?after=1&limit=2")["events"] == events[1:3]
        assert api.get("/events?after=4") == {"events": []}
        assert {by for by, _ in changes(api)} == {"erp"}

        with closing(sqlite3.connect(api.daemon.state_dir / "journal.sqlite")) as db, db:
            db.execute("DELETE FROM events WHERE number <= 2")  # As pruning does.
        assert [api("GET", f"/events?after={after}").code for after in (0, 1, 2)] == [410, 410, 200]
        assert api.get("/events")["events"] == events[2:]
