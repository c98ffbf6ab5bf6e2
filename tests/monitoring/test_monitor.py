import asyncio
import gc
import os
import signal
import socket
import subprocess
import sys
import weakref
from dataclasses import replace
from itertools import count
from pathlib import Path

from supervisor.monitoring.monitor import BACKLOG, Monitor
from supervisor.monitoring.process import NICENESS
from supervisor.monitoring.settings import MonitoringSettings
from tests.monitoring.rig import fetch, free_port, monitored, until
from tests.monitoring.scenes import enim, long_shift

DAEMON = """
import asyncio, pathlib, sys
from supervisor.monitoring.monitor import Monitor
from supervisor.monitoring.settings import MonitoringSettings

async def main():
    settings = MonitoringSettings(http_address=sys.argv[1], opcua_endpoint=sys.argv[2])
    monitor = Monitor(settings, pathlib.Path(sys.argv[3]))
    await monitor.start()
    while not monitor.pid:
        await asyncio.sleep(0.01)
    print(monitor.pid, flush=True)
    await asyncio.Event().wait()

asyncio.run(main())
"""


def has_ended(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2].startswith("Z")
    except (FileNotFoundError, ProcessLookupError):
        return True


def test_the_daemons_side_loads_no_server_library():
    modules = ", ".join(f"supervisor.monitoring.{name}" for name in ("settings", "monitor"))
    loaded = subprocess.check_output([sys.executable, "-c", f"import sys, {modules}; print(*sys.modules)"])
    assert not {b"asyncua", b"fastapi", b"uvicorn", b"prometheus_client"} & set(loaded.split())


async def test_with_both_servers_off_there_is_no_process(tmp_path):
    monitor, tasks = Monitor(MonitoringSettings(), tmp_path), asyncio.all_tasks()
    await monitor.start()
    monitor.publish(enim().at(0))
    assert (monitor.pid, asyncio.all_tasks()) == (None, tasks)
    await monitor.close()


async def test_a_process_that_dies_comes_back_with_the_plan(tmp_path):
    async with monitored(tmp_path, enim().at(17)) as rig:
        await rig.shows(parts_done=1)
        first = rig.monitor.pid
        assert os.getpriority(os.PRIO_PROCESS, first) == min(19, os.nice(0) + NICENESS)
        os.kill(first, signal.SIGKILL)
        second = await until(lambda: rig.monitor.pid != first and rig.monitor.pid)
        assert "red-1" in (await rig.shows("/page/live", done=1))["chart"]["svg"]
        for number in (signal.SIGINT, signal.SIGHUP):
            os.kill(second, number)
        rig.publish(enim().at(21))
        await rig.shows(parts_done=3)
        assert rig.monitor.pid == second
    assert has_ended(second)


async def test_a_stopped_process_blocks_nothing_and_nothing_piles_up(tmp_path):
    scene = long_shift(1000)
    async with monitored(tmp_path, scene.at(0)) as rig:
        await rig.shows(plan_revision=1)
        os.kill(rig.monitor.pid, signal.SIGSTOP)
        first, plans = rig.snapshot, weakref.WeakValueDictionary()
        for revision in range(2, 5 * BACKLOG + 1):
            plans[revision] = table = replace(first.schedule)
            rig.publish(replace(first, status=replace(first.status, plan_revision=revision), schedule=table))
            await asyncio.sleep(0)
        assert len(plans) <= 2
        assert sum(type(thing) is type(first.status) for thing in gc.get_objects()) < 3 * BACKLOG
        os.kill(rig.monitor.pid, signal.SIGCONT)
        await rig.shows(plan_revision=5 * BACKLOG)
        pid = rig.monitor.pid
        os.kill(pid, signal.SIGSTOP)
    assert has_ended(pid)


async def test_a_process_that_takes_no_data_is_replaced(tmp_path, monkeypatch):
    async with monitored(tmp_path, long_shift(1000).at(0)) as rig:
        await rig.shows(plan_revision=1)
        stuck, revisions = rig.monitor.pid, count(2)
        os.kill(stuck, signal.SIGSTOP)

        def ends_once_its_pipe_is_full():
            status = replace(rig.snapshot.status, plan_revision=next(revisions))
            rig.publish(replace(rig.snapshot, status=status))
            return has_ended(stuck)

        with monkeypatch.context() as patch:
            patch.setattr("supervisor.monitoring.monitor._STUCK_S", 0.1)
            await until(ends_once_its_pipe_is_full)
        assert await rig.shows(plan_revision=rig.snapshot.status.plan_revision)


async def test_a_plan_that_was_held_back_follows_without_another_snapshot(tmp_path):
    async with monitored(tmp_path) as rig:
        await rig.shows("/healthz", status="starting")
        for revision, name in enumerate(["first", "second", "third"]):
            rig.monitor.publish(enim(name).at(0, plan_revision=revision))
            await asyncio.sleep(0.01)

        async def chart():
            return "third-1" in (await fetch(rig.http_port, "/page/live")).text

        assert await until(chart)


async def test_a_busy_port_is_logged_and_tried_again(tmp_path, capfd):
    with socket.create_server(("127.0.0.1", 0)) as squatter:
        async with monitored(tmp_path, enim().at(0), http_port=squatter.getsockname()[1]) as rig:
            await until(lambda: "cannot serve the page" in capfd.readouterr().err)
            squatter.close()
            assert await rig.shows("/healthz", status="ok")


async def test_the_process_ends_when_the_daemon_is_killed_while_it_loads(tmp_path):
    port = free_port()
    arguments = (f"127.0.0.1:{port}", f"opc.tcp://127.0.0.1:{free_port()}", tmp_path)
    with subprocess.Popen([sys.executable, "-c", DAEMON, *arguments], stdout=subprocess.PIPE) as daemon:
        try:
            pid = int(daemon.stdout.readline())
            await until(lambda: fetch(port, "/"))
        finally:
            daemon.kill()
    assert await until(lambda: has_ended(pid))
