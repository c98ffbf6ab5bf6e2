"""Who is told of which alarm, and when. The receivers are on loopback."""

import asyncio
import json
import threading
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest
from structlog.testing import capture_logs

from supervisor.model.alarms import STOPPING, Alarm
from supervisor.model.snapshot import MachineStatus, Status
from supervisor.monitoring.notifying.notifications import LONGEST_QUEUE, Notifications
from supervisor.monitoring.notifying.receivers import deliver, receivers_in
from supervisor.monitoring.notifying.watch import Notice, Watch
from supervisor.monitoring.settings import MonitoringSettings
from tests.cli.commands import fms
from tests.daemons import Daemon, eventually
from tests.monitoring.rig import until

SECRET = "hunter2hunter2"
FAULT, LATE = Alarm("fault", "saw: fault 17", "saw", "lid-1"), Alarm("late", "A will be late", order="A")
LINK = Alarm("link_down", "saw: no answer", "saw")
LINE = 'name = "glass"\nproducts = [{ name = "lid", times = [1] }]\n[[machines]]\nname = "saw"\n'
TWO = receivers_in("json://127.0.0.1/a json://127.0.0.1/b")


def status(*alarms, link="up", state="idle"):
    saw = MachineStatus("saw", state, None, None, link)
    return Status("glass", "running", 1, (saw,), plan_revision=1, alarms=alarms)


def titles(watch, *course):
    """The course is pairs of a time and a status."""
    return [(at, notice.title) for at, seen in course for notice in watch.look(seen, at)]


class Inbox(ThreadingHTTPServer):
    """It answers with each of `statuses` in turn, and then with 200. None is no answer."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Clerk)
        self.statuses, self.taken, self.closing = [], [], threading.Event()
        self.url = f"json://erp:{SECRET}@127.0.0.1:{self.server_port}/{SECRET}"


class Clerk(BaseHTTPRequestHandler):
    def do_POST(self):
        message = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        code = self.server.statuses.pop(0) if self.server.statuses else 200
        if code is None:
            self.server.closing.wait()
            return
        self.server.taken += [message] * (code == 200)
        self.send_response(code)
        self.end_headers()

    def log_message(self, *_):
        pass


@pytest.fixture
def inbox():
    with Inbox() as server:
        threading.Thread(target=server.serve_forever, args=(0.02,)).start()
        yield server
        server.closing.set()
        server.shutdown()


def test_an_alarm_is_sent_once_after_it_has_stood_and_again_when_it_has_stayed_away():
    reworded = replace(FAULT, cause="saw: fault 18", job=None)
    assert titles(
        Watch(STOPPING, 60, {}),
        *((0, status(FAULT, LATE)), (59, status(LATE)), (60, status(FAULT, LATE)), (119, status(FAULT))),
        *((120, status(reworded, LATE)), (200, status()), (204, status(FAULT)), (300, status())),
        *((304, status()), (305, status()), (400, status())),
    ) == [(120, "glass: fault on saw"), (305, "glass: cleared: fault on saw")]


def test_an_alarm_that_cannot_be_seen_has_not_cleared():
    watch, down = Watch(STOPPING, 0, {}), status(LINK, link="down", state="offline")
    assert titles(watch, (0, status(FAULT)), (1, down)) == [
        (0, "glass: fault on saw"),
        (1, "glass: link down on saw"),
    ]
    restarted = Watch(STOPPING, 0, watch.told)
    course = (2, status(link="connecting", state="offline")), (3, status(FAULT)), (4, status())
    assert titles(restarted, *course) == [
        (3, "glass: cleared: link down on saw"),
        (4, "glass: cleared: fault on saw"),
    ]


def test_the_settings_name_receivers_and_kinds(tmp_path, monkeypatch):
    (tmp_path / "urls").write_text("# night\n\nmailto://127.0.0.1?to=a@x,b@x\n")
    (tmp_path / "notify").write_text(f"{SECRET}\n")
    monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(tmp_path))
    settings = MonitoringSettings(
        notify="json://127.0.0.1/a, xml://127.0.0.1/b",
        notify_file=str(tmp_path / "urls"),
        notify_kinds="Late",
    )
    assert [(receiver.name, receiver.url) for receiver in settings.receivers()] == [
        ("receiver 1 (json)", "json://127.0.0.1/a"),
        ("receiver 2 (xml)", "xml://127.0.0.1/b"),
        ("receiver 3 (mailto)", "mailto://127.0.0.1?to=a@x,b@x"),
        ("receiver 4", SECRET),
    ]
    assert settings.kinds_to_notify() == {"late"}
    assert MonitoringSettings(notify_kinds="stops_work, late").kinds_to_notify() == {*STOPPING, "late"}


@pytest.mark.parametrize("name", ["FMS_NOTIFY_FILE", "FMS_NOTIFY_AFTER", "FMS_NOTIFY_KINDS"])
def test_a_url_in_the_wrong_variable_is_refused_and_not_shown(name, monkeypatch):
    monkeypatch.setenv(name, f"json://127.0.0.1/{SECRET}")
    result = fms("notify")
    assert (result.returncode, result.stderr.partition(":")[0], SECRET in result.stderr) == (2, name, False)


async def test_a_dead_receiver_holds_up_no_other_and_gets_all_in_order_after_a_restart(tmp_path):
    taken, dead = {receiver.url[-1]: [] for receiver in TWO}, {"a"}

    async def post(receiver, notice):
        if notice and receiver.url[-1] in dead:
            return "it is dead"
        taken[receiver.url[-1]] += [notice.title] if notice else []
        return None

    def started():
        notifications = Notifications(TWO, STOPPING, 0, tmp_path, post)
        notifications.first_retry_s = 0.001
        notifications.start()
        return notifications

    first = started()
    first.look(status(FAULT, LINK))
    await until(lambda: taken["b"])
    await first.close()
    second = started()
    second.look(status(FAULT))
    await until(lambda: len(taken["b"]) == 2)
    dead.clear()
    await until(lambda: len(taken["a"]) == 2)
    await second.close()
    assert taken["a"] == taken["b"] == ["glass: fault on saw, and 1 more", "glass: cleared: link down on saw"]


async def test_a_receiver_that_hangs_has_a_bounded_queue_and_a_damaged_file_is_no_obstacle(tmp_path):
    file = tmp_path / "monitoring/notices/notices.json"
    file.parent.mkdir(parents=True)
    file.write_text('{"told": 3')
    with capture_logs() as logs:
        notifications = Notifications(TWO[:1], STOPPING, 0, tmp_path, lambda *_: asyncio.Event().wait())
        notifications.start()
        for _ in range(LONGEST_QUEUE // 2 + 1):
            notifications.look(status(FAULT))
            notifications.look(status())
        await notifications.close()
    await until(lambda: "queues" in file.read_text())
    (queue,) = json.loads(file.read_text())["queues"]
    assert (len(queue), queue[-1][2]) == (LONGEST_QUEUE, "cleared")
    assert [entry["log_level"] for entry in logs] == ["warning"] * 3


async def test_a_try_that_gets_no_answer_is_given_up(inbox):
    inbox.statuses = [None]
    (receiver,) = receivers_in(inbox.url)
    assert await deliver(receiver, Notice("a", "b", "stop"), 0.05) == "it gave no answer in 0.05 s"


def test_the_command_says_how_each_receiver_took_the_test(inbox, monkeypatch):
    inbox.statuses = [401]
    monkeypatch.setenv("FMS_NOTIFY", f"{inbox.url} nothing://{SECRET}")
    result = fms("notify")
    assert (result.returncode, result.stderr) == (1, "")
    assert [line.partition(";")[0] for line in result.stdout.splitlines()] == [
        "receiver 1 (json): it answered with HTTP status 401",
        "receiver 2 (nothing): Apprise cannot read its URL",
    ]


def test_a_daemon_tells_of_a_stop_and_after_a_kill_that_it_has_cleared(tmp_path, inbox, unused_tcp_port):
    def write_line(link):
        file.write_text(LINE + link)

    file, inbox.statuses = tmp_path / "line.toml", [503]
    write_line(f'modbus = {{ host = "127.0.0.1", port = {unused_tcp_port} }}')
    env = {"FMS_NOTIFY": inbox.url, "FMS_NOTIFY_AFTER": "0", "FMS_LOG_LEVEL": "debug"}
    with Daemon(file, tmp_path / "state", env=env) as daemon:
        stored = daemon.state_dir / "monitoring/notices/notices.json"
        eventually(
            lambda: inbox.taken and json.loads(stored.read_text())["queues"] == [[]], lambda: daemon.output
        )
        assert "yaml" not in Path(f"/proc/{daemon.process.pid}/maps").read_text()  # Apprise would load it.
        shown = json.dumps(daemon.status())
        daemon.kill()
        write_line("manual = {}")
        daemon.start()
        eventually(lambda: len(inbox.taken) == 2, lambda: daemon.output)
    assert [(message["title"], message["type"]) for message in inbox.taken] == [
        ("glass: link down on saw", "failure"),
        ("glass: cleared: link down on saw", "success"),
    ]
    assert (
        "receiver 1 (json) is not told yet, and is tried again: it answered with HTTP status 503"
        in daemon.output
    )
    assert SECRET not in daemon.output + shown + stored.read_text()
