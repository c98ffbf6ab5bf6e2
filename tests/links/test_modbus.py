import asyncio
import struct
from contextlib import asynccontextmanager, suppress
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymodbus.framer import FramerRTU

from supervisor.links.modbus.registers import reads_for, values_of, words_of
from supervisor.model.wiring.links import STANDARD_REGISTERS, ModbusLink, Register, SerialPort
from supervisor.model.wiring.tags import Tags
from tests.links.rigs import LONG, SHORT, failure, plant_of, reading, rig, stations_of

BUS = SerialPort("bus", 115200)


@asynccontextmanager
async def scripted(answer):
    """A server that notes each request, and sends what `answer` makes of its id and body."""
    requests = []

    async def serve(reader, writer):
        with suppress(EOFError, OSError):
            while True:
                number, _, size, _ = struct.unpack(">HHHB", await reader.readexactly(7))
                requests.append(await reader.readexactly(size - 1))
                writer.write(answer(number, requests[-1]))
        writer.close()

    async with await asyncio.start_server(serve, "127.0.0.1", 0) as server:
        yield ModbusLink(port=server.sockets[0].getsockname()[1], timeout=LONG), requests
        while any(task.get_coro().__name__ == "serve" for task in asyncio.all_tasks()):
            await asyncio.sleep(0)


def frame(number, body):
    return struct.pack(">HHHB", number, 0, len(body) + 1, 1) + body


def plain(number, request, byte=0):
    size = 2 * request[4]
    return frame(number, bytes([request[0], size] + [byte] * size) if request[0] < 5 else request[:5])


@pytest.mark.parametrize(("order", "job"), [("high_first", "00010002"), ("low_first", "00020001")])
async def test_the_bytes_on_the_wire(order, job):
    async with (
        scripted(plain) as (link, requests),
        stations_of([replace(link, word_order=order)]) as (station,),
    ):
        await station.read()
        await station.write({"job": 0x10002, "recipe": 7})
        await station.write({"heartbeat": 9})
    assert [r.hex() for r in requests] == [
        "03000a0008",
        "0300000005",
        f"100000000306{job}0007",
        "1000040001020009",
    ]


async def test_a_reply_with_the_previous_id_is_discarded():
    def answer(number, request):
        return plain(number - 1, request, 0xFF) + plain(number, request)

    async with scripted(answer) as (link, _), stations_of([link]) as (station,):
        assert await station.read() == Tags()


async def test_a_peer_that_is_no_modbus_server_is_named():
    async with (
        scripted(lambda *_: b"HTTP/1.1 400 Bad Request\r\n\r\n") as (link, _),
        stations_of([link]) as (one,),
    ):
        assert "speaks Modbus TCP" in str(await failure(one.read()))


async def test_a_device_without_function_16_gets_function_6_next_time():
    def answer(number, request):
        return frame(number, b"\x90\x01") if request[0] == 16 else plain(number, request)

    async with scripted(answer) as (link, requests), stations_of([link]) as (station,):
        await station.read()
        assert not (await failure(station.write({"job": 5}))).unanswered
        await station.read()
        await station.write({"job": 5})
    assert [r.hex() for r in requests[-2:]] == ["0600000000", "0600010005"]


async def test_a_write_that_the_gateway_gave_up_on_may_have_arrived():
    def answer(number, request):
        return frame(number, b"\x90\x0b") if request[0] == 16 else plain(number, request)

    async with scripted(answer) as (link, _), stations_of([link]) as (station,):
        await station.read()
        assert (await failure(station.write({"command": 1}))).unanswered


@given(st.permutations(range(11)), st.lists(st.integers(0, 1), min_size=11, max_size=11), st.booleans())
def test_any_map_is_read_whole_with_alive_first_and_nothing_else(order, gaps, inputs):
    registers, address = [None] * 11, 0
    for k, gap in zip(order, gaps, strict=True):
        registers[k] = Register("input" if inputs and k > 3 else "holding", address)
        address += gap + (2 if k in (0, 9) else 1)
    link, tags = ModbusLink(registers=tuple(registers)), Tags(70_000, *range(1, 9), 80_000, 10)
    runs = reads_for(link)
    assert sorted(r for run in runs for r in run.registers()) == sorted(r for r, _ in link.cells())
    assert registers[8] in runs[0].registers()
    assert link.reading(values_of(link, words_of(link, dict(zip(link.tags, tags, strict=False))))) == tags


async def test_stations_on_one_plc_share_its_only_connection():
    first = ModbusLink(timeout=LONG)
    moved = (
        *(r.plus(20) for r in STANDARD_REGISTERS[:4]),
        *(Register("input", r.address) for r in STANDARD_REGISTERS[4:]),
    )
    async with rig(first, replace(first, registers=moved)) as (plant, one, two):
        plant.inject("a:clients=1")
        await asyncio.gather(one.read(), two.read())
        await asyncio.gather(one.write({"job": 1}), two.write({"job": 2}))
        await one.reset()
        await two.write({"recipe": 3})
        assert [(await station.read())[:2] for station in (one, two)] == [(1, 0), (2, 3)]
        assert plant.servers["a"].listener.connections == 1
        await two.reset()
        await two.read()
        assert plant.servers["a"].listener.connections == 2


@pytest.mark.parametrize("serial", [None, BUS], ids=["gateway", "bus"])
async def test_silent_units_do_not_starve_the_one_that_works(serial):
    links = [ModbusLink(serial=serial, unit=unit, timeout=2 * SHORT) for unit in (1, 2, 3, 4)]
    async with rig(*links) as (plant, working, *silent):
        for station in (working, *silent):
            await reading(station)
        for name in "bcd":
            plant.inject(f"{name}:silent")

        async def keep_trying(station):
            for _ in range(2):
                assert "gave no answer" in str(await failure(station.read()))
                await station.reset()

        attempts, beats = [], 0
        while not attempts or not all(attempt.done() for attempt in attempts):
            # One after another: a row of requests that all go unanswered looks like a dead connection.
            if beats < len(silent):
                attempts.append(asyncio.create_task(keep_trying(silent[beats])))
            assert (await working.read()).heartbeat == beats
            await working.write({"heartbeat": (beats := beats + 1)})
            await asyncio.sleep(0.01)
        await asyncio.gather(*attempts)
        assert beats > len(silent)
        plant.inject("b:silent,end")
        assert (await reading(silent[0])).alive


async def test_a_serial_port_that_is_missing_or_taken(tmp_path):
    async with stations_of([ModbusLink(serial=SerialPort(str(tmp_path / "ttyUSB0")))]) as (station,):
        assert "plug the adapter in" in str(await failure(station.read()))
    async with (
        rig(ModbusLink(serial=BUS, timeout=LONG)) as (plant, first),
        stations_of(plant.links) as (second,),
    ):
        await first.read()
        assert "is in use" in str(await failure(second.read()))


async def test_an_unplugged_adapter_is_noticed_at_once():
    async with (
        plant_of(ModbusLink(serial=BUS, timeout=LONG)) as plant,
        stations_of(plant.links) as (station,),
    ):
        await station.read()
        await plant.servers["a"].close()
        assert "gave no answer" not in str(await failure(station.read()))


async def on_function_6(plant, station):
    plant.inject("a:single-writes")
    await reading(station)
    await failure(station.write({"heartbeat": 1}))
    await reading(station)


async def test_an_adapters_echo_does_not_confirm_a_write_that_the_plc_never_got():
    async with rig(ModbusLink(serial=BUS, timeout=SHORT)) as (plant, station):
        plant.inject("a:echo")
        await on_function_6(plant, station)
        plant.inject("a:lost-write")
        assert (await failure(station.write({"command": 1}))).unanswered


@pytest.mark.parametrize("echo", ["a:echo", "a:echo,end"])
async def test_a_write_with_function_6_gets_the_plcs_own_answer_with_or_without_an_echo(echo):
    async with rig(ModbusLink(serial=BUS, timeout=LONG)) as (plant, station):
        plant.inject(echo)
        await on_function_6(plant, station)
        await station.write({"job": 70_000, "recipe": 2})
        assert (await station.read())[:2] == (70_000, 2)
        plant.inject("a:busy")
        plant.inject("a:late=0.02")
        assert "is busy" in str(await failure(station.write({"command": 1})))


async def test_nor_does_the_echo_of_function_16_whose_first_bytes_spell_its_reply():
    def checksum(address):
        return FramerRTU.compute_CRC(struct.pack(">BBHH", 1, 16, address, 1)).to_bytes(2)

    # After the count, the request has its size in bytes and then the value, where the reply has its checksum.
    address = next(a for a in range(100, 60_000) if checksum(a)[0] == 2 and 0 < checksum(a)[1] < 128)
    registers = tuple(register.plus(address - 3) for register in STANDARD_REGISTERS)
    async with rig(ModbusLink(serial=BUS, timeout=SHORT, registers=registers)) as (plant, station):
        plant.inject("a:echo")
        await reading(station)
        plant.inject("a:lost-write")
        assert (await failure(station.write({"command": checksum(address)[1] << 8}))).unanswered


def test_each_tag_is_signed_as_in_the_plc():
    link = ModbusLink()
    assert values_of(link, {register: 0xFFFF for register, _ in link.cells()}) == dict.fromkeys(link.tags, -1)
