"""The page's History, on nine days of the benchmark's making."""

import csv
import io
from datetime import UTC, datetime, timedelta

from benchmarks import history
from supervisor.monitoring.access.operators import Operators
from tests.daemon.plants import written
from tests.daemons import Daemon, eventually
from tests.monitoring.browser import TABLET, chromium
from tests.monitoring.clients import PASSWORD
from tests.monitoring.rig import free_port, request

LONG = "=check & <b>pack</b>, at the far end of hall 2"


def test_days_losses_a_stops_reason_a_shift_and_csv(tmp_path, monkeypatch):
    monkeypatch.setattr(history, "MACHINES", ("laser", "welder", LONG))
    today = datetime.now(UTC).replace(hour=0, minute=0, second=0, microsecond=0)
    first, port, state_dir = today - timedelta(9), free_port(), tmp_path / "state"
    state_dir.mkdir()
    history.write_history(state_dir, first, 9, history.Past(200))
    for name in ("maria", "omar"):
        Operators(state_dir).add(name, PASSWORD)
    plant = written(tmp_path, history.plant_file())
    settings = {"FMS_HTTP_ADDRESS": f"127.0.0.1:{port}", "FMS_OPCUA_ENDPOINT": "off"}
    flags = ("--simulate", "--held", "--time-limit", 0.1)
    with chromium() as page, Daemon(plant, state_dir, *flags, env=settings) as daemon:
        eventually(lambda: "the page is up" in daemon.output, lambda: daemon.output)
        page.open(port, *TABLET)
        page.press("History")
        page.sees("#days", "made")
        week = f"from={first.date()}&to={(first + timedelta(6)).date()}"
        choose_days(page, first, request(port, f"/api/v1/reports/summary?{week}").json)
        take_the_csv(page, port)
        say_why(page, port)
        see_a_shift(page, first)
        assert page.texts("b") == page.errors() == []


def in_words(day):
    return f"{day:%a} {day.day} {day:%b}"


def choose_days(page, first, summary):
    page.press("Year")
    page.sees("#view-history h2", "By week")
    script = """
        const [from, to] = document.querySelectorAll("#view-history input");
        [from.value, to.value] = arguments"""
    page.driver.execute_script(script, *(str((first + timedelta(days)).date()) for days in (13, 7)))
    page.press("Show", "#view-history nav")
    page.sees("#view-history .title", in_words(first + timedelta(13)))
    page.press("Earlier")
    page.sees("#days", in_words(first))
    assert len(page.texts("#days li")) == 7
    assert page.texts("#outcome .figure")[:2] == [str(summary["real"]["parts"]), f"{summary['oee']:.1%}"]
    assert page.texts("#losses strong") == [loss["machine"] for loss in summary["losses"][:10]]
    assert page.says("#losses", "slow running")
    page.fits("history")


def take_the_csv(page, port):
    for label, column in (("Figures CSV", "figure"), ("Losses CSV", "cause"), ("Stops CSV", "note")):
        address = page.control(label).get_attribute("href").partition(str(port))[2]
        rows = list(csv.DictReader(io.StringIO(request(port, address).text.removeprefix("\ufeff"))))
        assert column in rows[0]
        assert f"'{LONG}" in {row["machine"] for row in rows}
    assert len(rows) == 7 * 3 * 3 * history.STOPS_A_MACHINE


def say_why(maria, port):
    """Omar's question is stale by the time he saves it, and Maria's reply is lost."""
    maria.press("Only without a reason")
    maria.sees("#stops h2", "without a reason")
    assert maria.control("Say why") is None
    subject = maria.driver.execute_script("return location.hash")
    number = maria.driver.find_element("css selector", "#stops tbody tr").get_attribute("data-key")
    omar = maria.another()
    omar.open(port, *TABLET, origin="http://localhost")
    omar.go(subject)
    for page, name, reason in ((omar, "omar", "no material"), (maria, "maria", "jam")):
        page.log_in(name)
        page.press("Say why")
        page.fill(reason=reason, note=f"<b>{name}</b> saw it")
        page.press("Check")
    maria.fits("history-stop")
    maria.loses_the_next_reply()
    maria.press("Save")
    maria.press("Send it again")
    maria.lacks(f"#stops tr[data-key='{number}']")
    omar.press("Save")
    omar.sees("#dialog .error", "Someone has changed this stop")
    stop = request(port, f"/api/v1/stops/{number}").json
    assert (stop["reason"], stop["note"], stop["by"]) == ("jam", "<b>maria</b> saw it", "maria")
    maria.press("Show all")
    maria.sees(f"#stops tr[data-key='{number}']", "<b>maria</b> saw it")


def see_a_shift(page, first):
    page.press(in_words(first), "#days")
    page.sees("#view-history h2", f"Reports of {in_words(first)}")
    page.press("made", "#shifts")
    page.sees("#view-history .title", f"Shift night, {in_words(first)}")
    page.press("Later")
    page.sees("#view-history .title", "Shift early")
    page.fits("history-shift")
    page.press("The whole day")
    page.sees("#shifts", "Shift late")
