"""Control words, BCD, real numbers, arrays and outputs that are read elsewhere: in file and on wire."""

import asyncio
from dataclasses import replace

import pytest
from pydantic import ValidationError

from supervisor.files.plant.links.clashes import link_faults
from supervisor.links.commissioning import survey_links
from supervisor.model.wiring.signals import Signals
from tests.links.rigs import failure, plant_of, rig
from tests.links.test_bit_links import EDGE, bits, nodes
from tests.links.test_link_schema import HOST, OPEN, link

KEEP = EDGE + 'other_bits = "keep"\n'
WAGO = bits(EDGE + 'read_back = { start = "coil 512", recipe = 512 }\n', busy="coil 0", recipe=0, count=0)
WORDS = {tag: f"element {k} of /M/Words" for k, tag in enumerate(["recipe", "count"], 1)}
BITS = {tag: f"element {k} of ns=2;s=Bits[7]" for k, tag in enumerate(["start", "busy"])}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (bits(KEEP), "other_bits is for a start that is a register's bit"),
        (HOST + "other_bits = 0", "other_bits is for a start"),
        (bits(EDGE + "other_bits = 8\n", start="7.3"), "has bit 3 high, which is start"),
        (bits(EDGE + "other_bits = true\n", start="7.3"), 'write "keep", or'),
        (bits(EDGE + "other_bits = 65536\n", start="7.3"), "from 0 to 0xFFFF"),
        (bits(KEEP + "read_back.start = false\n", start="7.3"), "reads the register first"),
        (bits(KEEP, start="7.3", busy="7.4"), "start and busy overlap"),
        (bits(EDGE + "read_back.busy = false\n"), "read_back.busy is no tag that this link writes"),
        (bits(EDGE + "read_back.start = true\n"), "names no place"),
        (bits(EDGE + 'read_back.start = "discrete 0"\n'), "start and busy overlap"),
        (bits(EDGE + 'read_back.recipe = "coil 9"\n', recipe=0), "recipe is a number"),
        (bits(EDGE + 'read_back.start = "out 9"\n'), "read_back.start = out 9 is no register"),
        (OPEN + "read_back.job = false", "must read what it wrote"),
        (OPEN + "read_back.job = 7", "read_back.job: '7' is no node id"),
        (HOST + "read_back.job = 512", "addresses need numbering"),
        (HOST + 'rewrite_every = "1s"', "rewrite_every has no meaning without"),
        (bits(EDGE + "rewrite_every = 1\n"), "needs its unit"),
        (bits(EDGE + 'rewrite_every = "100ms"\npoll = "200ms"\n'), "shorter than poll"),
        (bits(job="bcd 4"), "job cannot be in BCD"),
        (bits(fault="bcd coil 4"), "fault is a number"),
        (nodes(start="element 1 of /a", busy="element 1 of /a"), "name one node"),
        (nodes(start="element -1 of /a", busy="/b"), "'element 2 of /PLC/Words'"),
    ],
)
def test_refusals(text, words):
    with pytest.raises(ValidationError) as caught:
        link(text)
    assert words in str(caught.value)


def test_a_word_that_is_written_whole_belongs_to_one_machine():
    one, two = link(bits(KEEP, start="0.0", busy="1.0")), link(bits(start="0.1", busy="1.1"))
    (fault,) = link_faults([("a", one), ("b", two)])
    assert "keep start and start in the same place" in fault


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        (bits(KEEP, start="7.3", recipe=0, count=1), "no-mask-write"),
        (bits(EDGE + "other_bits = 0\n", start="7.15", recipe=0, count=1), "no-mask-write"),
        (WAGO, "no-read-back"),
        (bits(recipe="bcd 0", count="bcd input 0"), "slow"),
        (nodes(start="/M/s", busy="/M/b", recipe="bcd /M/r", count="BCD /M/c"), "slow"),
        (nodes(start="/M/s", busy="/M/b", recipe="/M/r", count="/M/c"), "type=Double"),
        (nodes(**BITS, **WORDS), "queued-writes=0.01"),
        (nodes(**BITS, **WORDS), "type=Float"),
        (nodes(**BITS, **WORDS) + '[read_back]\nstart = "/M/Started"', "no-read-back"),
    ],
    ids=[
        "keep",
        "fixed word",
        "read elsewhere",
        "bcd",
        "opcua bcd",
        "double",
        "arrays",
        "floats",
        "other node",
    ],
)
async def test_a_start_goes_through(text, fault):
    async with rig(link(text)) as (plant, station):
        plant.inject(f"a:{fault}")
        plant.inject("a:count=9019")
        assert await station.read() == Signals(count=9019)
        await station.write({"recipe": 1})
        await station.write({"start": 1})
        assert await station.read() == Signals(start=1, busy=1, count=9019, recipe=1)
        await station.write({"start": 0})
        await station.write({"recipe": 12})
        assert await station.read() == Signals(busy=1, count=9019, recipe=12)
        assert (len(plant.floor.operations), plant.devices["a"].plc.inputs["recipe"]) == (1, 12)


@pytest.mark.parametrize(("keys", "word"), [(KEEP, 0x8101), (EDGE + "other_bits = 0x0476\n", 0x0476)])
async def test_the_rest_of_a_control_word_is_kept_or_given(keys, word):
    async with rig(link(bits(keys, start="7.3"))) as (plant, station):
        device, others = plant.devices["a"], plant.servers["a"]._units[1].other_bits
        others[device] = 0x8101
        await station.read()
        for start in (1, 0):
            await station.write({"start": start})
            assert (device.plc.inputs["start"], others[device]) == (start, word)


def test_bcd_has_a_digit_in_each_four_bits():
    found = link(bits(count="bcd input 0", recipe="bcd 0", fault="bcd 1"))
    assert found.reading({"count": 0x0109, "recipe": 0x9001 - 2**16, "fault": 0x42}) == Signals(
        count=109, recipe=9001, fault=42
    )
    assert found.coded("recipe", 1234) == 0x1234


async def test_a_counter_that_is_no_bcd_and_a_recipe_too_long_for_it_are_named():
    async with rig(link(bits(count="bcd input 0", recipe="bcd 0"))) as (plant, station):
        await station.read()
        assert "does not fit" in str(await failure(station.write({"recipe": 10_000})))
        plant.devices["a"].values = lambda: {"start": 0, "busy": 0, "recipe": 0, "count": 0x1A}
        assert "`count` is 16#1A, which is no BCD" in str(await failure(station.read()))


@pytest.mark.parametrize("count", [2.5, float("nan"), float("inf")])
async def test_a_double_that_is_no_whole_number_is_named(count):
    async with rig(link(nodes(start="/M/s", busy="/M/b", count="/M/c"))) as (plant, station):
        plant.inject("a:type=Double")
        await station.read()
        plant.devices["a"].plc.count = count
        assert f"tag count (/M/c) is {count}, which is no whole number" in str(await failure(station.read()))


@pytest.mark.parametrize(
    ("places", "fault", "words"),
    [
        ({"count": "/M/Words"}, "slow", "an array; write `element 0 of`"),
        ({"count": "element 3 of /M/Words"}, "slow", "past the end of an array of 3"),
        ({"done": "element 0 of /M/Done"}, "slow", "no array; remove `element 0 of`"),
        ({}, "no-ranges", "does not serve one by one"),
    ],
)
async def test_the_check_names_a_wrong_element(places, fault, words, tmp_path):
    served = {**BITS, **WORDS, "done": "/M/Done"}
    async with plant_of(link(nodes(**served))) as plant:
        plant.inject(f"a:{fault}")
        mistaken = replace(link(nodes(**served | places)), url=plant.links[0].url)
        (survey,) = await survey_links([mistaken], tmp_path)
    assert words in " ".join(survey.faults)


async def test_the_check_shows_where_a_tag_is_read_and_written(tmp_path):
    async with plant_of(link(WAGO)) as plant:
        (survey,) = await survey_links(plant.links, tmp_path)
    starts = [(row.place, row.access, row.value) for row in survey.rows if row.tag == "start"]
    assert (starts, survey.faults) == ([("coil 512", "read", 0), ("coil 0", "write", None)], [])


async def test_the_check_shows_the_number_that_bcd_stands_for(tmp_path):
    async with plant_of(link(bits(count="bcd input 0"))) as plant:
        plant.inject("a:count=19")
        (survey,) = await survey_links(plant.links, tmp_path)
    assert (survey.rows[-1].type, survey.rows[-1].value) == ("16 bits, BCD", 19)


async def test_the_simulator_has_a_start_that_does_not_read_back():
    async with rig(link(bits())) as (plant, station):
        plant.inject("a:no-read-back")
        await station.read()
        await station.write({"start": 1})
        assert await station.read() == Signals(busy=1)


@pytest.mark.parametrize(("kind", "start"), [("watchdog", 1), ("write-watchdog", 0)])
async def test_the_simulator_has_both_watchdogs(kind, start, monkeypatch):
    async with rig(link(bits())) as (plant, station):
        clock = [round(asyncio.get_running_loop().time() * 1e6)]
        monkeypatch.setattr("supervisor.simulation.servers.device.now", lambda: clock[0])
        plant.inject(f"a:{kind}=1")
        await station.read()
        await station.write({"start": 1})
        seen = []
        for pause in (600_000, 600_000, 1_100_000):
            clock[0] += pause
            seen.append((await station.read()).start)
        assert seen == [1, start, 0]


async def test_a_renewal_has_five_timeouts_without_encryption_too():
    async with rig(link(f'{OPEN}timeout = "1s"')) as (plant, station):
        await station.read()
        plant.inject("a:slow-renewal=1.2")
        session = await station.connection()
        token = session._protocol._connection.security_token.TokenId
        session._renewed_at -= 86400
        await station.read()
        assert session._protocol._connection.security_token.TokenId > token
