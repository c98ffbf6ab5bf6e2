"""The parts of `fms check` that are about links. Nothing here writes to a PLC."""

import asyncio
import signal
from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime
from pathlib import Path

from supervisor.cli.plant.columns import columns
from supervisor.links.commissioning import survey_links
from supervisor.links.guarantees import LEVEL_WARNING, guarantee, improvements
from supervisor.links.survey import Survey, TagRow
from supervisor.links.watching import Trace, watch_links
from supervisor.model.errors import InputError
from supervisor.model.text import printable
from supervisor.model.wiring.links import Link, ManualLink, ModbusLink, NoLink, OpcUaLink, PlcLink, TagMap
from supervisor.remote.locate import state_directory


def heading(link: Link | None) -> str:
    if link is None:
        return "no link, so it can be planned and simulated but not run"
    if isinstance(link, ManualLink):
        return "a manual station, whose operations end with `fms confirm`"
    if isinstance(link, NoLink):
        return "needs no link, since parts only lie or pass here"
    bits = _way_of_starting(link)
    if isinstance(link, ModbusLink):
        return f"Modbus {'RTU' if link.serial else 'TCP'} {link.describe()}{bits}"
    access, note = link.access, ""
    if access.security == "none" and access.user:
        note = " (others on the network can learn the password)"
    elif access.security != "none" and not (access.server_certificate or access.server_fingerprint):
        note = " (the server's certificate is not pinned yet)"
    return f"OPC UA {link.describe()}, security {access.security}{note}{bits}"


def _way_of_starting(link: PlcLink) -> str:
    if link.wiring and link.wiring.is_watched:
        return ", only watched"
    if link.start_on == "run":
        return ", bits with a start that is held for a whole lot"
    if "target" in link.tags:
        return ", told a source and a target"
    if "quantity" in link.tags:
        return ", told a quantity"
    if link.start_on:
        start = "held start" if link.start_held else "start"
        trigger = "an edge" if link.start_on == "edge" else "a level"
        return f", bits with a {start} on {trigger}"
    return ""


def warnings(links: Mapping[str, Link]) -> Iterator[str]:
    for name, link in links.items():
        if isinstance(link, TagMap) and link.start_on == "level":
            yield printable(f"Warning: {name}: {LEVEL_WARNING}.")


def survey(links: Mapping[str, Link], state_dir: Path | None) -> bool:
    """Prints what each PLC shows. True if every link works."""
    surveys = asyncio.run(survey_links(list(links.values()), _certificates(links.values(), state_dir)))
    for (name, link), found in zip(links.items(), surveys, strict=True):
        print("", *map(printable, _report(name, link, found)), sep="\n")
    failed = [name for name, found in zip(links, surveys, strict=True) if found.faults]
    print("", printable(f"Not ready: {', '.join(failed)}.") if failed else "Every link works.", sep="\n")
    return not failed


def watch(links: Mapping[str, Link], state_dir: Path | None) -> None:
    """Prints each change of a signal until Ctrl-C, and then what the cycles say about the wiring."""
    plcs: dict[str, PlcLink] = {name: link for name, link in links.items() if isinstance(link, TagMap)}
    if not plcs:
        raise InputError("--watch: no machine has a PLC; give one [machines.opcua] or [machines.modbus]")
    width = max(map(len, plcs))

    def tell(name: str, news: str) -> None:
        moment = datetime.now().astimezone().time().isoformat("milliseconds")
        print(printable(f"{moment}  {name:{width}}  {news}"), flush=True)

    async def until_stopped() -> dict[str, Trace]:
        stop = asyncio.Event()
        for number in (signal.SIGINT, signal.SIGTERM):
            asyncio.get_running_loop().add_signal_handler(number, stop.set)
        print("\nCycle a machine by hand. Nothing is written, and Ctrl-C ends this.", flush=True)
        return await watch_links(plcs, _certificates(plcs.values(), state_dir), tell, stop)

    traces = asyncio.run(until_stopped())
    print(
        "", *(printable(f"{name}: {line}") for name in traces for line in traces[name].findings()), sep="\n"
    )


def _certificates(links: Iterable[Link], state_dir: Path | None) -> Path:
    """Only a certificate needs the state directory, and a PC with several lines has no default."""
    needed = any(isinstance(link, OpcUaLink) and link.access.security != "none" for link in links)
    return state_directory(state_dir) if needed else Path()


def _report(name: str, link: Link, found: Survey) -> Iterator[str]:
    yield f"{name}: {heading(link)}"
    if not isinstance(link, TagMap):
        return
    facts = ["reachable" if found.reachable else "not reachable"]
    if found.alive is not None:
        facts.append("alive changes" if found.alive else "alive stands still")
    if found.round_trip_ms is not None:
        facts.append(f"round trip {found.round_trip_ms:.1f} ms")
    yield f"  {', '.join(facts)}"
    if found.rows:
        yield from columns(
            [("tag", "where", "type", "access", "value"), *(_cells(link, row) for row in found.rows)]
        )
    if link.wiring:
        yield f"  Guarantee: {guarantee(link.wiring)}."
        yield from (f"  Better: {improvement}." for improvement in improvements(link.wiring))
    yield from (f"  FAULT: {fault}" for fault in found.faults)


def _cells(link: PlcLink, row: TagRow) -> tuple[str, ...]:
    inverted, value = row.tag in link.inverted, "-" if row.value is None else str(row.value)
    if inverted and row.value is not None:
        value = f"{int(not row.value)} (the PLC has {row.value})"
    return row.tag, f"not {row.place}" if inverted else row.place, row.type or "-", row.access or "-", value
