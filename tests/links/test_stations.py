"""What every station promises, whatever its protocol."""

import asyncio
import subprocess
import sys
from dataclasses import replace

import pytest

from supervisor.model.wiring.links import STANDARD_REGISTERS, ModbusLink, OpcUaLink, SerialPort, nodes_from
from supervisor.model.wiring.tags import Tags
from tests.links.rigs import LONG, SHORT, failure, reading, rig

LINKS = {
    "opcua": OpcUaLink(url="opc.tcp://127.0.0.1:1", timeout=LONG),
    "tcp": ModbusLink(timeout=LONG),
    "rtu": ModbusLink(serial=SerialPort("bus"), timeout=LONG),
}
each_protocol = pytest.mark.parametrize("link", LINKS.values(), ids=LINKS)


@each_protocol
async def test_a_start_goes_through(link):
    async with rig(link) as (_, station):
        await station.read()
        for values in ({"heartbeat": 5}, {"job": 70_000, "recipe": 1}, {"command": 1}):
            await station.write(values)
        assert (await station.read())._replace(alive=0) == Tags(70_000, 1, 1, 5, 1, 0, 1, 0, 0, 70_000, 1)


@each_protocol
async def test_nothing_is_written_before_a_read_on_that_connection(link):
    async with rig(link) as (plant, station):
        assert not (await failure(station.write({"command": 1}))).unanswered
        await station.read()
        await station.reset()
        assert not (await failure(station.write({"command": 1}))).unanswered
        assert plant.devices["a"].read().command == 0


NEIGHBOURS = {
    "opcua": (LINKS["opcua"], replace(LINKS["opcua"], nodes=nodes_from("/B/{tag}"))),
    "one plc": (LINKS["tcp"], replace(LINKS["tcp"], registers=tuple(r.plus(20) for r in STANDARD_REGISTERS))),
    "gateway": (LINKS["tcp"], replace(LINKS["tcp"], unit=2)),
}
each_shared_connection = pytest.mark.parametrize("links", NEIGHBOURS.values(), ids=NEIGHBOURS)


async def write_on_its_way(station, values):
    task = asyncio.create_task(station.write(values))
    await asyncio.sleep(0)
    assert not task.done()
    return task


@each_shared_connection
async def test_a_reset_spares_a_neighbour_in_mid_write(links):
    async with rig(*links) as (_, one, two):
        await asyncio.gather(one.read(), two.read())
        await one.write({"heartbeat": 1})
        writing = await write_on_its_way(two, {"heartbeat": 2})
        await one.reset()
        await writing
        await two.write({"recipe": 3})
        assert (await two.read())[1:4] == (3, 0, 2)


@each_shared_connection
async def test_a_reset_drops_a_shared_connection_that_may_still_hold_its_own_write(links):
    async with rig(*links) as (_, one, two):
        await asyncio.gather(one.read(), two.read())
        writing = await write_on_its_way(one, {"heartbeat": 1})
        writing.cancel()
        await asyncio.wait([writing])
        await one.reset()
        assert "connection was lost" in str(await failure(two.write({"recipe": 3})))


@each_protocol
@pytest.mark.parametrize(("fault", "command"), [("lost-reply", 1), ("lost-write", 0)])
async def test_an_unanswered_write_is_never_repeated(link, fault, command):
    async with rig(replace(link, timeout=SHORT)) as (plant, station):
        await reading(station)
        plant.inject(f"a:{fault}")
        assert (await failure(station.write({"command": 1}))).unanswered
        assert not (await failure(station.write({"command": 2}))).unanswered
        assert (await reading(station)).command == command


@each_protocol
async def test_a_late_reply_is_never_taken_for_the_next(link):
    async with rig(replace(link, timeout=SHORT)) as (plant, station):
        await reading(station)
        plant.inject("a:late=0.5")
        assert not (await failure(station.read())).unanswered
        plant.inject("a:late=0.15")
        plant.inject("a:fault=7")
        assert (await reading(station)).fault_code == 7


@each_protocol
async def test_a_busy_plc_says_so(link):
    async with rig(link) as (plant, station):
        plant.inject("a:busy")
        assert "is busy" in str(await failure(station.read()))
        plant.inject("a:busy,end")
        assert (await station.read()).alive


@each_protocol
async def test_a_value_that_does_not_fit_is_not_sent(link):
    async with rig(link) as (plant, station):
        await station.read()
        assert not (await failure(station.write({"job": 1, "recipe": 70_000}))).unanswered
        assert plant.devices["a"].read().job == 0


@each_protocol
async def test_a_cancelled_read_spoils_nothing(link):
    async with rig(replace(link, timeout=SHORT)) as (plant, station):
        await reading(station)
        plant.inject("a:late=0.05")
        with pytest.raises(TimeoutError):
            await asyncio.wait_for(station.read(), 0.01)
        plant.inject("a:fault=7")
        assert (await reading(station)).fault_code == 7


@pytest.mark.parametrize("protocol", ["opcua", "tcp"])
async def test_a_restart_between_read_and_write_stops_the_write(protocol):
    async with rig(LINKS[protocol]) as (plant, station):
        await station.read()
        plant.inject("a:off")
        assert "refuses the connection" in str(await failure(station.read())) + str(
            await failure(station.read())
        )
        plant.inject("a:off,end")
        assert not (await failure(station.write({"command": 1}))).unanswered
        assert (await station.read()).command == 0


async def test_a_dead_plc_delays_no_other():
    async with rig(*LINKS.values()) as (plant, *stations):
        plant.inject("a:silent")
        stuck = asyncio.create_task(stations[0].read())
        assert [(await station.read()).state for station in stations[1:]] == [0, 0]
        assert not stuck.done()
        await stations[0].close()
        assert "closed" in str(await failure(stuck))


def test_making_stations_loads_no_library_that_is_not_needed():
    script = """
import sys
from supervisor.links.stations import open_stations
from supervisor.model.wiring.links import OpcUaLink
open_stations([OpcUaLink(url="opc.tcp://127.0.0.1:1")], None)
print([name for name in ("asyncua", "pymodbus", "cryptography") if name in sys.modules])
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "[]\n"


@each_protocol
async def test_a_command_that_has_waited_too_long_for_its_turn_is_not_sent(link):
    def station_at(k):
        if isinstance(link, OpcUaLink):
            return replace(link, timeout=SHORT, nodes=nodes_from(f"/{k}/{{tag}}"))
        return replace(link, timeout=SHORT, registers=tuple(r.plus(20 * k) for r in link.registers))

    async with rig(*map(station_at, range(7))) as (plant, last, *others):
        for station in (last, *others):
            await reading(station)
        plant.inject("a:late=0.1")
        *_, refused = await asyncio.gather(
            *(station.write({"heartbeat": 1}) for station in others),
            last.write({"command": 1}),
            return_exceptions=True,
        )
        assert not refused.unanswered
        assert plant.devices["a"].read().command == 0


@each_protocol
async def test_a_negative_fault_code_keeps_its_sign(link):
    async with rig(link) as (plant, station):
        plant.inject("a:fault=-5")
        assert (await station.read()).fault_code == -5
