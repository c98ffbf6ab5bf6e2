"""A lot at a manual station under a real daemon, through each of its faces."""

import json

from tests.cli.commands import fms
from tests.monitoring.rig import request
from tests.monitoring.served import served

PLANT = """
lot = "order"
machines = [{ name = "packing", manual = {} }]
products = [{ name = "cap", times = [1] }, { name = "lid", times = [1] }]
orders = [{ id = "A", product = "cap", quantity = 2000 }]
"""


def test_a_person_gives_a_lots_totals_so_far(tmp_path):
    with served(tmp_path, PLANT, "--simulate", "--time-limit", 0.1) as api:

        def confirm(job="cap-1", **more):
            return api("POST", "/machines/packing/confirm", {"job": job, **more})

        def command(*words):
            return fms(*words, "--state-dir", api.daemon.state_dir)

        def at_the_station(job):
            packing = api.until(lambda status: status["machines"][0]["job"] == job)["machines"][0]
            return [packing[key] for key in ("pieces", "good", "scrap")]

        assert at_the_station("cap-1") == [2000, 0, 0]
        partly = ("confirm", "packing", "--job", "cap-1", "--good", 1200, "--scrap", 4)
        assert "has 1,200 good and 4 scrap at packing, with 796 to go" in command(*partly).stdout
        assert "nothing is changed" in command(*partly).stdout
        assert "are more than the 2,000 that cap-1 has" in confirm(good=1997).text
        assert [
            confirm(**bad).code for bad in ({"good": -1}, {"good": True}, {"good": 1, "reject": True})
        ] == [422] * 3
        assert at_the_station("cap-1") == [2000, 1200, 4]
        assert "1,200 of 2,000, 4 scrap" in command("status").stdout
        assert api.until(lambda status: status["makespan"] - status["now"] < 800)
        assert 'fms_machine_lot_good{machine="packing"} 1200.0' in request(api.port, "/metrics").text
        assert [api.get("/orders/A")[key] for key in ("made", "in_work", "counted")] == [0, 2000, 1200]
        assert "2000 (1200 counted)" in command("order", "list").stdout
        assert api("POST", "/machines/packing/setup", {"product": "lid"}).code == 409

        assert confirm().json["message"].endswith("is done at packing, with 1,996 good and 4 scrap")
        assert "with 1,996 good and 4 scrap; that holds" in confirm(good=2000, scrap=0).json["message"]
        assert at_the_station("cap-2") == [4, 0, 0]
        assert confirm("cap-2", good=4).json["rejected"] is False
        api.until(lambda status: status["state"] == "finished")
        assert [api.get("/orders/A")[key] for key in ("made", "scrapped", "in_work")] == [2000, 4, 0]
        report = json.loads(command("report", "--json").stdout)
        assert (report["real"]["pieces"], report["scrapped"], report["machines"][0]["quality"]) == (
            2000,
            4,
            0.998,
        )
        assert api.get("/reports/1")["output"] == [
            {"machine": "packing", "product": "cap", "good": 2000, "scrap": 4}
        ]
        assert command("setup", "packing", "LID").stdout == "packing is set up for lid\n"
        assert api("POST", "/machines/packing/setup", {"product": "mug"}).code == 422
