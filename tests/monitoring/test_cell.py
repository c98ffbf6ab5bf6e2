"""A cell under a real daemon, through each of its faces."""

import json

from tests.cli.commands import fms
from tests.monitoring.rig import request
from tests.monitoring.served import served

CELL = """
name = "cell"
machines = [{ name = "bench", manual = {} }, { name = "mill" }, { name = "wash" }]
orders = [{ id = "A", product = "housing", quantity = 1 }]
[[products]]
name = "housing"
route = [
  { name = "load", at = "bench", time = 600 },
  { name = "OP10", at = "mill", time = 0.2, recipe = 11 },
  { name = "turn", at = "bench", time = 600 },
  { at = "bench", time = 600 },
  { name = "OP20", at = "mill", time = 0.1, recipe = 12 },
]
"""


def test_a_part_comes_back_to_a_station_and_each_visit_is_confirmed_apart(tmp_path):
    with served(tmp_path, CELL, "--simulate", "--time-limit", 0.1) as api:

        def at_step(step):
            return api.until(lambda status: status["machines"][0]["step"] == step)["machines"][0]

        def confirm(**more):
            return api("POST", "/machines/bench/confirm", {"job": "housing-1", **more})

        def command(*words):
            return fms(*words, "--state-dir", api.daemon.state_dir)

        bench = at_step(1)
        assert [bench[key] for key in ("step_name", "next_job", "next_step")] == ["load", "housing-1", 3]
        assert "housing-1 (load)  housing-1 (turn)" in command("status").stdout
        quote = api("POST", "/quotes", {"product": "housing", "quantity": 1, "due": "+10min"}).json
        assert quote["late"] > 1200
        assert confirm(step=3).code == 409
        assert confirm(step=1).json["message"].endswith("is done at bench (load)")

        at_step(3)
        api.daemon.kill()
        api.daemon.start()
        at_step(3)
        live = request(api.port, "/page/live?whole").json
        work, following = (live["machines"][0][key] for key in ("work", "next"))
        assert (work["step"], work["step_name"], following["step_name"]) == (3, "turn", "step 4")
        assert "housing-1 · turn" in live["chart"]["svg"]
        for stale in (1, "load"):
            assert "was confirmed as done at bench before" in confirm(step=stale).json["message"]
        assert api("POST", "/parts/housing-1/resolve", {"ruling": "scrap", "step": 1}).code == 409
        assert "has no step 'polish'" in command("confirm", "bench", "--step", "polish").stderr
        assert confirm().json["message"].endswith("is done at bench (turn)")

        at_step(4)
        assert confirm().code == 409
        assert (
            "done at bench (step 4)" in command("confirm", "bench", "--job", "housing-1", "--step", 4).stdout
        )
        assert api.until(lambda status: status["state"] == "finished")["parts_done"] == 1
        assert [confirm(step=step).code for step in (None, 1, 2, 3, "turn")] == [200, 200, 409, 200, 200]
        assert "fms_parts_done 1.0" in request(api.port, "/metrics").text

        report = json.loads(command("report", "--json").stdout)
        assert report == api.get("/reports/1") | {key: report[key] for key in ("length", "machines", "waits")}
        assert report["real"]["parts"] == 1
        assert [machine["produced"] for machine in report["machines"]] == [3, 2, 0]
        cycles = [(row["step"], row["step_name"], row["file"]) for row in report["cycle_times"]]
        assert cycles[-2:] == [(2, "OP10", 0.2), (5, "OP20", 0.1)]
        assert "mill     housing (OP20) " in command("report").stdout
