"""Makes the stations of a line."""

from collections.abc import Sequence
from pathlib import Path

from supervisor.links.station import Station
from supervisor.model.links import Link, ModbusLink


def open_stations(links: Sequence[Link], state_dir: Path) -> list[Station]:
    """One for each link, not yet connected. Links with one endpoint share a connection."""
    groups: dict[str, list[Link]] = {}
    for link in links:
        groups.setdefault(link.endpoint, []).append(link)
    made = {endpoint: iter(_sharing(group, state_dir)) for endpoint, group in groups.items()}
    return [next(made[link.endpoint]) for link in links]


def _sharing(group: list[Link], state_dir: Path) -> Sequence[Station]:
    if isinstance(group[0], ModbusLink):
        from supervisor.links.modbus.station import modbus_stations

        return modbus_stations([link for link in group if isinstance(link, ModbusLink)])
    from supervisor.links.opcua.station import opcua_stations

    return opcua_stations([link for link in group if not isinstance(link, ModbusLink)], state_dir)
