"""The bit handshake in the plant file, on the wire, and in `fms check`."""

import asyncio
import signal
import subprocess

import pytest
from pydantic import ValidationError

from supervisor.files.plant.links.clashes import link_faults
from supervisor.model.errors import InputError
from supervisor.model.wiring.links import Register
from supervisor.model.wiring.signals import Signals
from tests.daemons import FMS, Daemon, fms
from tests.links.rigs import failure, rig
from tests.links.test_link_schema import HOST, OPEN, link
from tests.plcs import ENIM, simulated_plant

MIXED = ENIM.with_name("mixed.toml")
EDGE = 'handshake = "bits"\nstart_on = "edge"\ntimeout = "20s"\n'
LEVEL = EDGE.replace("edge", "level")


def bits(keys=EDGE, numbering="from_0", wire=HOST, **places):
    places = {"start": "coil 0", "busy": "discrete 0"} | places
    rows = "".join(f"{tag} = {place!r}\n" for tag, place in places.items() if place is not None)
    return f'{wire}{keys}numbering = "{numbering}"\n[registers]\n{rows}'


def nodes(**places):
    return OPEN + EDGE + "[tags]\n" + "".join(f"{tag} = {place!r}\n" for tag, place in places.items())


@pytest.mark.parametrize(
    ("numbering", "places"),
    [
        ("from_0", ["coil 4", "not discrete 0", "12.15", "input 1.0"]),
        ("from_1", ["coil 5", "NOT discrete 1", "holding 13.15", "input 2.0"]),
        ("4xxxx", ["00005", "not 10001", "40013.15", "30002.0"]),
        ("4xxxx", ["coil 5", "not discrete 10001", "400013.15", "30002.0"]),
    ],
)
def test_each_manual_names_the_same_bits(numbering, places):
    found = link(
        bits(numbering=numbering, **dict(zip(["start", "busy", "done", "ready"], places, strict=True)))
    )
    assert found.registers == (("coil", 4, None), ("discrete", 0, None), ("holding", 12, 15), ("input", 1, 0))
    assert found.inverted == {"busy"}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (bits('handshake = "bits"\n'), "needs start_on"),
        (HOST + 'start_on = "edge"', "start_on has no meaning without"),
        (HOST + EDGE, "needs a table of registers"),
        (OPEN + EDGE, "needs a table of tags"),
        (bits(busy=None), "lacks busy"),
        (bits(dnoe="coil 1"), "did you mean 'done'"),
        (bits(alive=3), 'alive is a tag of handshake = "counter"'),
        (bits(""), 'busy is a tag of handshake = "bits"'),
        (bits(EDGE + "start_held = true\n"), "has no done"),
        (bits(LEVEL + "start_held = true\n", done="coil 1"), "would run the machine again"),
        (bits(EDGE + "reject = true\n"), "give its place in that table"),
        (bits(start="not coil 0"), "start cannot be inverted"),
        (bits(count="not 4"), "count is a number, and cannot be inverted"),
        (bits(start="discrete 1"), "start is in a discrete input, which cannot be written"),
        (bits(start="input 1.2"), "start is in an input register, which cannot be written"),
        (bits(recipe="input 1"), "recipe is in an input register"),
        (bits(count="coil 3"), "count is a number, and does not fit"),
        (bits(done="discrete 0"), "busy and done overlap"),
        (bits(start="4.1", recipe=4), "start and recipe overlap"),
        (bits(job=1, count=2), "count and job overlap"),
        (bits(done="4.16"), "registers.done = 4.16 names bit 16"),
        (bits(done="coil 4.1"), "one bit already"),
        (bits(done=12.1), "needs quotes"),
        (bits(done="output 3"), "registers.done = output 3 is no register"),
        (bits(done="coil 65536"), "done lies past the last"),
        (bits(numbering="from_1"), "registers.start is 0"),
        (nodes(start="not /a", busy="/b"), "start cannot be inverted"),
        (nodes(start="/a", busy="not /a"), "start and busy name one node"),
        (nodes(start="/a", busy="b"), "tags.busy: 'b' is no node id"),
    ],
)
def test_refusals(text, words):
    with pytest.raises(ValidationError) as caught:
        link(text)
    assert words in str(caught.value)


def test_machines_may_share_a_register_and_a_fault_but_no_other_bit():
    one = link(bits(start="0.0", busy="1.0", fault="1.9"))
    assert link_faults([("a", one), ("b", link(bits(start="0.1", busy="1.1", fault="1.9")))]) == []
    (fault,) = link_faults([("a", one), ("b", link(bits(start="0.1", busy="1.0")))])
    assert "keep busy and busy in the same place" in fault


def test_reject_joins_the_standard_tags():
    assert link(f'{HOST}reject = true\nnumbering = "from_0"\nfirst_register = 100').place(
        "reject"
    ) == Register("holding", 118)
    assert link(f'{OPEN}reject = true\ntags = "/DB/{{tag}}"').nodes[-1] == "/DB/reject"


TABLES = {
    "ready": "not discrete 9",
    "fault": "input 4",
    "count": "input 5",
    "reject": "coil 1",
    "recipe": 0,
    "job": 1,
}
PACKED = {
    "start": "7.3",
    "busy": "7.4",
    "ready": "not 7.15",
    "fault": 8,
    "count": 9,
    "reject": "7.0",
    "recipe": 0,
    "job": 1,
}
NAMED = {tag: f"/M/{tag}" for tag in ("start", "busy", *TABLES)} | {"ready": "not /M/manual"}


@pytest.mark.parametrize(
    "text",
    [
        bits(**TABLES),
        bits(**TABLES, start=5, busy="input 6"),
        bits(**PACKED),
        bits(**TABLES, wire='serial = "bus"\n'),
        bits(**PACKED, wire='serial = "bus"\n'),
        nodes(**NAMED),
    ],
    ids=["coils", "whole registers", "register bits", "rtu coils", "rtu register bits", "opcua"],
)
async def test_a_start_goes_through(text):
    """The simulator refuses a write that touches any bit that is not ours."""
    async with rig(link(text)) as (plant, station):
        plant.inject("a:count=40000")
        assert await station.read() == Signals(count=40_000)
        await station.write({"job": 70_000, "recipe": 1})
        await station.write({"start": 1})
        assert await station.read() == Signals(start=1, busy=1, count=40_000, recipe=1, job=70_000)
        await station.write({"start": 0})
        plant.inject("a:fault=17")
        plant.inject("a:not-ready")
        read = await station.read()
        assert (read.start, read.busy, read.ready, read.fault) == (0, 1, 0, 1 if "url" in text else 17)
        assert [(operation.job, operation.recipe) for operation in plant.floor.operations] == [(70_000, 1)]


async def test_a_plc_without_function_22_is_told_apart_and_nothing_else_is_tried():
    async with rig(link(bits(**PACKED))) as (plant, station):
        plant.inject("a:no-mask-write")
        for _ in range(2):
            await station.read()
            error = await failure(station.write({"start": 1}))
            assert ("function 22" in str(error), error.unanswered) == (True, False)
        assert plant.floor.operations == []


async def test_the_simulator_shows_each_habit():
    async with rig(link(bits(done="discrete 1", count="input 0"))) as (plant, station):
        for habit in ("short-busy", "wrap=2", "count=2", "pulsed-done=0"):
            plant.inject(f"a:{habit}")
        plant.inject("a:self-start")
        await asyncio.sleep(0.02)
        assert (await station.read(), len(plant.floor.operations)) == (Signals(), 1)
        plant.inject("a:level")
        await station.write({"start": 1})
        async with asyncio.timeout(20):
            while len(plant.floor.operations) < 4:
                await station.read()
        with pytest.raises(InputError, match="needs a machine with the tag `reject`"):
            plant.inject("a:reject")


@pytest.mark.parametrize("text", [HOST, OPEN], ids=["modbus", "opcua"])
async def test_the_counter_handshake_reports_a_reject(text):
    async with rig(link(f'{text}reject = true\ntimeout = "20s"')) as (plant, station):
        plant.inject("a:reject")
        plant.devices["a"].plc.slowness = 0
        assert not (await station.read()).reject
        await station.write({"job": 1, "recipe": 1, "heartbeat": 1, "command": 1})
        tags = await station.read()
        assert (tags.done, tags.reject) == (1, 1)


def test_check_shows_each_bit_and_the_guarantee(tmp_path):
    text = MIXED.read_text().replace('"edge"', '"level"', 1)
    with simulated_plant(text, tmp_path) as plant:
        assert "Warning: press: it starts on a level" in fms("check", plant.file).stdout
        checked = fms("check", plant.file, "--connect")
        plant.file.write_text(plant.file.read_text().replace("discrete 1", "discrete 7"))
        wrong = fms("check", plant.file, "--connect")
    rows = [" ".join(line.split()) for line in checked.stdout.splitlines()]
    assert checked.returncode == 0, checked.stdout
    assert {
        "fault not discrete 2 1 bit read 0 (the PLC has 1)",
        "start /Marker/Execute Boolean read, write 0",
        "Guarantee: an operation may be repeated, and `count` reveals each repeat as a doubt.",
        "Better: an input that starts on an edge would make it exactly once.",
        "Guarantee: each operation is made once; a start that is not found high after a break is a doubt.",
    } <= set(rows)
    assert (wrong.returncode, "has no register discrete 7 (ready)" in wrong.stdout) == (1, True)


def test_watching_shows_a_cycle_by_hand_and_writes_nothing(tmp_path):
    with simulated_plant(MIXED, tmp_path, speed=4) as plant:
        writes = []
        for device in plant.served.devices.values():
            device.write = writes.append
        with subprocess.Popen(
            [*FMS, "check", plant.file, "--watch"], stdout=subprocess.PIPE, text=True
        ) as watch:
            try:
                lines = []
                for line in watch.stdout:
                    lines.append(line)
                    if "press" in line and "start 0, busy 0" in line:
                        plant.inject("press:self-start")
                    if "count 0 -> 1" in line:
                        watch.send_signal(signal.SIGINT)
            finally:
                watch.terminate()
    output = "".join(lines)
    assert (watch.wait(), writes) == (0, []), output
    assert "press   busy rises" in output
    assert "press: `count` rose once" in output


def test_a_fault_that_does_not_fit_is_refused_before_anything_runs():
    refused = fms("run", MIXED, "--simulate", "--fault", "bench:silent")
    assert (refused.returncode, "bench is a manual station" in refused.stderr) == (2, True)


def test_the_shipped_mixed_line_runs_with_rejects_and_habits(tmp_path):
    faults = ["saw:reject", "press:short-busy", "press:count=65534", "press:reject-every=3"]
    flags = ["--simulate", "--once", "--speed", 10, *(f"--fault={fault}" for fault in faults)]
    with Daemon(MIXED, tmp_path / "state", *flags) as daemon:
        confirmed = []
        while len(confirmed) < 3:
            status = daemon.until(lambda status: status["machines"][2]["job"] not in (None, *confirmed))
            confirmed.append(status["machines"][2]["job"])
            daemon.ask("confirm", machine="bench", job=confirmed[-1])
        assert daemon.wait() == 0, daemon.output
    assert daemon.output.count("has rejected") == 2
    assert "3 parts are made" in daemon.output
