from contextlib import AsyncExitStack
from dataclasses import replace
from datetime import timedelta, timezone
from typing import get_args
from xml.etree import ElementTree

import pytest
from prometheus_client.parser import text_string_to_metric_families

from supervisor.model.alarms import Alarm, AlarmKind
from supervisor.model.shop.calendar import Basis, Calendar, Maintenance, Shift
from supervisor.model.shop.resources import Absence
from supervisor.model.snapshot import ResourceStatus, WindowSources
from supervisor.model.ticks import DAY, HOUR, SECOND
from supervisor.monitoring.board import STALE_AFTER_S
from supervisor.monitoring.feed import ShownPlan
from supervisor.monitoring.web.remedies import ADVICE, advised
from supervisor.monitoring.web.summary import summary
from supervisor.monitoring.web.viewport import Charts, Wish, extent_of, view_of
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
        (21 * SECOND, "no plan is better"),
        (21 * SECOND - 1, ""),
    ],
)
def test_only_a_proven_plan_is_called_the_best(bound, words):
    assert summary(enim().at(1, lower_bound=bound).status, ShownPlan())["quality"] == words


def test_times_are_on_the_plants_clock():
    shown = summary(enim().at(3, zone=timezone(timedelta(hours=2))).status, ShownPlan())
    assert (shown["date"], shown["clock"]) == ("Fri 4 Oct 2024", "08:00:03")
    assert (shown["finish"], shown["left"]) == ("08:00:21", "in 18 s")
    assert [machine["window"] for machine in shown["machines"]] == [
        "Window until 08:00:07",
        "Window until 08:00:06",
        "Window 08:00:10 – 08:00:13",
    ]


def test_each_kind_of_alarm_has_a_remedy_that_needs_no_shell():
    assert set(ADVICE) == set(get_args(AlarmKind))
    doubt = Alarm("in_doubt", "saw: a-1 is in doubt", "saw", "a-1", remedy="run `fms resolve a-1`")
    overdue = Alarm("overdue", "saw: a-1 still runs", "saw", "a-1", remedy="look at the machine")
    shown = advised(enim().at(1, alarms=(doubt, overdue)).status)
    assert [(alarm["remedy"], alarm["stops_work"]) for alarm in shown] == [
        ("Look at the part, and say what became of it.", True),
        ("Look at the machine.", False),
    ]


async def drawing(snapshot, **wish):
    board = await board_showing(snapshot)
    chart = Charts().document(board.plan, board.status, Wish(**wish), None)
    return chart, ElementTree.fromstring(chart["svg"])


def texts(svg, style):
    return [text.text for text in svg.findall("{*}text") if style in text.get("class").split()]


async def test_a_panned_chart_keeps_its_time_of_day_when_a_new_shift_begins():
    early = two_presses()
    late = replace(early, plan_zero=ZERO + 8 * HOUR)
    for snapshot in (early, late):
        chart, svg = await drawing(snapshot, start=ZERO + 15 * HOUR, span=6 * HOUR, width=800)
        assert chart["start"] == (ZERO + 15 * HOUR) / SECOND
        assert texts(svg, "day") == ["Fri 4 Oct 2024", "Sat 5 Oct"]
        assert texts(svg, "mark")[:5] == ["21:00", "22:00", "23:00", "Sat 5 Oct", "01:00"]


async def test_the_order_that_is_sought_keeps_its_lane_in_any_view_and_needs_no_due_time():
    scene = two_presses()
    undated = replace(scene, orders=(scene.orders[0], scene.orders[1]._replace(due=None)))
    _, far_off = await drawing(undated, order=AWKWARD, start=ZERO + HOUR, span=SECOND)
    assert (texts(far_off, "sought"), texts(far_off, "verdict")) == ([AWKWARD], ["done by 06:00"])
    chart, svg = await drawing(undated, order=AWKWARD)
    assert chart["sought"] == [ZERO / SECOND + 1, ZERO / SECOND + 8]
    assert texts(svg, "dim") == ["lid-1", "lid-1"]
    assert f"{AWKWARD} · lid-2" in texts(svg, "on-planned")


async def test_breaks_maintenance_the_night_and_absences_are_told_apart():
    scene = enim()
    calendar = Calendar(shifts=(Shift("day", 6 * HOUR, 14 * HOUR),))
    stated = (
        Maintenance(("*",), Basis.ZERO, 4 * HOUR, 5 * HOUR),
        Maintenance(("engraving",), Basis.DAILY, 13 * HOUR, 14 * HOUR),
    )
    scene.windows = calendar.windows(scene.line, stated, ZERO, 0, DAY)
    at_the_break = replace(
        scene.at(4.5 * 3600, makespan=DAY, resources=(ResourceStatus("setter", 2, 2, ()),)),
        stated=WindowSources(calendar, scene.line, stated),
        absences=((Absence(HOUR, 3 * HOUR, 1), Absence(8 * HOUR, DAY, 2, idle=True)),),
    )
    _, svg = await drawing(at_the_break, start=ZERO, span=12 * HOUR, width=1600)
    assert texts(svg, "why") == ["break", "maintenance", "no shift", *["break", "no shift"] * 2]
    assert [box[0].text for box in svg.findall("{*}rect[@class='absence']")] == [
        "setter: 1 of 2 away 3600 to 10800 s"
    ]
    board = await board_showing(at_the_break)
    engraving = summary(board.status, board.plan)["machines"][0]
    assert (engraving["label"], engraving["window"]) == ("break", "Break until 11:00")
