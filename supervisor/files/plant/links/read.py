"""The link of one machine or carrier in a plant file."""

from typing import Any

from supervisor.files.faults import shown
from supervisor.files.toml.document import Document
from supervisor.files.toml.validation import Keys
from supervisor.files.values.scope import Scope
from supervisor.model.wiring.links import Link, ManualLink

PROTOCOLS = ("opcua", "modbus", "manual")


def read_link(document: Document, keys: Keys, table: dict[str, Any], scope: Scope) -> Link | None:
    kind, stated = keys[0], [protocol for protocol in PROTOCOLS if protocol in table]
    if not stated:
        return None
    from supervisor.files.plant.links.modbus import CarrierModbusTable, ModbusTable
    from supervisor.files.plant.links.opcua import CarrierOpcUaTable, OpcUaTable

    opcua, modbus = (
        (CarrierOpcUaTable, CarrierModbusTable) if kind == "carriers" else (OpcUaTable, ModbusTable)
    )

    if len(stated) > 1:
        document.fault(keys, f"has both [{kind}.{stated[0]}] and [{kind}.{stated[1]}]; keep one of them")
    link: Link | None = None
    for protocol in stated:
        at, settings = (*keys, protocol), table[protocol]
        if not isinstance(settings, dict):
            document.fault(at, f"{shown(settings)} is not a table; begin it with [{kind}.{protocol}]")
            continue
        if protocol == "manual":
            for key in settings:
                document.fault((*at, key), f"[{kind}.manual] takes no keys; move this one above that line")
            link = ManualLink()
            continue
        entry = (
            document.read(opcua, at, settings, scope)
            if protocol == "opcua"
            else document.read(modbus, at, settings, scope)
        )
        try:
            link = entry.link(document.path.absolute()) if entry else None
        except ValueError as error:
            document.fault(at, str(error))
    return link
