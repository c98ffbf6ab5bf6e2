"""The ENIM line, quickened, with links of the test's choice."""

import json
import tomllib

from tests.plcs import ENIM, write_toml

UNIT_MS = 50
MACHINES = ("engraving", "assembly", "packaging")


def opcua(port, **keys):
    return {"opcua": {"url": f"opc.tcp://127.0.0.1:{port}", "security": "none", **keys}}


def modbus(port, **keys):
    return {"modbus": {"host": "127.0.0.1", "port": port, **keys}}


def enim_file(folder, *links, unit_ms=UNIT_MS):
    document = tomllib.loads(ENIM.read_text(encoding="utf-8"))
    document["time_unit"] = f"{unit_ms}ms"
    if links:
        document["machines"] = [{"name": name, **link} for name, link in zip(MACHINES, links, strict=True)]
    return write_toml(folder / "enim.toml", document)


def times_ms(machine):
    """By recipe."""
    products = tomllib.loads(ENIM.read_text(encoding="utf-8"))["products"]
    return {product["recipe"]: product["times"][machine] * UNIT_MS for product in products}


def link_states(status):
    return [machine["link"] for machine in status["machines"]]


def says(*phrases):
    """A condition on a status: each phrase stands somewhere in it."""
    return lambda status: all(phrase in json.dumps(status) for phrase in phrases)
