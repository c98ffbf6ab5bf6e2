import json
from datetime import timedelta, timezone

import pytest
from prometheus_client.parser import text_string_to_metric_families

from supervisor.model.snapshot import Alarm
from supervisor.model.ticks import SECOND
from supervisor.monitoring.board import STALE_AFTER_S, Board
from supervisor.monitoring.feed import Update, plan_pieces
from supervisor.monitoring.web.routes import Routes
from supervisor.monitoring.web.summary import summary
from supervisor.monitoring.web.viewport import Wish, view_of
from tests.monitoring.scenes import AWKWARD, enim, long_shift, with_machine


async def routes_showing(snapshot, age_s=0.0):
    board = Board(clock=lambda: age_s)
    for message in (*plan_pieces(snapshot), Update(snapshot.status, (), 0.0)):
        await board.take(message)
    return Routes(board)


def document(routes, path):
    reply = routes.get(path)
    return reply.code, json.loads(reply.body)


def metrics(routes):
    families = text_string_to_metric_families(routes.get("/metrics").body.decode())
    return {(s.name, *s.labels.values()): s.value for family in families for s in family.samples}


async def test_status_is_the_document_of_fms_status():
    snapshot = enim(AWKWARD).at(12)
    assert document(await routes_showing(snapshot), "/status") == (200, snapshot.status.document())


async def test_every_route_says_when_the_daemon_has_stopped_reporting():
    fresh, old = await routes_showing(enim().at(1)), await routes_showing(enim().at(1), STALE_AFTER_S + 1)
    assert document(fresh, "/healthz") == (200, {"status": "ok", "age_seconds": 0})
    assert document(old, "/healthz") == (503, {"status": "stale", "age_seconds": STALE_AFTER_S + 1})
    assert old.get("/status").code == 503
    assert [document(routes, "/page/live")[1]["stale"] for routes in (fresh, old)] == [False, True]
    assert [metrics(routes)["fms_up",] for routes in (fresh, old)] == [1, 0]


def test_before_the_first_snapshot():
    routes = Routes(Board())
    assert document(routes, "/healthz")[1]["status"] == "starting"
    paths = ("/", "/metrics", "/healthz", "/status", "/page/live", "/page/../feed.py")
    assert [routes.get(path).code for path in paths] == [200, 200, 503, 503, 503, 404]


async def test_metrics_keep_names_as_text():
    name = f"{AWKWARD}\\\n}} 7"
    snapshot = with_machine(enim().at(17, totals={"parts": 1}), 1, name=name, state="fault", fault_code=17)
    samples = metrics(await routes_showing(snapshot))
    assert samples["fms_machine_state", name, "fault"] == samples["fms_line_state", "running"] == 1
    assert samples["fms_machine_state", name, "idle"] == 0
    assert samples["fms_machine_fault_code", name] == 17
    assert samples["fms_parts_done",] == samples["fms_parts_finished_total",] == 1
    assert samples["fms_makespan_seconds",] == 21


async def test_a_chart_is_sent_only_to_a_page_that_lacks_it():
    routes = await routes_showing(enim().at(1))
    chart = document(routes, "/page/live?width=800")[1]["chart"]
    assert "blue-1" in chart["svg"]
    assert "svg" not in document(routes, f"/page/live?width=800&have={chart['key']}")[1]["chart"]
    assert "svg" in document(routes, f"/page/live?width=400&have={chart['key']}")[1]["chart"]


@pytest.mark.parametrize(
    ("query", "code"),
    [("span=x", 400), ("start=nan", 400), ("span=-1", 200), ("span=1&start=inf", 200), ("width=1e99", 200)],
)
async def test_odd_views_are_refused_or_brought_within_bounds(query, code):
    assert (await routes_showing(long_shift(50).at(700))).get(f"/page/live?{query}").code == code


def test_a_short_plan_is_shown_whole_and_a_long_one_around_now():
    short, table = view_of(enim().timetable, 0, SECOND, Wish()), long_shift(500).timetable
    assert short.start == 0 < 21 * SECOND < short.end
    for now in range(0, table.makespan, 97 * SECOND):
        view = view_of(table, now, SECOND, Wish())
        assert view.start <= now < view.end < view.start + table.makespan / 20
    assert view_of(table, 0, SECOND, Wish(whole=True)).end > table.makespan


@pytest.mark.parametrize(
    ("bound", "words"),
    [
        (21 * SECOND, "proven optimal"),
        (20 * SECOND, "gap at most 4.8%"),
        (21 * SECOND - 1, "gap at most 0.1%"),
    ],
)
def test_only_a_proven_plan_is_called_optimal(bound, words):
    assert summary(enim().at(1, lower_bound=bound).status)["quality"] == words


def test_times_are_on_the_plants_clock_and_the_gravest_alarm_comes_first():
    alarms = (Alarm("planner", "restarted"), Alarm("in_doubt", "blue-1"))
    shown = summary(enim().at(3, zone=timezone(timedelta(hours=2)), alarms=alarms).status)
    assert (shown["clock"], shown["finish"], shown["left"]) == ("08:00:03", "08:00:21", "in 18 s")
    assert [machine["window"] for machine in shown["machines"]] == [
        "Window until 08:00:07",
        "Window until 08:00:06",
        "Window 08:00:10 – 08:00:13",
    ]
    assert [alarm["title"] for alarm in shown["alarms"]] == ["Part in doubt", "Planner"]
