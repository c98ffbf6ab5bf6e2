import tomllib
from pathlib import Path

import pytest
from pydantic import ValidationError

from supervisor.files.plant.links.clashes import link_faults
from supervisor.files.plant.links.modbus import CarrierModbusTable, ModbusTable
from supervisor.files.plant.links.opcua import CarrierOpcUaTable, OpcUaTable
from supervisor.model.wiring.links import STANDARD_REGISTERS, Register, Secret, SerialPort
from supervisor.model.wiring.node_ids import NodeId, PathStep, parse_node
from supervisor.model.wiring.tags import STANDARD_TAGS

HOST = 'host = "127.0.0.1"\n'
URL = 'url = "opc.tcp://127.0.0.1"\n'
OPEN, SECURE = URL + 'security = "none"\n', URL + 'security = "Basic256Sha256"\n'


def link(text):
    table = tomllib.loads(text)
    return (
        (OpcUaTable if "url" in table else ModbusTable).model_validate(table).link(Path("/plant/line.toml"))
    )


def registers(numbering, first, **changes):
    addresses = {
        tag: first + r.address for tag, r in zip(STANDARD_TAGS, STANDARD_REGISTERS, strict=True)
    } | changes
    rows = "".join(f"{tag} = {value!r}\n" for tag, value in addresses.items())
    return f'{HOST}numbering = "{numbering}"\n[registers]\n{rows}'


@pytest.mark.parametrize(
    ("numbering", "first"), [("from_0", 10), ("from_1", 11), ("4xxxx", 40011), ("4xxxx", 400011)]
)
def test_each_manual_names_the_same_registers(numbering, first):
    moved = tuple(register.plus(10) for register in STANDARD_REGISTERS)
    assert link(registers(numbering, first)).registers == moved
    assert link(f'{HOST}numbering = "{numbering}"\nfirst_register = {first}').registers == moved


def test_input_registers():
    for text in (registers("from_1", 1, alive="input 5"), registers("4xxxx", 40001, alive=30005)):
        assert link(text).registers[8] == Register("input", 4)


def test_a_serial_link_and_its_times():
    found = link(
        'serial = "/dev/ttyUSB0"\nbaudrate = 9600\nparity = "none"\npoll = "0.1s"\ntimeout = "250ms"'
    )
    assert (found.serial, found.poll, found.timeout) == (
        SerialPort("/dev/ttyUSB0", 9600, "none"),
        100_000,
        250_000,
    )


def test_a_secure_link():
    found = link(
        f'{URL}security = "aes256-sha256-rsapss"\nserver_fingerprint = "{":".join(["AB"] * 20)}"\n'
        'user = "line"\npassword_file = "plc.password"'
    )
    assert (found.url, found.access.security) == ("opc.tcp://127.0.0.1:4840", "Aes256_Sha256_RsaPss")
    assert found.access.server_fingerprint == "ab" * 20
    assert found.access.password == Secret("file", "/plant/plc.password")


@pytest.mark.parametrize(
    ("text", "node"),
    [
        ('ns=3;s="DB;1"."a=b"', NodeId(3, '"DB;1"."a=b"')),
        ("nsu=http://plc/ua;i=17", NodeId("http://plc/ua", 17)),
        ("ns=1;s=17", NodeId(1, "17")),
        ("ns=1;b=AQI=", NodeId(1, b"\1\2")),
        ("/Objects/3:PLC 1/a&/b", (PathStep(3, "PLC 1"), PathStep(None, "a/b"))),
    ],
)
def test_node_ids_are_used_as_typed(text, node):
    assert parse_node(text) == node


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "either host"),
        (HOST + 'serial = "bus"', "either host"),
        ('host = "127.0.0.1:502"', "with the key port"),
        (HOST + "baudrate = 9600", "no meaning beside host"),
        ('serial = "bus"\nunit = 0', "from 1 to 247"),
        (HOST + "first_register = 40001", "addresses need numbering"),
        (HOST + 'word_order = "LITTLE"', "low_first"),
        (HOST + "poll = 20", "needs its unit"),
        (HOST + 'timeout = "0s"', "out of range"),
        (registers("from_1", 0), 'choose "from_0"'),
        (registers("4xxxx", 1), "count from 40001"),
        (registers("from_0", 65520), "past the last"),
        (registers("from_0", 0, recipe=1), "job and recipe overlap"),
        (registers("from_0", 0, command="input 3"), "cannot be written"),
        (registers("from_0", 0, done=-1), "is no register"),
        (registers("from_0", 0, alife=30), "did you mean 'alive'"),
        (HOST + 'numbering = "from_0"\nregisters = { job = 0 }', "lacks recipe, command"),
        (URL, "security"),
        (URL + 'security = "Basic128Rsa15"', "Basic256Sha256"),
        ('url = "http://127.0.0.1"\nsecurity = "none"', "no OPC UA address"),
        ('url = "opc.tcp://me:hunter2@127.0.0.1"\nsecurity = "none"', "password_file"),
        (SECURE + 'user = "me"\npassword = "hunter2"', "does not belong in the plant file"),
        (SECURE + 'user = "me"', "exactly one of"),
        (SECURE + 'password_env = "P"', "without a user"),
        (SECURE + 'client_key = "k.pem"', "go together"),
        (SECURE + 'server_fingerprint = "abc"', "64 hexadecimal digits"),
        (OPEN + 'server_certificate = "plc.der"', "has no effect"),
        (OPEN + 'tags = "ns=3;s=job"', "holds {tag}"),
        (OPEN + 'tags = "DB.{tag}"', "no node id or browse path"),
        (OPEN + 'tags = "ns=3;i={tag}"', "for a name, write s="),
        (OPEN + 'tags = "/a//{tag}"', "empty step"),
    ],
)
def test_refusals(text, words):
    with pytest.raises(ValidationError) as caught:
        link(text)
    assert words in str(caught.value)
    assert "hunter2" not in str(caught.value)


@pytest.mark.parametrize(
    ("one", "two", "words"),
    [
        (HOST, HOST, "its own unit or registers"),
        (HOST, registers("from_0", 17), "accepted_recipe and job in the same place"),
        (OPEN, OPEN, "its own tags"),
        (OPEN, SECURE + 'tags = "/b/{tag}"', "the same security"),
        ('serial = "bus"', 'serial = "bus"\nunit = 2\nbaudrate = 9600', "the same line settings"),
        (HOST, HOST + "unit = 2", None),
        (HOST, registers("from_0", 20, alive=14), None),
        (OPEN, OPEN + 'tags = "/b/{tag}"', None),
    ],
)
def test_clashes_between_machines(one, two, words):
    faults = link_faults([("saw", link(one)), ("drill", link(two))])
    assert [words in fault and "'saw' and 'drill'" in fault for fault in faults] == ([True] if words else [])


def carrier_link(text):
    table = tomllib.loads(text)
    kind = CarrierOpcUaTable if "url" in table else CarrierModbusTable
    return kind.model_validate(table).link(Path("/plant/line.toml"))


def test_a_carrier_has_a_source_and_a_target():
    modbus = carrier_link(HOST)
    assert (modbus.place("source"), modbus.place("target")) == (
        Register("holding", 5),
        Register("holding", 6),
    )
    assert carrier_link(registers("from_0", 0, source=30, target=31)).place("target").address == 31
    assert carrier_link(OPEN).all_nodes()[-1] == ("target", 'nsu=urn:plc;s="DB_Line"."target"')


@pytest.mark.parametrize(
    ("read", "text", "sentence"),
    [
        (carrier_link, registers("from_0", 0, source=5), "the table lacks target"),
        (carrier_link, registers("from_0", 0, source=5, target=6, reject=18), "reject is a tag of a machine"),
        (carrier_link, HOST + "quantity = true", "makes no pieces; remove quantity"),
        (carrier_link, OPEN + 'handshake = "bits"', "a carrier has the counter handshake"),
        (link, registers("from_0", 0, source=5, target=6), "source is a tag of a carrier only"),
    ],
)
def test_a_carrier_and_a_machine_keep_to_their_own_tags(read, text, sentence):
    with pytest.raises(ValidationError, match=sentence):
        read(text)
