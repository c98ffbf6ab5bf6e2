"""A setter, a driver and a shift lead take one lot through a cell, from the page alone and over HTTPS."""

from supervisor.model.alarms import URGENCY, Alarm
from supervisor.model.snapshot import Status
from supervisor.monitoring.web.remedies import advised
from tests.monitoring.browser import chromium, eventually
from tests.monitoring.floors import floor

MILL, RACK = "five-axis machining centre 2", "rack by the north door"
LOSS = "cold-restart,job=1,at=0.2"
PLANT = f"""
name = "housings"
lot = "order"
resources = [{{ name = "setter", count = 2 }}]
machines = [
    {{ name = "bench", manual = {{}}, setup_by = "setter", buffer = 0 }},
    {{ name = "{MILL}", buffer = 0 }},
    {{ name = "packing", manual = {{}}, buffer = 0 }},
    {{ name = "{RACK}", store = 3, position = 10 }},
]
orders = [{{ id = "WO-7", product = "housing", quantity = 10, due = 60 }}]
[[carriers]]
name = "forklift"
serves = ["{MILL}", "bench"]
move = 300
travel = [[0, 60], [60, 0]]
manual = {{}}
[[carriers]]
name = "crane"
serves = ["{MILL}", "packing", "{RACK}"]
move = 0.6
[[products]]
name = "housing"
route = [
    {{ name = "load", at = "bench", time = 60, setup = 300 }},
    {{ name = "OP10", at = "{MILL}", time = 0.6, per_cycle = 10 }},
    {{ name = "pack", at = "packing", time = 60 }},
]
"""


def test_a_lot_goes_through_a_cell(tmp_path):
    faults = [f"{MILL}:{LOSS}", f"crane:{LOSS}"]
    with chromium() as maria, floor(tmp_path, PLANT, faults=faults, https=True) as cell:
        omar = maria.another()
        cell.open(maria, omar)
        maria.log_in("maria")
        omar.log_in("omar")
        maria.press("Resume")
        maria.confirm(None, "Resume")
        set_the_bench_up(maria, omar)
        count_the_lot(maria, omar)
        drive_the_forklift(omar, cell.daemon)
        settle_a_lot_and_two_moves(maria, cell.plant)
        lift_the_part_out(maria, omar)
        maria.sees("#view-part tr", f"by handoutside{RACK}")
        follow_the_alarms_that_take_long_to_come(omar)
        assert maria.driver.execute_script("return location.protocol") == "https:"
        assert maria.errors() == []


def set_the_bench_up(maria, omar):
    maria.press("People")
    maria.press("Enter an absence")
    maria.fill(count=1, start="+2min", end="+3h")
    maria.confirm("Show the cost", "Confirm")
    maria.sees("#due-now", "bench for housing")
    maria.fits("setups")
    omar.press("bench", "#tabs")
    omar.press("It is set up")
    maria.press("It is set up")
    maria.confirm(None, "It is set up")
    omar.sees("#dialog .error", "bench no longer waits for this set-up")
    omar.press("Back")


def count_the_lot(maria, omar):
    omar.press("Count")
    omar.fill(good=6, scrap=0)
    assert "That leaves 4 to make" in omar.confirm("Check", "Confirm")
    omar.sees("#this-part .lot", "6 of 10")
    omar.fits("lot")
    maria.press("Line")
    maria.sees("#chart .absence", "1 of 2 away")
    maria.sees("#chart .planned", f"housing-1 · bench → {MILL}")
    maria.fits("line-of-a-cell")
    omar.press("The rest is good")
    omar.sees("#last-confirmed", "housing-1 10 good, 0 scrap")


def drive_the_forklift(page, daemon):
    page.press("forklift", "#tabs")
    page.sees("#this-part", "Drive emptyto bench")
    page.press("It is there")
    page.sees("#this-part", f"Take housing-1 of order WO-7from benchto {MILL}")
    page.fits("driver")
    page.loses_the_next_reply()
    page.press("It is there")
    page.sees("#last-confirmed", "housing-1")
    daemon.until(lambda status: status["in_doubt"])
    daemon.kill()
    daemon.start()
    eventually(lambda: daemon.output.count("the page is up") == 2)


def settle_a_lot_and_two_moves(page, plant):
    page.press("Cell")
    page.press("Count the pieces", "#alarms")
    page.fill(good=10)
    page.confirm("Check", "Confirm")
    page.press("Resume")
    page.confirm(None, "Resume")
    page.sees("#places [data-key=crane]", f"{MILL} → packing")
    page.sees(".alarm", "Move in doubt")
    page.fits("cell")
    plant.inject(f"crane:{LOSS}")
    page.press("It has not left", "#alarms")
    assert f"The part lies at {MILL}" in page.confirm(None, "It has not left")
    eventually(lambda: page.control("It has arrived", "#alarms"), lambda: page.words)
    page.press("Hold")
    page.sees("#notes", "held by maria")
    page.press("It has arrived", "#alarms")
    page.confirm(None, "It has arrived")
    page.sees("#places [data-key=packing]", "holds 1 of 1")


def lift_the_part_out(maria, omar):
    omar.press("Cell")
    omar.press("By hand")
    maria.press("By hand")
    assert "is out of the cell" in maria.confirm("Check", "It is there")
    omar.sees("#dialog .error", "housing-1 has moved on meanwhile")
    omar.press("Back")
    maria.press("It is back", "#alarms")
    maria.fill(to=RACK, position=11)
    maria.confirm("Check", "It is there")
    maria.sees("#places .store", "position 11")
    maria.press("housing-1", "#places")


def follow_the_alarms_that_take_long_to_come(page):
    """The page is shown them in the daemon's place. All kinds at once must still leave room for the view."""
    actions = {"setup_late": "setups", "overdue": "station", "rejects": "hold", "backlog": "drain"}
    standing = [
        Alarm(kind, f"{MILL}: " + "a long cause, " * 20, "packing", actions=(actions.get(kind, "window"),))
        for kind in URGENCY
    ]
    with page.before_it_hears(alarms=advised(Status("housings", "attention", 1, (), alarms=tuple(standing)))):
        page.go("alarms")
        page.press("See the set-ups", "#view-alarms")
        page.sees("#tabs [aria-current]", "People")
        page.press("File refused", "#alarms")
        page.press("Go to the station", "#view-alarms")
        page.sees("#this-part h2", "packing")
        page.fits("station-with-alarms")
        page.go("alarms")
        page.press("Hold the line", "#view-alarms")
        page.sees("#notice", "by omar too")
        page.press("Drain the line", "#view-alarms")
    page.sees("#notes", "held by maria, omar · draining")
