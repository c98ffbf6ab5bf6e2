"""An operator runs a shift from the page alone. With SCREENSHOTS=FOLDER, each step is kept at two sizes."""

import os
from contextlib import contextmanager
from pathlib import Path

import pytest

from supervisor.monitoring.access.operators import Operators
from tests.daemons import Daemon, eventually
from tests.monitoring.browser import chromium
from tests.monitoring.clients import PASSWORD
from tests.monitoring.rig import free_port
from tests.plcs import simulated_plant

TABLET, WALL = (820, 1180), (1920, 1080)
RUSH, STATION = "RUSH/7 <b>", "check & pack"
PLANT = f"""
name = "lids"
machines = [
    {{ name = "saw" }},
    {{ name = "press 1", stage = "press" }},
    {{ name = "press 2", stage = "press" }},
    {{ name = "{STATION}", manual = {{}} }},
]
products = [{{ name = "lid", times = [1, 0.5, 0.5, 60] }}, {{ name = "cap", times = [0.5, 0.5, 0.5, 60] }}]
orders = [{{ id = "WO-1", product = "lid", quantity = 2, due = 3600 }}]
"""
# It taps again the instant that the next part shows, which is the worst that a double tap can do.
DOUBLE_TAP = """
const part = document.querySelector("#this-part .part");
const tap = () => document.querySelector("#part-done").click();
const [first, done] = [part.textContent, arguments[0]];
new MutationObserver((_, observer) => {
  if (part.textContent === first || part.classList.contains("none")) return;
  observer.disconnect();
  tap();
  done(part.textContent);
}).observe(part, { characterData: true, subtree: true });
tap();
tap();
"""
STOP_LOOKING = """
window.hear = fetch;
fetch = (url, ...rest) => (url.startsWith("page/live") ? Promise.reject() : hear(url, ...rest));
"""
CHART_FITS = """
const [chart, type] = [document.querySelector("#chart"), getComputedStyle(document.body).fontSize];
const drawn = chart.firstChild?.getAttribute("width") * parseFloat(type) / 16;
return !chart.checkVisibility() || Math.abs(drawn - chart.clientWidth) < 30;
"""


@pytest.fixture
def floor(tmp_path):
    """The saw's PLC loses its memory while it cuts the first lid."""
    port, state_dir = free_port(), tmp_path / "state"
    state_dir.mkdir()
    Operators(state_dir).add("maria", PASSWORD)
    with (
        simulated_plant(PLANT, tmp_path, faults=["saw:cold-restart,job=1,at=0.5"]) as plant,
        Daemon(plant.file, state_dir, "--held", env={"FMS_HTTP_ADDRESS": f"127.0.0.1:{port}"}) as daemon,
        chromium() as page,
    ):
        eventually(lambda: "the page is up" in daemon.output, lambda: daemon.output)
        page.open(port, *TABLET)
        yield page, plant, daemon


def look(page, name):
    assert not page.overflows
    if folder := os.environ.get("SCREENSHOTS"):
        for size, screen in ((WALL, "wall"), (TABLET, "tablet")):
            page.resize(*size)
            eventually(lambda: page.driver.execute_script(CHART_FITS))
            page.driver.save_screenshot(Path(folder, f"{name}-{screen}.png"))


def log_in(page, daemon):
    page.sees("#state", "held")
    assert not page.control("Resume") and not page.control("Drain")
    page.press("Log in")
    page.fill(secret=Operators(daemon.state_dir).add_token("tablet"))
    page.press("Log in")
    page.press("Log out tablet")
    page.press("Log in")
    page.fill(operator="maria", secret="a guess")
    page.press("Log in")
    page.sees("dialog[open] .error", "the name or the password is wrong")
    page.fill(secret=PASSWORD)
    page.press("Log in")
    page.sees("#log-out", "maria")


def place_a_rush_order_and_cancel_another(page):
    page.press("Orders")
    page.press("New order")
    page.fill(order="WO-1", product="cap", quantity=1, due="soon")
    page.press("Get a quote")
    page.sees("dialog[open] .error", "There is an order WO-1 already")
    page.fill(order=RUSH)
    page.press("Get a quote")
    page.sees("dialog[open] .error", "due: ")
    page.fill(due="now")
    clock = page.texts("#clock")
    eventually(lambda: page.texts("#clock") != clock)
    assert not page.control("Place the order")
    page.press("Get a quote")
    page.sees("dialog[open] .lead", " late.")
    look(page, "quote")
    page.press("Place the order")
    page.sees("#orders", RUSH)
    page.sees(".alarm", f"order {RUSH} will be late")
    look(page, "orders")
    page.press("Change the order", "#alarms")
    page.fill(weight=3)
    page.press("Get a quote")
    page.press("Change the order")

    page.press("New order")
    page.fill(order="slip", product="cap", quantity=5)
    page.press("Get a quote")
    page.press("Place the order")
    page.press("Cancel", "[data-key=slip]")
    page.press("Cancel the order")
    eventually(lambda: not page.says("#orders", "slip"))


def plan_maintenance(page):
    page.press("Maintenance")
    page.press("Add a window")
    page.fill(machine="press", start="now", end="+20min")
    page.press("Show the cost")
    page.sees("dialog[open] .bad", "later")
    look(page, "cost")
    assert page.says("#windows", "No maintenance")
    page.press("Confirm")
    page.press("Move", "#windows")
    page.fill(start="+1h", end="+2h")
    page.press("Show the cost")
    page.sees("dialog[open] .good", "sooner")
    page.press("Confirm")
    page.press("Ask for a slot")
    page.fill(machine="press 2", duration="1min", start="+30min", end="+3h")
    page.press("Show the cost")
    page.sees("dialog[open] .outcome", "The slot: press 2 from")
    page.press("Confirm")
    page.sees("#windows", "slot of 1 min")
    look(page, "maintenance")
    page.press("Remove", "[data-key='1']")
    page.press("Remove it")
    eventually(lambda: len(page.texts("#windows tbody tr")) == 1)


def a_time_of_day_means_the_next_one(page):
    def dated(start, end):
        script = "return import('./page/views/maintenance.js').then((view) => view.dated(...arguments))"
        late_evening = {"today": "2027-03-31", "time": "23:10:00"}
        answer = page.driver.execute_script(script, {"start": start, "end": end}, late_evening)
        return answer["start"], answer["end"]

    assert dated("23:00", "23:30") == ("2027-03-31 23:00", "2027-03-31 23:30")
    assert dated("23:30", "0:15") == ("2027-03-31 23:30", "2027-04-01 00:15")
    assert dated("2:00", "2:30") == ("2027-04-01 02:00", "2027-04-01 02:30")
    assert dated("now", "06:00") == ("now", "2027-04-01 06:00")
    assert dated("2027-04-05 22:00", "01:00") == ("2027-04-05 22:00", "2027-04-06 01:00")


def settle_the_doubt(page):
    page.press("Line")
    page.press("Resume")
    page.press("Resume", "dialog[open]")
    page.sees(".alarm", "lid-1 (number 1, order WO-1) is in doubt")
    assert "fms " not in page.words
    look(page, "doubt")
    page.press("Make it again")
    look(page, "ruling")
    page.press("Make it again")
    eventually(lambda: not page.says(".alarm", "in doubt"))


def work_at_the_station(page, plant):
    eventually(lambda: sum(op.machine > 0 and op.end is not None for op in plant.operations) == 3)
    page.press(STATION, "#tabs")
    eventually(lambda: page.control("Done"), lambda: page.words)
    look(page, "station")
    assert page.texts("#view-station .part") == ["cap-1", "lid-1"]
    assert page.says("#this-part", f"order {RUSH}")
    page.driver.set_script_timeout(120)
    assert page.driver.execute_async_script(DOUBLE_TAP) == "lid-1"
    page.press("Reject")
    for _ in range(2):
        page.press("Done")
    page.sees("#state", "finished")


@contextmanager
def before_the_page_hears(page):
    """The moment between a change and the page's next look at the line, made to last."""
    page.driver.execute_script(STOP_LOOKING)
    yield
    page.driver.execute_script("fetch = hear")


def test_a_question_that_was_left_open_does_not_act_on_a_changed_line(floor):
    page, _, daemon = floor
    page.press("Log in")
    page.fill(operator="maria", secret=PASSWORD)
    page.press("Log in")
    page.sees("#log-out", "maria")
    page.press("Resume")
    with before_the_page_hears(page):
        daemon.ask("resume", by="omar")
        daemon.ask("hold", by="omar")
        page.press("Resume")
        page.sees("dialog[open] .error", "meanwhile")
    assert daemon.status()["held"]
    page.sees("#notes", "held by omar")
    assert not page.control("Resume")
    page.press("Back")
    page.press("Resume")
    page.sees("dialog[open]", "The line is held by omar.")
    page.press("Resume")

    page.sees(".alarm", "is in doubt")
    page.press("Scrap it", "#alarms")
    with before_the_page_hears(page):
        daemon.ask("resolve", job="lid-1", ruling="done", by="omar")
        daemon.until(lambda status: status["machines"][3]["job"] == "lid-1")
        page.press("Scrap it")
        page.sees("dialog[open] .error", "in doubt")
    page.sees("dialog[open] .error", "lid-1 is no longer in doubt")
    assert not page.control("Scrap it")
    assert daemon.ask("order_get", id="WO-1")["scrapped"] == 0
    assert page.errors() == []


def test_a_shift_is_run_from_the_page(floor):
    page, plant, daemon = floor
    log_in(page, daemon)
    place_a_rush_order_and_cancel_another(page)
    plan_maintenance(page)
    a_time_of_day_means_the_next_one(page)
    settle_the_doubt(page)
    work_at_the_station(page, plant)
    page.press("Drain")
    page.sees("#state", "drained")
    page.press("Hold")
    page.sees("#state", "held")

    page.press("History")
    page.sees("#outcome", "1 of 2")
    look(page, "history")
    figures = daemon.ask("report")
    assert page.texts("#outcome .figure")[::3] == ["3", "1"]
    assert page.says("#view-history tr", "75.0%")
    assert [(order["id"], order["made"]) for order in figures["orders"]] == [(RUSH, 1), ("WO-1", 2)]
    assert {"job": "lid-1", "outcome": "scrapped"} in figures["not_made"]
    assert {change["by"] for change in figures["changes"]} == {"maria"}
    assert daemon.ask("order_get", id=RUSH)["weight"] == 3
    assert plant.violations == page.texts("b") == page.errors() == []

    # A login that ends takes nothing that was typed with it.
    page.press("Orders")
    page.press("New order")
    page.fill(order="later", product="lid", quantity=2)
    page.driver.execute_cdp_cmd("Network.clearBrowserCookies", {})
    page.press("Get a quote")
    page.sees("#login-dialog[open]", "Log in")
    page.fill(operator="maria", secret=PASSWORD)
    page.press("Log in")
    page.press("Get a quote")
    eventually(lambda: page.control("Place the order"))
    daemon.kill()
    page.press("Place the order")
    page.sees("dialog[open] .error", "No answer from the supervisor")
    assert page.driver.find_element("name", "order").get_property("value") == "later"
