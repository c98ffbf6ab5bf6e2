"""Other people's clients watch a real daemon."""

import asyncio
import json
import sys
from contextlib import asynccontextmanager, suppress
from pathlib import Path

import pytest

from supervisor.monitoring.access.certificates import ClientCertificates, thumbprint
from supervisor.monitoring.access.operators import Operators
from tests.daemons import Daemon, eventually
from tests.monitoring.browser import chromium
from tests.monitoring.clients import PASSWORD
from tests.monitoring.rig import PATIENCE_S, free_port, listens, monitored, until
from tests.monitoring.scenes import AWKWARD, long_shift
from tests.peers import FOLDER, require
from tests.plcs import ENIM, simulated_plant


@asynccontextmanager
async def program(*command):
    pipe, root = asyncio.subprocess.PIPE, Path(__file__).parents[2]
    process = await asyncio.create_subprocess_exec(*map(str, command), stdin=pipe, stdout=pipe, cwd=root)
    try:
        async with asyncio.timeout(2 * PATIENCE_S):
            yield process
    except BaseException:
        with suppress(ProcessLookupError):
            process.kill()
        raise
    finally:
        process.stdin.close()
        await process.communicate()


async def test_a_node_opcua_client_watches_and_an_operator_adds_maintenance(tmp_path):
    node, port, state_dir, found = require("node-opcua"), free_port(), tmp_path / "state", {}
    url, certificates = f"opc.tcp://127.0.0.1:{port}", ClientCertificates(state_dir)
    flags = ("--simulate", "--held", "--speed", 10)
    with Daemon(ENIM, state_dir, *flags, env={"FMS_OPCUA_ENDPOINT": url}) as daemon:
        daemon.until(lambda status: status["state"] == "held")
        Operators(state_dir).add("maria", PASSWORD)
        await until(lambda: listens(port))
        async with program(
            node, FOLDER / "watch.cjs", url, tmp_path / "pki", PASSWORD, "packaging"
        ) as client:
            async for line in client.stdout:
                if line.startswith(b'{"step"'):
                    step, found[step] = json.loads(line).values()
                    if step == "untrusted":
                        certificates.trust(thumbprint(*certificates.rejected()))
                        client.stdin.write(b"trusted\n")
        assert client.returncode == 0, (found, daemon.output)
        assert "maria" in json.dumps(daemon.ask("report"))

    assert {"Line.Sequence", "Line.Machines.assembly.WaitingFor"} <= set(found["browsed"])
    assert found["anonymous writes"] == found["operator writes"] == ["BadNotWritable"]
    assert found["anonymous calls"] == ["BadUserAccessDenied"] * 4
    assert "BadCertificateUntrusted" in found["untrusted"]
    assert "BadUserAccessDenied" in found["admin"]
    assert found["added"] == found["removed"] == found["resumed"] == "Good"
    assert found["after the window"] == pytest.approx(8)  # All of packaging's work.
    assert found["unknown machine"] == found["unknown window"] == "BadNotFound"
    assert found["finished"]["done"] == [0, 1, 2, 3]
    assert found["finished"]["jobs"] == found["finished"]["sequence"]


@pytest.mark.soak
def test_chromium_watches_a_run_through_a_replan_and_a_restart(tmp_path):
    source, port, part = tmp_path / "source.toml", free_port(), f"{AWKWARD}-1"
    text = ENIM.read_text(encoding="utf-8").replace('"red"', json.dumps(AWKWARD))
    source.write_text(text.replace('time_unit = "1s"', 'time_unit = "500ms"'), encoding="utf-8")
    env = {"FMS_HTTP_ADDRESS": f"127.0.0.1:{port}"}
    with (
        chromium() as page,
        simulated_plant(source, tmp_path) as plant,
        Daemon(plant.file, tmp_path / "state", "--held", env=env) as daemon,
    ):

        def sees(condition):
            eventually(condition, lambda: f"{page.texts('header, main')}\n{daemon.output}")

        eventually(lambda: "the page is up" in daemon.output, lambda: daemon.output)
        page.open(port)
        sees(lambda: page.texts("#state, #parts, #quality") == ["held", "0 of 3", "no plan is better"])
        sees(lambda: page.texts("#chart .label").count(part) == 3 and not page.is_stale)

        # The window keeps the last machine closed until the test has seen the rest.
        window = daemon.ask("maintenance_add", machine="packaging", start="now", end="+20min")
        sees(lambda: page.says("#machines .more", "Maintenance until"))
        daemon.ask("resume")
        sees(lambda: page.texts("#chart > svg > :is(.running, .done)"))

        daemon.kill()
        sees(lambda: page.is_stale and page.says("#stale-cause", "No answer"))
        daemon.start()
        sees(lambda: not page.is_stale and page.says("#machines .state", "maintenance"))

        daemon.ask("maintenance_remove", id=window["id"])
        daemon.ask("resume")
        sees(lambda: page.texts("#state, #parts") == ["finished", "3 of 3"])
        page.click("whole")
        sees(lambda: sum(tip.startswith(part) for tip in page.texts("#chart .done title")) == 3)
        assert page.texts("b") == page.errors() == []
        plant.assert_made_once(3)


@pytest.mark.soak
async def test_the_page_zooms_around_now_in_a_long_shift_and_fits_a_phone(tmp_path):
    def bars():
        return len(page.texts("#chart > svg > .planned"))

    with chromium() as page:
        async with monitored(tmp_path, long_shift(500).at(5000)) as rig:
            await rig.shows(parts_total=500)
            page.open(rig.http_port)
            around_now = await until(bars)
            assert around_now < 150
            assert page.driver.find_element("id", "now").get_attribute("visibility") == "visible"
            page.click("out")
            await until(lambda: bars() > around_now)
            page.click("whole")
            await until(lambda: bars() > 500)
            page.click("follow")
            await until(lambda: bars() == around_now)
            page.resize(360, 740)
            await until(lambda: bars() < around_now)
            assert not page.overflows
            rig.snapshot = None
            await until(lambda: page.is_stale and page.says("#stale-cause", "stopped reporting"))
            assert page.errors() == []


@pytest.mark.soak
async def test_the_benchmarks_watchers_are_served(tmp_path):
    async with monitored(tmp_path, long_shift(50).at(100), opcua_port=free_port()) as rig:
        addresses = ("--opcua", rig.url, "--http", f"http://127.0.0.1:{rig.http_port}")
        load = ("--subscribers", 2, "--pages", 2)
        async with program(sys.executable, "-m", "benchmarks.watchers", *addresses, *load) as watchers:
            assert await watchers.stdout.readline() == b"ready\n"
        assert watchers.returncode == 0
