"""Two operators run a flow line from the page alone."""

from tests.monitoring.browser import chromium, eventually
from tests.monitoring.clients import PASSWORD
from tests.monitoring.floors import floor
from tests.monitoring.rig import request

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
orders = [{{ id = "WO-1", product = "lid", quantity = 5, due = 36000 }}]
reasons = [{{ name = "jam" }}, {{ name = "no material" }}, {{ name = "meeting", planned = true }}]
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
LOST = (6, 1, 2)
"""The jobs during which the saw's PLC loses its memory."""
ERROR = "#dialog .error"


def test_two_operators_run_a_shift_on_a_flow_line(tmp_path):
    faults = [f"saw:cold-restart,job={job},at=0.2" for job in LOST]
    with chromium() as maria, floor(tmp_path, PLANT, faults=faults) as line:
        omar = maria.another()
        line.open(maria, omar)
        log_in(maria, omar, line)
        speak_the_floors_words(maria)
        place_one_order_twice(maria, omar)
        edit_one_order_twice(maria, omar, line.daemon)
        steer_an_order(maria, omar, line.daemon)
        read_the_chart(maria)
        plan_maintenance(maria, omar, line.daemon)
        resume_after_anothers_hold(maria, omar, line.daemon)
        rule_on_a_part_twice(maria, omar, line.daemon)
        work_at_the_station(maria, omar, line.daemon)
        trace_a_part(maria)
        explain_a_stop(maria, line)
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


def speak_the_floors_words(page):
    def plain(text):
        script = "return import('./page/words.js').then((words) => words.plain(arguments[0], '2027-05-03'))"
        return page.driver.execute_script(script, text)

    assert plain("a-1 (number 7, order A/1/b) is due at Tue 14:30:00 (time 240)") == (
        "a-1 (order A/1/b) is due at Tue 14:30"
    )
    assert (
        plain("/srv/line 1/orders.csv: row 3 lacks `due`; `fms check` lists all")
        == "orders.csv: row 3 lacks due"
    )
    assert plain("2027-05-03T09:00:00+02:00 to 2028-01-04T10:00:00+01:00") == "09:00 to Tue 4 Jan 2028 10:00"
    assert plain("--end: give a later one") == "end: give a later one"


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
    maria.press("Hold the order")
    maria.fill(reason="no material")
    maria.confirm("Show the cost", "Hold the order")
    maria.sees("#view-order", "Held by maria: no material")
    maria.press("Resume the order")
    maria.confirm(None, "Resume the order")
    maria.lacks("#view-order", "Held by")
    maria.press("Cancel", "#view-order")
    maria.press("Cancel the order")
    maria.sees("#view-order .mark", "cancelled")


def steer_an_order(maria, omar, daemon):
    def order(*keys):
        return [daemon.ask("order_get", id="WO-1")[key] for key in keys]

    maria.press("See why", "#alarms")
    maria.sees("#why", "late")
    maria.fits("order")
    maria.go("order/WO-1")
    maria.sees("#view-order", "lid-5")
    assert not maria.control("Change", "#view-order") and not maria.control("Cancel", "#view-order")
    maria.press("Keep it on a machine")
    maria.fill(machine="press 2")
    maria.confirm("Show the cost", "Keep it there")
    maria.sees("#view-order .mark", "on press 2")
    maria.press("Put it first", "#view-order")
    assert RUSH in maria.confirm(None, "Put it first")
    assert order("first", "pins") == [True, ["press 2"]]

    # A quote that was on time is not confirmed once it no longer is.
    omar.press("Orders")
    omar.press("New order")
    omar.fill(order="promised", product="lid", quantity=1, due="+80min")
    omar.press("Get a quote")
    omar.sees("#dialog .lead", "on time")
    window = daemon.ask("maintenance_add", machine="saw", start="now", end="+17h", by="omar")
    omar.press("Place the order")
    omar.sees("#dialog .changed", "nothing was done")
    omar.sees("#dialog .lead", "late")
    omar.press("Back")
    daemon.ask("maintenance_remove", id=window["id"], by="omar")
    assert "promised" not in [one["id"] for one in daemon.ask("order_list")["orders"]]

    maria.sees("#view-order .mark", "first")
    maria.press("Leave it to the plan")
    maria.confirm(None, "Leave it to the plan")
    assert order("first", "pins") == [False, []]
    maria.press("Put it first", "#alarms")
    maria.confirm(None, "Put it first")


def read_the_chart(page):
    def marks():
        return page.texts("#chart .mark.middle")

    def moved_by(press):
        before = marks()
        press()
        eventually(lambda: marks() != before, lambda: page.words)
        assert page.says("#chart .sought", "WO-1")

    page.press("Show in the plan")
    page.sees("#chart .sought", "WO-1")
    page.fits("sought")
    for button in ("in", "in", "later", "earlier", "out", "whole", "in", "follow"):
        moved_by(lambda button=button: page.click(button))
    moved_by(lambda: page.drag("#chart", -200))
    page.press("Show all orders")
    page.lacks("#chart .sought")
    page.drag("#chart rect.order[data-order='WO-1']", 0)
    page.sees("#view-order .title", "Order WO-1")


def plan_maintenance(maria, omar, daemon):
    def windows():
        return daemon.ask("maintenance_list")["windows"]

    maria.press("Maintenance")
    maria.press("Add a window")
    maria.fill(machine="press", start="now", end="2099-12-31 0:00")
    maria.press("Show the cost")
    maria.sees("#dialog .read", "to Thu 31 Dec 2099")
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
    eventually(lambda: omar.control("Remove it"))
    maria.press("Move the window", "#alarms")
    maria.fill(start="2099-05-05 9:00", end="10:00")
    shown = maria.confirm("Show the cost", "Confirm")
    assert "Tue 5 May 2099 09:00 to 10:00 (1 h)" in shown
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
    maria.press("Move", "[data-key='3']")
    assert maria.driver.find_element("name", "duration").get_property("value") == "1h 30min"
    maria.press("Back")
    maria.press("Remove", "[data-key='2']")
    maria.press("Remove it")
    maria.lacks("#windows", "window 2")
    assert [window["id"] for window in windows()] == [3]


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
    maria.press("Check")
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

    maria.sees("#view-alarms", "lid-1 (order WO-1) is in doubt")
    maria.press("It is done", "#view-alarms")
    maria.confirm(None, "Count it as done")
    maria.sees("#view-alarms", "lid-2 (order WO-1) is in doubt")
    maria.press("Scrap it", "#view-alarms")
    maria.fill(reason="jam")
    maria.confirm("Check", "Scrap it")


def work_at_the_station(maria, omar, daemon):
    omar.go(f"order/{RUSH}")
    omar.press("Cancel", "#view-order")
    omar.sees("#dialog", "The 1 on the line will still be finished")
    omar.press("Back")
    for page in (omar, maria):
        page.press(STATION, "#tabs")
    eventually(lambda: maria.control("Done"), lambda: maria.words)
    assert maria.says("#this-part", f"Order {RUSH}") and maria.says("#next", "WO-1 lid-1")
    maria.fits("station")
    maria.scan("SN 0042")
    maria.sees("#notice", "SN 0042")
    maria.driver.set_script_timeout(120)
    assert maria.driver.execute_async_script(DOUBLE_TAP) == "lid-1"
    maria.sees("#last-confirmed", "cap-1 done")

    maria.choose("#reject-reason", "jam")
    maria.loses_the_next_reply()
    maria.press("Reject")
    maria.sees("#last-confirmed", "lid-1 rejected")
    maria.sees("#this-part .part", "lid-3")
    assert not maria.says("#view-station", "No answer")

    eventually(lambda: maria.control("Reject"))
    omar.sees("#this-part .part", "lid-3")
    with maria.before_it_hears():
        omar.press("Done")
        omar.sees("#last-confirmed", "lid-3 done")
        maria.press("Reject")
        maria.sees(".remark", "Someone else confirmed lid-3 as done first")
    maria.sees("#this-part .part", "lid-4")
    maria.fits("contradicted")
    assert not maria.control("Done")
    maria.press("OK")

    daemon.ask("resolve", job="lid-4", ruling="scrap", by="omar")
    maria.sees(".remark", "lid-4 was scrapped by omar")
    maria.press("OK")
    assert [daemon.ask("order_get", id="WO-1")[key] for key in ("made", "scrapped")] == [1, 3]


def trace_a_part(page):
    page.press("Orders")
    page.driver.find_element("id", "search").send_keys("sli")
    page.sees("[data-key=slip]", "cancelled")
    page.go("orders/n 004")
    page.press("cap-1", "#view-orders")
    page.sees("#view-part", "serial SN 0042")
    page.sees("#view-part tr", "omarmade again at saw")
    page.fits("part")
    page.press("Change its serial")
    page.fill(serial="SN 0043")
    page.confirm("Check", "Confirm")
    page.sees("#view-part", "serial SN 0043")
    page.go("part/lid-1")
    page.sees("#view-part tr", f"rejected at {STATION}: jam")


def explain_a_stop(page, line):
    line.plant.inject("press 1:fault=17")
    page.press("Add a window", "#alarms")
    assert page.driver.find_element("name", "machine").get_property("value") == "press 1"
    page.press("Back")
    page.go("station/press 1")
    page.sees("#stop", "(fault 17)")
    page.fits("stop")
    page.press("no material", "#stop")
    page.lacks("#stop", "(fault 17)")
    page.press("Say what it is set up for")
    page.fill(product="cap")
    page.confirm("Check", "Confirm")
    page.sees("#next-part", "Set up for cap")
    stops = request(line.port, "/api/v1/stops?machine=press%201&newest=true").json["stops"]
    assert [stop["reason"] for stop in stops if stop["fault_code"] == 17] == ["no material"]


def end_the_shift(maria, daemon):
    maria.press("Line")
    maria.press("Drain", "#controls")
    maria.sees("header", "drain")
    maria.press("Hold")
    maria.press("Why?")
    maria.fill(reason="meeting")
    maria.confirm("Check", "Confirm")
    maria.sees("#notes", "held by maria · meeting")
    assert {change["by"] for change in daemon.ask("report")["changes"]} == {"maria", "omar"}
