import os
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from supervisor.files.plant.load import load_plant
from supervisor.model.shop.line import Product
from supervisor.model.wiring.links import ModbusLink, OpcUaAccess, Secret
from supervisor.simulation.process import SimulatorError, simulated
from tests.daemons import eventually
from tests.links.rigs import LONG, stations_of
from tests.plcs import ENIM


async def test_the_child_keeps_each_protocol_but_no_address_or_secret():
    plant = load_plant(ENIM)
    access = OpcUaAccess(security="Basic256Sha256", user="line", password=Secret("env", "NOT_SET"))
    links = (
        replace(plant.links[0], access=access, poll=5000, timeout=LONG),
        replace(plant.links[1], timeout=LONG),
        None,
    )
    async with simulated(replace(plant, links=links), speed=10) as served:
        assert [type(link) for link in served.links] == [type(links[0]), ModbusLink, ModbusLink]
        assert (served.links[0].poll, served.links[0].timeout) == (5000, LONG)
        assert {link.endpoint for link in served.links}.isdisjoint(link.endpoint for link in plant.links)
        await served.update(
            replace(plant, line=replace(plant.line, products=(Product("new", 9, (1, 1, 1)),)))
        )
        async with stations_of(served.links[:2]) as stations:
            for station, job, recipe in zip(stations, (1, 2), (9, 8), strict=True):
                await station.read()
                await station.write({"job": job, "recipe": recipe, "heartbeat": 1, "command": 1})
        assert await served.violations() == [
            "assembly: job 2 was started with recipe 8, which no product has"
        ]


async def test_a_dead_child_is_an_error_and_no_hang():
    async with simulated(replace(load_plant(ENIM), links=())) as served:
        os.kill(served.pid, signal.SIGINT)
        assert await served.violations() == []
        os.kill(served.pid, signal.SIGKILL)
        with pytest.raises(SimulatorError):
            await served.violations()


def test_the_child_ends_when_its_parent_is_killed():
    script = f"""
import asyncio, dataclasses, os, pathlib
from supervisor.files.plant.load import load_plant
from supervisor.simulation.process import simulated
async def main():
    async with simulated(dataclasses.replace(load_plant(pathlib.Path({str(ENIM)!r})), links=())) as served:
        print(served.pid, flush=True)
        os.kill(os.getpid(), 9)
asyncio.run(main())
"""
    pid = int(subprocess.run([sys.executable, "-c", script], stdout=subprocess.PIPE, check=False).stdout)

    def gone():
        try:
            return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] == "Z"
        except (FileNotFoundError, ProcessLookupError):
            return True

    assert eventually(gone)
