"""A whole simulated plant on loopback: the floor, a device for each machine, and their servers."""

import asyncio
import ipaddress
from collections.abc import Callable, Sequence
from contextlib import AsyncExitStack
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any, Self
from urllib.parse import urlsplit

from supervisor.links.station import LinkError
from supervisor.model.errors import InputError
from supervisor.model.shop.line import Line
from supervisor.model.wiring.links import Link, ModbusLink, OpcUaLink, SerialPort, TagMap, usual_link
from supervisor.simulation.faults import read_fault
from supervisor.simulation.plcs.watched_plc import Screen, WatchedPlc
from supervisor.simulation.servers.device import Device
from supervisor.simulation.shop.floor import Floor
from supervisor.simulation.shop.hands import do_by_hand, is_by_hand

if TYPE_CHECKING:
    from supervisor.simulation.servers.modbus_server import ModbusServer
    from supervisor.simulation.servers.opcua_server import OpcUaServer


class ServedPlant:
    """An asynchronous context manager. Inside it, `links` reach the simulated PLCs."""

    def __init__(
        self,
        line: Line,
        links: Sequence[Link | None],
        *,
        free_ports: bool,
        speed: float = 1.0,
        counter: int = 0,
        certificates: Path | None = None,
    ) -> None:
        links = links or [None] * len(line.machines)
        self._stated = {
            machine.name: link or usual_link(machine)
            for machine, link in zip(line.machines, links, strict=True)
        }
        self.floor = Floor(line, speed=speed, counter=counter, links=links)
        self.after_scan: Callable[[], None] = lambda: None
        self.devices: dict[str, Device[Any]] = {}
        self.servers: dict[str, ModbusServer | OpcUaServer] = {}
        """By machine."""
        self._groups: dict[str, list[Device[Any]]] = {}
        self._free_ports, self._certificates = free_ports, certificates
        self._stack = AsyncExitStack()
        for (name, link), plc, given in zip(self._stated.items(), self.floor.plcs, links, strict=True):
            if isinstance(link, TagMap):
                device = self.devices[name] = Device(name, plc, link, lambda: self.after_scan())
                self._groups.setdefault(link.endpoint if given else f" {name}", []).append(device)

    @property
    def links(self) -> tuple[Link, ...]:
        return tuple(
            self.devices[name].link if name in self.devices else link for name, link in self._stated.items()
        )

    @property
    def is_driven(self) -> bool:
        """Until a daemon has turned to these PLCs, the one at hand may well run the real line."""
        return not self.devices or any(device.was_asked for device in self.devices.values())

    def inject(self, text: str) -> None:
        """A fault, or what a person does with a part."""
        if is_by_hand(text):
            do_by_hand(self.floor, text)
            return
        fault = read_fault(text, self._stated)
        self.devices[fault.machine].inject(fault)

    def show(self, machine: str, screen: Screen | None) -> None:
        """To the people at a machine that is only watched."""
        device = self.devices[machine]
        if isinstance(device.plc, WatchedPlc):
            device.plc.show(screen)
            device.scan()

    async def __aenter__(self) -> Self:
        async with self._stack:
            for devices in self._groups.values():
                try:
                    await (
                        self._serve_modbus if isinstance(devices[0].link, ModbusLink) else self._serve_opcua
                    )(devices)
                except OSError as error:
                    raise InputError(
                        f"{devices[0].name}: cannot serve {devices[0].link.endpoint} on loopback "
                        f"({error.strerror}); stop what uses it, or give each PLC its own port above 1023"
                    ) from None
                except LinkError as error:
                    raise InputError(f"{devices[0].name}: {error}") from None
            for device in self.devices.values():
                self._stack.callback(device.close)
            self._stack = self._stack.pop_all()
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._stack.aclose()

    def _keep(self, server: "ModbusServer | OpcUaServer", devices: Sequence[Device[Any]]) -> None:
        self._stack.push_async_callback(server.close)
        self.servers.update((device.name, server) for device in devices)

    async def _serve_modbus(self, devices: Sequence[Device[ModbusLink]]) -> None:
        from supervisor.simulation.servers.modbus_server import ModbusServer

        server, first = ModbusServer(devices), devices[0].link
        changes: dict[str, Any]
        if first.serial is None:
            host = self._loopback(first.host)
            changes = {"host": host, "port": server.listen(host, 0 if self._free_ports else first.port)}
            self._keep(server, devices)
        else:
            terminal = server.open_terminal()
            self._keep(server, devices)
            if not self._free_ports:
                terminal = self._link_terminal(devices[0].name, first.serial, terminal)
            changes = {"serial": replace(first.serial, device=terminal, parity="none")}
        for device in devices:
            device.link = replace(device.link, **changes)

    def _link_terminal(self, machine: str, port: SerialPort, terminal: str) -> str:
        path = Path(port.device)
        ours = path.is_symlink() and str(path.readlink()).startswith("/dev/pts/")
        if path.parent.resolve().is_relative_to("/dev") or (
            not ours and (path.is_symlink() or path.exists())
        ):
            raise InputError(
                f"{machine}: the simulator never touches {path}; set `serial` to a free path outside /dev, "
                "and it puts a pseudo-terminal there"
            )
        if port.parity != "none":
            raise InputError(
                f'{machine}: a pseudo-terminal has no parity; set parity = "none" to simulate it'
            )
        path.unlink(missing_ok=True)
        path.symlink_to(terminal)
        self._stack.callback(path.unlink, missing_ok=True)
        return port.device

    async def _serve_opcua(self, devices: Sequence[Device[OpcUaLink]]) -> None:
        from supervisor.links.certificates import fingerprint, own_identity
        from supervisor.links.secrets import read_secret
        from supervisor.simulation.servers.opcua_server import OpcUaServer

        access, url, identity = devices[0].link.access, urlsplit(devices[0].link.url), None
        if access.security != "none":
            if self._certificates is None:
                self._certificates = Path(self._stack.enter_context(TemporaryDirectory()))
            identity = await asyncio.to_thread(own_identity, self._certificates, "fms-simulator")
            access = replace(
                access, server_certificate=None, server_fingerprint=fingerprint(identity.certificate)
            )
        server = OpcUaServer(devices, identity, access.password and read_secret(access.password))
        host = self._loopback(url.hostname or "")
        port = server.listen(host, 0 if self._free_ports else url.port or 4840)
        self._keep(server, devices)
        served = url._replace(netloc=f"[{host}]:{port}" if ":" in host else f"{host}:{port}").geturl()
        for device in devices:
            device.link = replace(device.link, url=served, access=access)

    def _loopback(self, host: str) -> str:
        try:
            keep = not self._free_ports and ipaddress.ip_address(host).is_loopback
        except ValueError:
            keep = False
        return host if keep else "127.0.0.1"
