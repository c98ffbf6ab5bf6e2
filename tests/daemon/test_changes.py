"""Commands and reloads, as an operator gives them."""

import json
import signal
import socket

import pytest

from supervisor.remote.client import socket_address
from tests.daemon.plants import alarms, two_machines, written
from tests.daemons import Daemon, eventually, fms


@pytest.fixture(scope="module")
def held(tmp_path_factory):
    folder = tmp_path_factory.mktemp("held")
    file = written(folder, two_machines(quantity=2, time=600))
    with Daemon(file, folder / "state", "--simulate", "--held") as daemon:
        daemon.until(lambda status: status["time_zero"])
        yield daemon


def test_status_has_the_promised_fields(held):
    status = json.loads(held.fms("status", "--json").stdout)
    assert {key: status[key] for key in ("state", "parts_done", "parts_total", "in_doubt")} == {
        "state": "held",
        "parts_done": 0,
        "parts_total": 2,
        "in_doubt": [],
    }
    assert status["makespan"] >= status["lower_bound"] >= 1800 and status["plan_revision"] >= 1
    cut = status["machines"][0]
    assert (cut["name"], cut["state"], cut["job"]) == ("cut", "idle", None)
    assert "held" in cut["waiting_for"]


def test_maintenance_is_added_listed_moved_and_removed(held):
    trial = held.fms("maintenance", "add", "cut", "--start", "0", "--end", "1h", "--dry-run")
    assert "would finish at" in trial.stdout and "makespan 5400," in trial.stdout
    assert held.ask("maintenance_list") == {"windows": []}
    number = json.loads(
        held.fms("maintenance", "add", "cut", "--start", "0", "--end", "1h", "--json").stdout
    )["id"]
    assert held.status()["makespan"] == 5400
    assert (
        "makespan 9000, 3600 later"
        in held.fms("maintenance", "move", number, "--start", "0", "--end", "2h").stdout
    )
    assert held.fms("maintenance", "list").stdout.split("\n")[1].split()[:4] == [
        str(number),
        "cut",
        "0",
        "7200",
    ]
    assert "sooner" in held.fms("maintenance", "remove", number).stdout
    changes = json.loads(held.fms("report", "--json").stdout)["changes"]
    assert [change["what"].split()[-1] for change in changes] == ["added", "moved", "removed"]
    assert all(change["by"] for change in changes)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("maintenance add cuts --start now --end +1min", "no machine 'cuts'; did you mean 'cut'?"),
        ("maintenance add cut --start soon --end +1min", "--start: "),
        ("maintenance add cut --start +2min --end +1min", "does not end after it starts"),
        ("maintenance remove 99", "there is no window 99"),
        ("resolve pane-1", "exactly one of --done, --repeat and --scrap"),
        ("resolve pane-1 --done", "has not started"),
        ("batch", "2 parts of this batch are still to be made"),
        ("report --shift 7", "the journal holds 1 to 1"),
    ],
)
def test_a_bad_command_exits_2_and_says_why(held, arguments, words):
    result = held.fms(*arguments.split())
    assert (result.returncode, result.stdout) == (2, "")
    assert words in result.stderr and "Traceback" not in result.stderr


@pytest.mark.parametrize(
    "line", [b"\xff\n", b"[1]\n", b"{}\n", b'{"command": "hold", "id": "x"}\n', b"[" * 60_000 + b"\n"]
)
def test_a_garbled_request_is_refused_and_does_no_harm(held, line):
    with socket.socket(socket.AF_UNIX) as connection, socket_address(held.state_dir) as address:
        connection.connect(address)
        connection.sendall(line)
        with connection.makefile("rb") as stream:
            assert json.loads(stream.readline())["error"] == "bad_input"
    assert held.status()["state"] == "held"


def test_without_a_daemon_a_command_fails_and_says_so(tmp_path):
    result = fms("status", "--state-dir", tmp_path)
    assert result.returncode == 1 and "no daemon is running here" in result.stderr


@pytest.mark.parametrize(
    ("flags", "env", "words"),
    [
        ((), {}, "machine 'cut' has no link to a PLC"),
        (("--speed", "2"), {}, "add --simulate"),
        (("--simulate", "--speed", "nan"), {}, "--speed: nan is out of range"),
        (("--simulate",), {"FMS_LOG_LEVEL": "loud"}, "FMS_LOG_LEVEL: "),
    ],
)
def test_a_run_that_cannot_start_exits_2(tmp_path, flags, env, words):
    result = fms("run", written(tmp_path, two_machines()), "--state-dir", tmp_path / "state", *flags, env=env)
    assert result.returncode == 2 and words in result.stderr
    assert not (tmp_path / "state").exists()


def test_a_misspelt_variable_gets_a_warning(tmp_path):
    result = fms("status", env={"FMS_STATE_DIR": str(tmp_path), "FMS_HTTP_ADRESS": "off"})
    assert "FMS_HTTP_ADRESS is not a setting, and is ignored; did you mean FMS_HTTP_ADDRESS?" in result.stderr


def test_the_orders_file_is_followed_and_a_bad_one_is_refused(tmp_path):
    orders = tmp_path / "orders.csv"
    orders.write_text("id,product,quantity\nA,pane,2\n")
    file = written(tmp_path, two_machines(quantity=0, more='orders_file = "orders.csv"'))
    with Daemon(file, tmp_path / "state", "--simulate", "--held") as daemon:
        daemon.until(lambda status: status["parts_total"] == 2)
        orders.write_text("id,product,quantity\nA,pane,2\nB,do")
        status = daemon.until(lambda status: "reload" in alarms(status))
        assert "orders.csv" in alarms(status)["reload"] and status["parts_total"] == 2
        daemon.ask("tally")  # Returns once all is stored.
        daemon.kill()
        status = daemon.start().until()
        assert "orders.csv" in alarms(status)["reload"] and status["parts_total"] == 2
        assert fms("run", file, "--simulate", "--state-dir", tmp_path / "new").returncode == 2
        orders.write_text("id,product,quantity\nB,door,3\n")
        assert daemon.until(lambda status: status["parts_total"] == 3)["alarms"] == []
        daemon.fms("resume")
        daemon.until(lambda status: status["state"] == "finished")
        eventually(lambda: "the orders are made: planned makespan" in daemon.output)
        assert "cancelled: pane-1, pane-2" in daemon.fms("report").stdout


def test_the_machines_change_only_on_an_empty_line(tmp_path):
    file = written(tmp_path, two_machines(quantity=1, time=600))
    with Daemon(file, tmp_path / "state", "--simulate") as daemon:
        daemon.until(lambda status: status["machines"][0]["job"])
        written(tmp_path, two_machines(quantity=1).replace('"edge"', '"grind"'))
        daemon.process.send_signal(signal.SIGHUP)
        status = daemon.until(lambda status: "reload" in alarms(status))
        assert "cannot change while parts are on the line (pane-1" in alarms(status)["reload"]
        daemon.ask("hold")
        daemon.ask("resolve", job="pane-1", ruling="scrap")
        daemon.process.send_signal(signal.SIGHUP)
        daemon.until(lambda status: status["machines"][1]["name"] == "grind")
        daemon.ask("resume")
        assert daemon.until(lambda status: status["state"] == "finished")["alarms"] == []
        assert "a new batch of 1 parts" in daemon.fms("batch").stdout
        daemon.until(lambda status: status["state"] == "finished")
        assert daemon.stop() == 0
