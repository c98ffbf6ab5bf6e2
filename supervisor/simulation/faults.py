"""The faults that the simulator can show, and how one is written: MACHINE:KIND[=VALUE][,OPTION...]."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from difflib import get_close_matches
from typing import Any, NamedTuple

from supervisor.model.errors import InputError
from supervisor.model.wiring.links import Link, ManualLink, ModbusLink, NoLink

NUMBER_TYPES = ("SByte", "Byte", "Int16", "UInt16", "Int32", "UInt32", "Int64", "UInt64", "Float", "Double")


def _number(least: float, most: float, *, whole: bool = False) -> Callable[[str], float]:
    def parse(text: str) -> float:
        try:
            value = int(text) if whole else float(text.removesuffix("s"))
        except ValueError:
            value = math.nan
        if not least <= value <= most:
            kind = "whole number" if whole else "number"
            raise ValueError(f"{text!r} is no {kind} from {least:g} to {most:g}")
        return value

    return parse


def _fault_code(text: str) -> float:
    if not (code := _number(-32768, 32767, whole=True)(text)):
        raise ValueError("0 means no fault; give another number")
    return code


def _type(text: str) -> str:
    if text not in NUMBER_TYPES:
        raise ValueError(f"{text!r} is no type of number; choose from {', '.join(NUMBER_TYPES)}")
    return text


class FaultKind(NamedTuple):
    protocol: str | None = None
    """Either modbus or opcua. None is both."""
    parse: Callable[[str], Any] | None = None
    default: Any = True
    tags: str = ""
    """The machine must have one of these."""


_seconds = _number(0, 86400 * 366)
KINDS = {
    "fault": FaultKind(None, _fault_code, 1),
    "abort": FaultKind(None, _fault_code, 1),
    "not-ready": FaultKind(),
    "cold-restart": FaultKind(),
    "slow": FaultKind(None, _number(0.01, 1000), 1.4),
    "slow-alive": FaultKind(tags="alive"),
    "frozen": FaultKind(),
    "off": FaultKind(),
    "silent": FaultKind(),
    "busy": FaultKind(),
    "late": FaultKind(None, _seconds, 1.5),
    "lost-reply": FaultKind(),
    "lost-write": FaultKind(),
    "clients": FaultKind(None, _number(0, 1000, whole=True), 1),
    "reject": FaultKind(None, _number(1, 10**6, whole=True), 1, "reject good scrap_count"),
    "reject-every": FaultKind(None, _number(1, 10**6, whole=True), 5, "reject good scrap_count"),
    "watchdog": FaultKind(None, _seconds, 1),
    "write-watchdog": FaultKind(None, _seconds, 1),
    "no-read-back": FaultKind(None, _number(0, 1, whole=True), 0, "start"),
    "level": FaultKind(tags="start"),
    "deaf": FaultKind(tags="start"),
    "self-start": FaultKind(tags="start"),
    "make": FaultKind(None, _number(1, 10**9, whole=True), 1, "count"),
    "short-busy": FaultKind(tags="busy"),
    "pulsed-done": FaultKind(None, _seconds, 0.01, "done"),
    "count": FaultKind(None, _number(0, 0xFFFF, whole=True), 0, "count"),
    "wrap": FaultKind(None, _number(1, 0xFFFF, whole=True), 99, "count"),
    "stale-id": FaultKind("modbus"),
    "shifted": FaultKind("modbus", _number(-100, 100, whole=True), 1),
    "swapped-words": FaultKind("modbus"),
    "single-writes": FaultKind("modbus"),
    "no-mask-write": FaultKind("modbus"),
    "echo": FaultKind("modbus"),
    "type": FaultKind("opcua", _type, "UInt32"),
    "max-nodes": FaultKind("opcua", _number(1, 1000, whole=True), 6),
    "pages": FaultKind("opcua", _number(1, 1000, whole=True), 3),
    "queued-writes": FaultKind("opcua", _seconds, 0.1),
    "slow-renewal": FaultKind("opcua", _seconds, 2.5),
    "no-ranges": FaultKind("opcua"),
    "no-discovery": FaultKind("opcua"),
    "download": FaultKind("opcua"),
    "other-address": FaultKind("opcua"),
    "clock": FaultKind("opcua", _number(-1e5, 1e5), -5),
    "reject-certificate": FaultKind("opcua"),
    "reject-uri": FaultKind("opcua"),
}
MOMENTARY = ("abort", "cold-restart", "download", "reject", "self-start", "make", "count")
"""Without `for` these are over at once. The others then last until they are ended."""
ON_COMMAND = ("lost-reply", "lost-write")
"""These wait for the next write that asks for a start, and spoil only that."""


@dataclass(frozen=True)
class Fault:
    machine: str
    kind: str
    value: Any = True
    job: int | None = None
    """It waits until the machine starts this job."""
    at_s: float = 0
    for_s: float | None = None
    ends: bool = False
    """This is the end of the fault, not its start."""


def read_fault(text: str, links: Mapping[str, Link | None]) -> Fault:
    """`links` are the line's, by machine."""
    try:
        fault = parse_fault(text)
        if fault.machine not in links:
            raise ValueError(f"there is no machine {fault.machine!r}; choose from {', '.join(links)}")
        _require_fit(fault, links[fault.machine] or ModbusLink())
    except ValueError as error:
        raise InputError(f"fault {text.strip()!r}: {error}") from None
    return fault


def _require_fit(fault: Fault, link: Link) -> None:
    if isinstance(link, ManualLink):
        raise ValueError(f"{fault.machine} is a manual station, and has no PLC that could fail")
    if isinstance(link, NoLink):
        raise ValueError(f"{fault.machine} does no work, and has no PLC that could fail")
    needed, tags = KINDS[fault.kind].protocol, KINDS[fault.kind].tags.split()
    if needed == ("opcua" if isinstance(link, ModbusLink) else "modbus"):
        raise ValueError(f"{fault.kind} needs a machine with a [machines.{needed}] table")
    if tags and set(tags).isdisjoint(link.tags):
        named = " or ".join(f"`{tag}`" for tag in tags)
        raise ValueError(f"{fault.kind} needs a machine with the tag {named}; map it in the plant file")
    if fault.kind == "make" and not (link.wiring and link.wiring.is_open_ended):
        raise ValueError('make needs a machine that is only watched, or has start_on = "run"; use self-start')
    if fault.kind == "pulsed-done" and (link.start_held or not link.start_on):
        raise ValueError('pulsed-done needs a machine with handshake = "bits" whose start is not held')


def parse_fault(text: str) -> Fault:
    machine, _, rest = text.strip().rpartition(":")
    (name, given, value), *options = (part.strip().partition("=") for part in rest.split(","))
    if not machine:
        raise ValueError("write it as MACHINE:KIND, such as assembly:silent,at=5,for=3")
    if (kind := KINDS.get(name)) is None:
        raise ValueError(
            f"there is no fault {name!r}; did you mean {get_close_matches(name, KINDS, 1, 0)[0]!r}?"
        )
    if given and kind.parse is None:
        raise ValueError(f"{name} takes no value")
    fault = Fault(machine, name, kind.parse(value) if given and kind.parse else kind.default)
    for key, _, value in options:
        if key == "job":
            fault = replace(fault, job=int(_number(1, 2**32, whole=True)(value)))
        elif key == "at":
            fault = replace(fault, at_s=_seconds(value))
        elif key == "for":
            fault = replace(fault, for_s=_seconds(value))
        elif key == "end":
            fault = replace(fault, ends=True)
        else:
            raise ValueError(
                f"there is no option {key!r}; choose from job=N, at=SECONDS, for=SECONDS and end"
            )
    return fault
