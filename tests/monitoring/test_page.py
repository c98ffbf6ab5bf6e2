"""Two operators run a flow line from the page alone."""

from tests.daemons import eventually
from tests.monitoring.browser import chromium
from tests.monitoring.clients import PASSWORD
from tests.monitoring.floors import floor

RUSH, STATION = "RUSH/7 <b> for Müller-Lüdenscheidt & Sons, 0001742", "check & pack, at the far end of hall 2"
PLANT = f"""
name = "lids and caps for the northern market"
machines = [
    {{ name = "saw" }},
    {{ name = "press 1", stage = "press" }},
    {{ name = "press 2", stage = "press" }},
    {{ name = "{STATION}", manual = {{}} }},
]
products = [{{ name = "lid", times = [1, 0.5, 0.5, 600] }}, {{ name = "cap", times = [0.5, 0.5, 0.5, 600] }}]
orders = [{{ id = "WO-1", product = "lid", quantity = 4, due = 36000 }}]
"""
# It taps again the instant that the next part shows, which is the worst that a double tap can do.
DOUBLE_TAP = """
const part = () => document.querySelector("#this-part .part:not(.none)")?.textContent;
const tap = () => document.querySelector("#part-done").click();
const [first, done] = [part(), arguments[0]];
new MutationObserver((_, observer) => {
  if (!part() || part() === first) return;
  observer.disconnect();
  tap();
  done(part());
}).observe(document.querySelector("#this-part"), { characterData: true, childList: true, subtree: true });
tap();
tap();
"""
ERROR = "#dialog .error"


def test_two_operators_run_a_shift_on_a_flow_line(tmp_path):
    """The saw's PLC loses its memory while it cuts the first part."""
    with chromium() as maria, floor(tmp_path, PLANT, faults=["saw:cold-restart,job=1,at=0.5"]) as line:
        omar = maria.another()
        line.open(maria, omar)
        log_in(maria, omar, line)
        place_one_order_twice(maria, omar)
        edit_one_order_twice(maria, omar, line.daemon)
        plan_maintenance(maria, omar, line.daemon)
        resume_after_anothers_hold(maria, omar, line.daemon)
        rule_on_a_part_twice(maria, omar, line.daemon)
        work_at_the_station(maria, omar, line.daemon)
        end_the_shift(maria, line.daemon)
        assert line.plant.violations == maria.texts("b") == maria.errors() == []


def log_in(maria, omar, line):
    maria.sees("#state", "held")
    assert not maria.control("Resume") and not maria.control("Drain")
    maria.press("Log in")
    maria.fill(secret=line.operators.add_token("crew", may=("maintenance",)))
    maria.press("Log in")
    maria.press("Maintenance")
    eventually(lambda: maria.control("Add a window"))
    assert not maria.control("Drain")
    maria.press("Log out crew")
    maria.press("Log in")
    maria.fill(operator="maria", secret="a guess")
    maria.press("Log in")
    maria.sees("dialog[open] .error", "the name or the password is wrong")
    maria.press("Back")
    maria.log_in("maria")
    omar.log_in("omar")


def place_one_order_twice(maria, omar):
    for page, quantity in ((maria, 1), (omar, 9)):
        page.press("Orders")
        page.press("New order")
        page.fill(order=RUSH, product="cap", quantity=quantity, due="now")
        page.press("Get a quote")
    maria.fill(due="soon")
    assert not maria.control("Place the order")
    maria.press("Get a quote")
    maria.sees(ERROR, "due: ")
    maria.fill(due="2020-05-05 9:00")
    maria.press("Get a quote")
    maria.sees("#dialog .read", "Tue 5 May 2020 09:00")
    maria.sees("#dialog .bad", "in the past")
    maria.fits("quote")
    maria.press("Place the order")
    maria.sees("#orders", RUSH)
    omar.press("Place the order")
    omar.sees(ERROR, "already, and this one was not placed")
    omar.press("Back")
    maria.sees(".alarm", f"order {RUSH} will be late")
    maria.fits("orders")


def edit_one_order_twice(maria, omar, daemon):
    maria.press("Change the order", "#alarms")
    omar.press(RUSH, "#orders")
    omar.press("Change", "#view-order")
    omar.fill(quantity=2)
    omar.press("Get a quote")
    maria.fill(weight=3)
    maria.confirm("Get a quote", "Change the order")
    omar.press("Change the order")
    omar.sees(ERROR, "Someone has changed order")
    omar.press("Back")
    assert [daemon.ask("order_get", id=RUSH)[key] for key in ("quantity", "weight")] == [1, 3]

    # A login that ends takes nothing that was typed with it.
    maria.press("New order")
    maria.fill(order="slip", product="cap", quantity=5)
    maria.driver.execute_script("return import('./page/api.js').then((api) => api.ask('POST', 'logout'))")
    maria.press("Get a quote")
    maria.fill(operator="maria", secret=PASSWORD)
    maria.press("Log in")
    maria.confirm("Get a quote", "Place the order")
    maria.press("slip", "#orders")
    maria.press("Cancel", "#view-order")
    maria.press("Cancel the order")
    maria.sees("#view-order .mark", "cancelled")


def plan_maintenance(maria, omar, daemon):
    def windows():
        return daemon.ask("maintenance_list")["windows"]

    maria.press("Maintenance")
    maria.press("Add a window")
    maria.fill(machine="press", start="now", end="+20min")
    maria.press("Show the cost")
    maria.sees("#dialog .lead .bad", "later")
    maria.fits("cost")
    assert windows() == []
    maria.loses_the_next_reply()
    maria.press("Confirm")
    maria.sees(ERROR, "may or may not be done")
    daemon.kill()
    maria.press("Send it again")
    eventually(lambda: maria.is_stale)
    daemon.start()
    eventually(lambda: not maria.is_stale)
    maria.press("Send it again")
    maria.lacks("#dialog[open]")
    assert len(windows()) == 1

    omar.press("Maintenance")
    omar.press("Remove", "#windows")
    maria.press("Move", "#windows")
    maria.fill(start="2099-05-05 9:00", end="10:00")
    shown = maria.confirm("Show the cost", "Confirm")
    assert "Tue 5 May 2099 09:00 to 10:00 (1 h)" in shown and "sooner" in shown
    omar.press("Remove it")
    omar.sees(ERROR, "Someone has changed this window")
    omar.press("Back")

    maria.press("Add a window")
    maria.fill(machine="saw", start="2pm", end="14.30", repeats=True)
    maria.fill(days="sun", last_day="12312098")
    maria.press("Show the cost")
    maria.sees("#dialog .read", "14:00 to 14:30")
    maria.press("Back")
    maria.press("Ask for a slot")
    maria.fill(machine="press 2", duration="90min", start="+30min", end="+3h")
    assert "The slot: press 2 from" in maria.confirm("Show the cost", "Confirm")
    maria.sees("#windows", "slot of 1 h 30 min")
    maria.fits("maintenance")
    maria.press("Move", "[data-key='2']")
    assert maria.driver.find_element("name", "duration").get_property("value") == "1h 30min"
    maria.press("Back")
    maria.press("Remove", "[data-key='1']")
    maria.press("Remove it")
    maria.lacks("#windows", "window 1")
    assert [window["id"] for window in windows()] == [2]


def resume_after_anothers_hold(maria, omar, daemon):
    maria.press("Line")
    maria.press("Resume")
    with maria.before_it_hears():
        omar.loses_the_next_reply()
        omar.press("Hold")
        omar.sees("#notes", "omar")
        omar.lacks("#notice.error", "No answer")
        maria.press("Resume")
        maria.sees(ERROR, "meanwhile")
    assert daemon.status()["held"]
    maria.sees("#notes", "omar")
    assert not maria.control("Resume")
    maria.press("Back")
    maria.press("Resume")
    maria.sees("#dialog", "omar. Machines start at once.")
    maria.press("Resume")


def rule_on_a_part_twice(maria, omar, daemon):
    maria.sees(".alarm", f"cap-1 (order {RUSH}) is in doubt")
    maria.sees("#machines .job", RUSH)
    maria.fits("line")
    maria.go("alarms")
    maria.sees("#view-alarms h2", "Late order")
    assert "fms " not in maria.words and "`" not in maria.words
    maria.fits("alarms")
    maria.press("Scrap it", "#view-alarms")
    with maria.before_it_hears():
        omar.press("Make it again", "#alarms")
        omar.press("Make it again")
        daemon.until(lambda status: status["machines"][3]["job"] == "cap-1")
        maria.press("Scrap it")
        maria.sees(ERROR, "in doubt")
    maria.sees(ERROR, "cap-1 is no longer in doubt")
    assert not maria.control("Scrap it")
    maria.press("Back")
    assert daemon.ask("order_get", id=RUSH)["scrapped"] == 0


def work_at_the_station(maria, omar, daemon):
    for page in (omar, maria):
        page.press(STATION, "#tabs")
    eventually(lambda: maria.control("Done"), lambda: maria.words)
    assert maria.says("#this-part", f"Order {RUSH}") and maria.says("#next", "WO-1 · lid-1")
    maria.fits("station")
    maria.driver.set_script_timeout(120)
    assert maria.driver.execute_async_script(DOUBLE_TAP) == "lid-1"
    maria.sees("#last-confirmed", "cap-1 done")

    maria.loses_the_next_reply()
    maria.press("Reject")
    maria.sees("#last-confirmed", "lid-1 rejected")
    maria.sees("#this-part .part", "lid-2")
    assert not maria.says("#view-station", "No answer")

    eventually(lambda: maria.control("Reject"))
    omar.sees("#this-part .part", "lid-2")
    with maria.before_it_hears():
        omar.press("Done")
        omar.sees("#last-confirmed", "lid-2 done")
        maria.press("Reject")
        maria.sees(".remark", "Someone else confirmed lid-2 as done first")
    maria.sees("#this-part .part", "lid-3")
    maria.fits("contradicted")
    assert not maria.control("Done")
    maria.press("OK")
    assert [daemon.ask("order_get", id="WO-1")[key] for key in ("made", "scrapped")] == [1, 1]


def end_the_shift(maria, daemon):
    maria.press("Drain")
    maria.sees("#state", "drain")
    maria.press("Hold")
    maria.sees("#notes", "held by maria")
    assert {change["by"] for change in daemon.ask("report")["changes"]} == {"maria", "omar"}
