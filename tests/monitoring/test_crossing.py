"""Changes that cross or come twice, and requests that could be taken for more than they mean."""

import json
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from supervisor.monitoring.access.operators import Operators
from tests.cli.commands import fms
from tests.monitoring.served import served

PLANT = """
name = "glass"
machines = [{ name = "cut" }, { name = "bench", manual = {} }]
products = [{ name = "pane", times = [0.1, 600] }, { name = "door", times = [0.1, 600] }]
"""
PANES = {"product": "pane", "quantity": 2}
WINDOW = {"machine": "cut", "start": "+2h", "end": "+3h"}


@pytest.fixture(scope="module")
def line(tmp_path_factory):
    folder = tmp_path_factory.mktemp("crossing")
    with served(folder, PLANT, "--simulate", "--held", "--time-limit", 0.1) as api:
        api.until()
        yield api


@pytest.fixture
def api(line):
    """The line is held, and has no open order and no window."""
    yield line
    line("POST", "/hold")
    for order in line.get("/orders?state=planned")["orders"]:
        line("DELETE", f"/orders/{order['id']}")
    for window in windows(line):
        line("DELETE", f"/maintenance/{window['id']}")


def windows(api):
    return api.get("/maintenance")["windows"]


def journal(api):
    return closing(sqlite3.connect(api.daemon.state_dir / "journal.sqlite"))


def changes(api):
    with journal(api) as db:
        return db.execute("SELECT who, what FROM changes").fetchall()


def test_of_two_edits_of_one_order_the_second_is_refused(api):
    assert api("PUT", "/orders/A", PANES, If_Match="*").code == 412
    placed = [api("PUT", "/orders/A", PANES | {"quantity": n}, If_None_Match="*") for n in (2, 9)]
    assert [answer.code for answer in placed] == [201, 412]
    seen = api("GET", "/orders/A").headers["Etag"]
    assert seen == placed[0].headers["Etag"] == api.get("/orders?state=planned")["orders"][0]["etag"]

    api("POST", "/maintenance", WINDOW | {"start": "now"})  # The forecast is no part of the tag.
    edits = [api("PUT", "/orders/A", PANES | {"quantity": n}, If_Match=seen) for n in (3, 4)]
    assert [answer.code for answer in edits] == [200, 412]
    assert api("DELETE", "/orders/A", If_Match=seen).code == 412
    assert api("DELETE", "/orders/A?dry_run=true", If_Match=seen).code == 412
    assert (api.get("/orders/A")["quantity"], api.get("/orders/A")["state"]) == (3, "planned")
    either = f"{seen}, {edits[0].headers['Etag']}"
    assert api("DELETE", "/orders/A", If_Match=either).json["state"] == "cancelled"


def test_of_two_edits_of_one_window_the_second_is_refused(api):
    added = api("POST", "/maintenance", WINDOW)
    path, seen = f"/maintenance/{added.json['id']}", added.headers["Etag"]
    assert api("GET", path).headers["Etag"] == windows(api)[0]["etag"] == seen
    moved = api("PATCH", path, {"machine": "bench"}, If_Match=seen)
    assert (moved.code, api("PATCH", path, {"end": "+4h"}, If_Match=seen).code) == (200, 412)
    assert [
        api("DELETE", path, **{name: tag}).code for name, tag in (("If_Match", seen), ("If_None_Match", "*"))
    ] == [412, 412]
    assert api("DELETE", path, If_Match=moved.headers["Etag"]).code == 200
    assert api("GET", path).code == 404


def test_an_id_in_another_case_changes_no_order(api):
    api("PUT", "/orders/a0Xb", PANES)
    for answer in (
        api("PUT", "/orders/A0xB", {"product": "door", "quantity": 7}),
        api("PUT", "/orders/A0xB", PANES),
        api("POST", "/quotes", PANES | {"id": "A0xB"}),
        api("DELETE", "/orders/A0xB"),
    ):
        assert answer.code == 409 and "there is an order a0Xb" in answer.json["detail"]
    assert [api.get("/orders/A0xB")[key] for key in ("id", "quantity", "state")] == ["a0Xb", 2, "planned"]
    assert api("DELETE", "/orders/a0Xb%20").json["state"] == "cancelled"


def test_a_dry_run_of_an_order_says_what_would_be_and_changes_nothing(api):
    tag = api("PUT", "/orders/B", PANES | {"due": "+21min"}).json.get("etag")
    before, rush = changes(api), {"product": "door", "quantity": 1, "due": "+11min", "weight": 9}
    for new in (
        api("PUT", "/orders/C?dry_run=true", rush),
        api("PUT", "/orders/C", rush | {"dry_run": True}),
    ):
        assert (new.code, new.json["message"]) == (200, "order C for 1 x door would be placed")
        assert (new.json["id"], new.json["etag"], new.json["late"]) == ("C", None, 0)
        assert [order["id"] for order in new.json["delayed"]] == ["B"]
    more = api("PUT", "/orders/B?dry_run=true", PANES | {"quantity": 3, "due": "+21min"}).json
    assert (more["quantity"], more["etag"], round(more["late"] / 60)) == (3, tag, 9)
    words = "order B would be cancelled, with 2 parts that had not started"
    for gone in (api("DELETE", "/orders/B?dry_run=true"), api("DELETE", "/orders/B", {"dry_run": True})):
        assert (gone.json["message"], gone.json["expected_finish"]) == (words, None)
    assert (
        fms("order", "cancel", "B", "--dry-run", "--state-dir", api.daemon.state_dir).stdout == f"{words}\n"
    )
    assert (changes(api), api.status()["parts_total"], api("GET", "/orders/C").code) == (before, 2, 404)


def test_work_that_would_stay_out_of_the_plan_is_named(api):
    far = PANES | {"release": "2099-01-05"}
    assert api("POST", "/quotes", far).code == 409
    for answer in (api("PUT", "/orders/far?dry_run=true", far), api("PUT", "/orders/far", far)):
        assert "it stays out of the plan: it is released on 2099-01-05" in answer.json["message"]
    api("PUT", "/orders/far", PANES)
    closed = api("POST", "/maintenance", {"machine": "cut", "start": "now", "end": "2099-01-05"})
    assert closed.json["message"].endswith("; 2 parts stay out of the plan")


@pytest.mark.parametrize(
    ("method", "path", "body", "status"),
    [
        ("POST", "/maintenance?dryrun=true", WINDOW, 422),
        ("POST", "/maintenance?dry_run=true&dry_run=false", WINDOW, 422),
        ("POST", "/maintenance?dry_run", WINDOW, 422),
        ("POST", "/maintenance", f'{{"dry_run": true, {json.dumps(WINDOW)[1:-1]}, "dry_run": false}}', 422),
        ("PUT", "/orders/D?due=13:00", PANES, 422),
        ("POST", "/quotes?weight=5", PANES, 422),
        ("POST", "/resume?dry_run=true", None, 422),
        ("POST", "/drain?dry_run=true", None, 422),
        ("POST", "/parts/1/resolve?machine=cut", {"ruling": "scrap"}, 422),
        ("POST", "/machines/bench/confirm?reject=true", {"job": "1"}, 422),
        ("DELETE", "/orders/D", {"dryrun": True}, 422),
        ("GET", "/orders?_=1700000000", None, 200),
    ],
)
def test_what_a_change_would_not_heed_is_refused(api, method, path, body, status):
    before = changes(api)
    assert (api(method, path, body, Content_Type="application/json").code, changes(api)) == (status, before)


def test_a_condition_that_nothing_could_meet_is_refused(api):
    assert (api("POST", "/resume", If_Match='"7"').code, api.status()["held"]) == (412, True)


def test_null_clears_what_a_window_can_do_without(api):
    extras = {
        "days": "mon",
        "first_day": "2099-01-05",
        "last_day": "2099-02-05",
        "duration": 60,
        "notice": 30,
    }
    added = api("POST", "/maintenance", {"machine": "cut", "start": "10:00", "end": "11:00"} | extras)
    path = f"/maintenance/{added.json['id']}"

    def after(body):
        assert api("PATCH", path, body).code == 200
        return [windows(api)[0][name] for name in (*extras, "pause")]

    assert after({"last_day": None, "notice": None})[1:] == ["2099-01-05", None, 60, 900, False]
    assert after({"days": None, "duration": None, "pause": True}) == [
        None,
        "2099-01-05",
        None,
        None,
        None,
        True,
    ]
    assert api("PATCH", path, {"end": None}).code == 422
    cleared = ("--clear", "first-day", "--clear", "pause", "--state-dir", api.daemon.state_dir)
    assert fms("maintenance", "move", added.json["id"], *cleared).returncode == 0
    assert after({}) == [None, None, None, None, None, False]


def test_a_resume_does_not_lift_a_hold_that_its_sender_has_not_seen(api):
    omar = {"Authorization": f"Bearer {Operators(api.daemon.state_dir).add_token('omar')}"}
    api("POST", "/hold")
    seen = api.status()["hold_number"]
    api("POST", "/hold", **omar)
    refused = api("POST", "/resume", {"hold_number": seen})
    assert refused.code == 409 and "held by fms run, erp, omar" in refused.json["detail"]
    assert "held by fms run, erp, omar" in fms("status", "--state-dir", api.daemon.state_dir).stdout
    assert api("POST", "/resume", {"hold_number": api.status()["hold_number"]}).code == 200
    assert (api.status()["held"], api.status()["held_by"]) == (False, [])


def test_a_key_is_carried_out_once_however_its_repeats_arrive(api):
    def add(body=WINDOW, **headers):
        return api("POST", "/maintenance", body, Idempotency_Key="k-1", **headers)

    assert add(WINDOW | {"start": "soon"}).code == 422
    with ThreadPoolExecutor(4) as senders:
        answers = list(senders.map(lambda _: add(), range(4)))
    assert {(answer.code, answer.text) for answer in answers} == {(201, answers[0].text)}
    assert (add(WINDOW | {"end": "+4h"}).code, len(windows(api))) == (422, 1)
    token = Operators(api.daemon.state_dir).add_token("mes")
    assert (add(Authorization=f"Bearer {token}").code, len(windows(api))) == (201, 2)


def test_a_repeated_resume_does_not_lift_a_later_hold(api):
    first = api("POST", "/resume", Idempotency_Key="k-2")
    api("POST", "/hold")
    assert (api("POST", "/resume", Idempotency_Key="k-2").json, api.status()["held"]) == (first.json, True)


def test_the_first_confirmation_and_each_keys_answer_hold_after_a_kill(api):
    def confirm(job, reject=False, **headers):
        return api("POST", "/machines/bench/confirm", {"job": job, "reject": reject}, **headers)

    def at_the_bench(after=None):
        return api.until(lambda s: s["machines"][1]["job"] not in (None, after))["machines"][1]["job"]

    too_soon = confirm("door-1", Idempotency_Key="early")
    api("PUT", "/orders/E", {"product": "door", "quantity": 1})
    api("POST", "/resume")
    assert at_the_bench() == "door-1"
    assert (too_soon.code, confirm("door-1", Idempotency_Key="early").json) == (409, too_soon.json)
    for machine in ("cut", "bench"):
        assert api("POST", "/parts/door-1/resolve", {"ruling": "scrap", "machine": machine}).code == 409
    assert api("POST", "/parts/door-1/resolve", {"ruling": "scrap", "machine": "saw"}).code == 422
    confirm("door-1", reject=True)
    confirm(at_the_bench("door-1"))
    answered = api("POST", "/maintenance", WINDOW, Idempotency_Key="answered")

    # As if the daemon were killed between the change and its answer: only that transaction is stored.
    with journal(api) as db:
        db.execute(
            "CREATE TRIGGER killed BEFORE INSERT ON answers WHEN EXISTS "
            "(SELECT 1 FROM answers WHERE key = NEW.key) BEGIN SELECT RAISE(IGNORE); END"
        )
    unheard = api("POST", "/maintenance", WINDOW, Idempotency_Key="unheard")
    api.daemon.kill()
    with journal(api) as db:
        db.execute("DROP TRIGGER killed")
    api.daemon.start()
    api.until(lambda status: status["held"])

    before = changes(api)
    again = api("POST", "/maintenance", WINDOW, Idempotency_Key="answered")
    assert (again.code, again.json, again.headers["Etag"]) == (201, answered.json, answered.headers["Etag"])
    again = api("POST", "/maintenance", WINDOW, Idempotency_Key="unheard")
    assert (again.code, again.json["id"], again.json["message"]) == (
        201,
        *map(unheard.json.get, ("id", "message")),
    )
    words = "door-1 was rejected at bench before, and that holds: it stays scrap, and nothing is changed"
    assert confirm("door-1").json == {"message": words, "rejected": True}
    assert confirm("door-2", reject=True).json["rejected"] is False
    assert (changes(api), len(windows(api))) == (before, 2)
    assert [api("GET", f"/events?after={after}").code for after in (3, 4)] == [200, 410]


def test_an_optional_body_is_described_so_that_a_generated_client_can_omit_it(api):
    body = api.get("/openapi.json")["paths"]["/api/v1/hold"]["post"]["requestBody"]
    assert body == {"content": {"application/json": {"schema": {"$ref": "#/components/schemas/Hold"}}}}
