"""One setter for two presses, through each face."""

import json
from typing import get_args

from supervisor.model.alarms import AlarmKind
from supervisor.monitoring.web.remedies import ADVICE
from tests.cli.commands import fms
from tests.monitoring.rig import request
from tests.monitoring.served import served

PLANT = """
lot = "order"
resources = [{ name = "setter", count = 1 }]
machines = [{ name = "press 1", setup_by = "setter" }, { name = "press 2", setup_by = "setter" }]
products = [
  { name = "cap", route = [{ at = "press 1", time = 500, setup = 100 }] },
  { name = "lid", route = [{ at = "press 2", time = 100, setup = 200 }] },
]
orders = [{ id = "A", product = "cap", quantity = 1 }, { id = "B", product = "lid", quantity = 1 }]
"""


def test_the_page_has_advice_for_every_alarm():
    assert set(ADVICE) == set(get_args(AlarmKind))


def test_a_plan_lists_and_draws_its_set_ups(tmp_path):
    (path := tmp_path / "line.toml").write_text(PLANT)
    assert json.loads(fms("plan", path, "--json").stdout)["setups"] == [
        {"machine": "press 1", "start": 0, "end": 100, "product": "cap", "job": "cap-1", "by": "setter"},
        {"machine": "press 2", "start": 100, "end": 300, "product": "lid", "job": "lid-1", "by": "setter"},
    ]
    output = fms("plan", path, "--gantt", tmp_path / "plan.svg").stdout
    assert "\npress 1 +++" in output and "\npress 2    lid  setter  100    300\n" in output
    assert (tmp_path / "plan.svg").read_text().count("<title>set-up ") == 2


def test_a_setter_sees_and_confirms_each_task_and_an_absence_shows_its_cost_first(tmp_path):
    with served(tmp_path, PLANT, "--simulate", "--time-limit", 0.1) as api:

        def command(*words):
            return fms(*words, "--state-dir", api.daemon.state_dir)

        def confirm(machine, **more):
            return api("POST", f"/machines/press%20{machine}/confirm", more)

        status = api.until(lambda status: status["machines"][0]["state"] == "setup")
        task, (setter,) = status["machines"][0]["setup"], status["resources"]
        assert (task["product"], task["by"], round(task["due"] - task["since"])) == ("cap", "setter", 100)
        assert (setter["present"], setter["in_use"]) == (1, 1) and "press 1" in setter["holders"][0]
        assert "setter    1 of 1  1 " in command("status").stdout
        assert 'fms_resource_in_use{resource="setter"} 1.0' in request(api.port, "/metrics").text

        absence = {"machine": "setter", "count": 1, "start": "+150s", "end": "+1000s"}
        cost = api("POST", "/maintenance?dry_run=true", absence).json
        assert (round(cost["makespan_before"], -1), round(cost["makespan"], -2)) == (600, 1300)
        live = request(api.port, "/page/live").json
        assert [(one["machine"], one["product"]) for one in live["setups"]] == [("press 2", "lid")]

        refused = [
            confirm(1),
            confirm(1, setup=True, good=1),
            confirm(2, setup=True),
            confirm(1, setup=True, job="lid-1"),
        ]
        assert [answer.code for answer in refused] == [422, 422, 409, 409]
        assert confirm(1, setup=True, product="cap").json["message"] == "press 1 is set up for cap (cap-1)"
        assert "nothing is changed" in confirm(1, setup=True, job="cap-1").json["message"]
        api.until(lambda status: [m["state"] for m in status["machines"]] == ["running", "setup"])
        assert "press 2 is set up for lid" in command("confirm", "press 2", "--setup").stdout
        api.until(lambda status: status["machines"][1]["job"] == "lid-1")
