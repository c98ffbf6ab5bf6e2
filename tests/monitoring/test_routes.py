from contextlib import AsyncExitStack
from datetime import timedelta, timezone
from typing import get_args

import pytest
from prometheus_client.parser import text_string_to_metric_families

from supervisor.model.snapshot import Alarm, AlarmKind
from supervisor.model.ticks import SECOND
from supervisor.monitoring.board import STALE_AFTER_S
from supervisor.monitoring.feed import ShownPlan
from supervisor.monitoring.web.remedies import ADVICE, advised
from supervisor.monitoring.web.summary import summary
from supervisor.monitoring.web.viewport import Wish, extent_of, view_of
from tests.monitoring.rig import board_showing, fetch, serving
from tests.monitoring.scenes import AWKWARD, ZERO, enim, long_shift, two_presses, with_machine


@pytest.fixture
async def showing(tmp_path):
    """Serves a snapshot, and gives the port."""
    async with AsyncExitStack() as stack:

        async def served(snapshot, age_s=0.0):
            return await stack.enter_async_context(serving(tmp_path, await board_showing(snapshot, age_s)))

        yield served


async def document(port, path):
    answer = await fetch(port, path)
    return answer.code, answer.json


async def metrics(port):
    families = text_string_to_metric_families((await fetch(port, "/metrics")).text)
    return {(s.name, *s.labels.values()): s.value for family in families for s in family.samples}


async def test_status_is_the_document_of_fms_status(showing):
    snapshot = two_presses()
    assert await document(await showing(snapshot), "/status") == (200, snapshot.document())


async def test_every_route_says_when_the_daemon_has_stopped_reporting(showing):
    fresh, old = await showing(enim().at(1)), await showing(enim().at(1), STALE_AFTER_S + 1)
    assert await document(fresh, "/healthz") == (200, {"status": "ok", "age_seconds": 0})
    assert await document(old, "/healthz") == (503, {"status": "stale", "age_seconds": STALE_AFTER_S + 1})
    assert (await fetch(old, "/status")).code == 503
    assert [(await fetch(port, "/page/live")).json["stale"] for port in (fresh, old)] == [False, True]
    assert [(await metrics(port))["fms_up",] for port in (fresh, old)] == [1, 0]


async def test_before_the_first_snapshot(tmp_path):
    paths = ("/", "/metrics", "/healthz", "/status", "/page/live", "/api/v1/orders", "/page/../feed.py")
    async with serving(tmp_path) as port:
        assert (await fetch(port, "/healthz")).json["status"] == "starting"
        assert [(await fetch(port, path)).code for path in paths] == [200, 200, 503, 503, 503, 503, 404]


async def test_metrics_keep_names_as_text(showing):
    name = f"{AWKWARD}\\\n}} 7"
    snapshot = with_machine(enim().at(17, totals={"parts": 1}), 1, name=name, state="fault", fault_code=17)
    samples = await metrics(await showing(snapshot))
    assert samples["fms_machine_state", name, "fault"] == samples["fms_line_state", "running"] == 1
    assert samples["fms_machine_state", name, "idle"] == 0
    assert samples["fms_machine_fault_code", name] == 17
    assert samples["fms_parts_done",] == samples["fms_parts_finished_total",] == 1
    assert samples["fms_makespan_seconds",] == 21


async def test_metrics_for_stages_orders_and_slots(showing):
    samples = await metrics(await showing(with_machine(two_presses(), 1, state="fault", failed_over=True)))
    assert (
        samples["fms_stage_machines", "press", "idle"] == samples["fms_stage_machines", "press", "fault"] == 1
    )
    assert samples["fms_machine_info", "press 2", "counter", "press"] == 1
    assert samples["fms_machine_failed_over", "press 2"] == samples["fms_draining",] == 1
    assert (samples["fms_orders_planned",], samples["fms_orders_late",]) == (2, 1)
    assert (samples["fms_order_late_seconds", AWKWARD, "lid"], samples["fms_tardiness_seconds",]) == (3, 6)
    assert samples["fms_machine_slot_timestamp_seconds", "paint"] == ZERO / SECOND + 1
    assert samples["fms_alarms", "late"] == samples["fms_rejects_total",] == 0


async def test_a_chart_is_sent_only_to_a_page_that_lacks_it(showing):
    port = await showing(enim().at(1))
    chart = (await fetch(port, "/page/live?width=800")).json["chart"]
    assert "blue-1" in chart["svg"]
    assert "svg" not in (await fetch(port, f"/page/live?width=800&have={chart['key']}")).json["chart"]
    assert "svg" in (await fetch(port, f"/page/live?width=400&have={chart['key']}")).json["chart"]


async def test_odd_views_are_refused_or_brought_within_bounds(showing):
    port = await showing(long_shift(50).at(700))
    queries = ("span=x", "start=nan", "span=-1", "span=1&start=inf", "width=1e99")
    assert [(await fetch(port, f"/page/live?{query}")).code for query in queries] == [400, 400, 200, 200, 200]


def test_a_short_plan_is_shown_whole_and_a_long_one_around_now():
    def seen(table, now, **wish):
        return view_of(table, extent_of(table, [], SECOND), now, SECOND, Wish(**wish))

    short, table = seen(enim().timetable, 0), long_shift(500).timetable
    assert short.start == 0 < 21 * SECOND < short.end
    for now in range(0, table.makespan, 97 * SECOND):
        view = seen(table, now)
        assert view.start <= now < view.end < view.start + table.makespan / 20
    assert seen(table, 0, whole=True).end > table.makespan


@pytest.mark.parametrize(
    ("bound", "words"),
    [
        (21 * SECOND, "proven optimal"),
        (20 * SECOND, "gap at most 4.8%"),
        (21 * SECOND - 1, "gap at most 0.1%"),
    ],
)
def test_only_a_proven_plan_is_called_optimal(bound, words):
    assert summary(enim().at(1, lower_bound=bound).status, ShownPlan())["quality"] == words


def test_times_are_on_the_plants_clock_and_the_gravest_alarm_comes_first():
    alarms = (Alarm("planner", "restarted"), Alarm("in_doubt", "blue-1"))
    shown = summary(enim().at(3, zone=timezone(timedelta(hours=2)), alarms=alarms).status, ShownPlan())
    assert (shown["clock"], shown["finish"], shown["left"]) == ("08:00:03", "08:00:21", "in 18 s")
    assert [machine["window"] for machine in shown["machines"]] == [
        "Window until 08:00:07",
        "Window until 08:00:06",
        "Window 08:00:10 – 08:00:13",
    ]
    assert [alarm["title"] for alarm in shown["alarms"]] == ["Part in doubt", "Planner"]


def test_each_kind_of_alarm_has_a_remedy_that_needs_no_shell():
    assert set(ADVICE) == set(get_args(AlarmKind))
    doubt = Alarm("in_doubt", "saw: a-1 is in doubt", "saw", "a-1", remedy="run `fms resolve a-1`")
    overdue = Alarm("overdue", "saw: a-1 still runs", "saw", "a-1", remedy="look at the machine")
    shown = advised(enim().at(1, alarms=(overdue, doubt)).status)
    assert [(alarm["remedy"], alarm["actions"]) for alarm in shown] == [
        ("Look at the part, and say what became of it.", ("done", "repeat", "scrap")),
        ("Look at the machine.", ("hold",)),
    ]
