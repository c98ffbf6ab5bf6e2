"""Makes the stations of a line."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from supervisor.links.station import LinkError, Station
from supervisor.model.links import Link, ManualLink, ModbusLink, PlcLink


class ManualStation:
    """A person has no signals. They report through `fms confirm`."""

    renewing = False

    async def read(self) -> None:
        return None

    async def write(self, values: Mapping[str, int]) -> None:
        raise LinkError("a manual station has no tags")

    async def reset(self) -> None:
        """There is no connection."""

    async def close(self) -> None:
        """There is no connection."""


def open_stations(links: Sequence[Link], state_dir: Path) -> list[Station]:
    """One for each link, not yet connected. Links with one endpoint share a connection."""
    groups: dict[str, list[PlcLink]] = {}
    for link in links:
        if not isinstance(link, ManualLink):
            groups.setdefault(link.endpoint, []).append(link)
    made = {endpoint: iter(_sharing(group, state_dir)) for endpoint, group in groups.items()}
    return [ManualStation() if isinstance(link, ManualLink) else next(made[link.endpoint]) for link in links]


def _sharing(group: list[PlcLink], state_dir: Path) -> Sequence[Station]:
    if isinstance(group[0], ModbusLink):
        from supervisor.links.modbus.station import modbus_stations

        return modbus_stations([link for link in group if isinstance(link, ModbusLink)])
    from supervisor.links.opcua.station import opcua_stations

    return opcua_stations([link for link in group if not isinstance(link, ModbusLink)], state_dir)
