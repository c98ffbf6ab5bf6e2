"""Makes the stations of a line."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from supervisor.links.station import LinkError, Station
from supervisor.model.wiring.links import Link, ModbusLink, PlcLink, TagMap


class UnwiredStation:
    """A person has no signals, and reports through `fms confirm`. A store has nothing to report."""

    renewing = False

    async def read(self) -> None:
        return None

    async def write(self, values: Mapping[str, int]) -> None:
        raise LinkError("a station without a PLC has no tags")

    async def reset(self) -> None:
        """There is no connection."""

    async def close(self) -> None:
        """There is no connection."""


def open_stations(links: Sequence[Link], state_dir: Path) -> list[Station]:
    """One for each link, not yet connected. Links with one endpoint share a connection."""
    groups: dict[str, list[PlcLink]] = {}
    for link in links:
        if isinstance(link, TagMap):
            groups.setdefault(link.endpoint, []).append(link)
    made = {endpoint: iter(_sharing(group, state_dir)) for endpoint, group in groups.items()}
    return [next(made[link.endpoint]) if isinstance(link, TagMap) else UnwiredStation() for link in links]


def _sharing(group: list[PlcLink], state_dir: Path) -> Sequence[Station]:
    if isinstance(group[0], ModbusLink):
        from supervisor.links.modbus.station import modbus_stations

        return modbus_stations([link for link in group if isinstance(link, ModbusLink)])
    from supervisor.links.opcua.station import opcua_stations

    return opcua_stations([link for link in group if not isinstance(link, ModbusLink)], state_dir)
