"""Follows the signals of a line while somebody cycles its machines by hand. It only reads."""

import asyncio
import time
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path

from supervisor.links.station import LinkError, Station
from supervisor.links.stations import open_stations
from supervisor.model.ticks import SECOND
from supervisor.model.wiring.links import PlcLink, Reading

_RETRY_S = 0.5
_RESTLESS = ("alive", "heartbeat")
"""These change in every reading."""


class Trace:
    """Puts one machine's readings into words."""

    def __init__(self, link: PlcLink) -> None:
        self._link = link
        self._last: dict[str, int] | None = None
        self._fault: str | None = None
        self._changed_at_s: dict[str, float] = {}
        self._rises = dict.fromkeys(link.tags, 0)
        self._shortest_s: dict[str, float] = {}
        self._counted = self._steps = self._least_step = 0

    def read(self, reading: Reading, at_s: float) -> str | None:
        """All values at first, and then those that changed."""
        hidden = {*_RESTLESS, *self._link.unread}
        values = {tag: getattr(reading, tag) for tag in self._link.tags if tag not in hidden}
        last, self._last, self._fault = self._last, values, None
        if last is None:
            return ", ".join(f"{tag} {value}" for tag, value in values.items())
        changes = [
            self._change(tag, last[tag], value, at_s) for tag, value in values.items() if value != last[tag]
        ]
        return ", ".join(changes) or None

    def lost(self, reason: str) -> str | None:
        known, self._fault, self._last, self._changed_at_s = self._fault, reason, None, {}
        return None if reason == known else f"the link is down: {reason}"

    def findings(self) -> Iterator[str]:
        """What the cycles that were seen say about the wiring."""
        tags, cycles = self._link.tags, self._rises.get("busy", 0)
        wiring = self._link.wiring
        if wiring is None:
            return
        if wiring.is_open_ended:
            yield from self._findings_of_a_count()
            return
        if not cycles and not self._counted:
            yield "no cycle was seen; if the machine ran, check the address of `busy`"
            return
        shortest = (
            f", for {self._shortest_s['busy']:.2f} s at the least" if "busy" in self._shortest_s else ""
        )
        yield f"`busy` rose {_times(cycles)}{shortest}"
        for tag, seen in (("done", self._rises.get("done")), ("count", self._counted)):
            if tag == "count" and wiring.counts_pieces and seen:
                yield f"`count` rose {_times(self._steps)}, by {seen} in all"
            elif tag in tags:
                yield f"`{tag}` rose {_times(seen)}" if seen else f"`{tag}` never rose; check its address"
        if self._counted > cycles + 1 and not wiring.counts_pieces:
            yield "`busy` is shorter than a poll, or `count` counts something other than parts"

    def _findings_of_a_count(self) -> Iterator[str]:
        if not self._steps:
            yield "`count` never rose; if the machine ran, check its address"
            return
        yield f"`count` rose {_times(self._steps)}, by {self._counted} in all"
        if self._least_step > 1 and self._link.counts == "cycles":
            remedy = 'if it counts pieces, write counts = "pieces"'
            yield f"`count` never rose by less than {self._least_step}; {remedy}"
        if "busy" in self._link.tags and not self._rises["busy"] and not (self._last or {}).get("busy"):
            yield "`busy` never rose; check its address"

    def _change(self, tag: str, old: int, new: int, at_s: float) -> str:
        since_s, self._changed_at_s[tag] = self._changed_at_s.get(tag), at_s
        if not self._link.is_bit(tag) or {old, new} != {0, 1}:
            if tag == "count" and new > old:
                self._least_step = min(self._least_step or new - old, new - old)
                self._counted, self._steps = self._counted + new - old, self._steps + 1
            return f"{tag} {old} -> {new}"
        self._rises[tag] += new
        if new or since_s is None:
            return f"{tag} {'rises' if new else 'falls'}"
        self._shortest_s[tag] = min(at_s - since_s, self._shortest_s.get(tag, at_s - since_s))
        return f"{tag} falls after {at_s - since_s:.2f} s"


def _times(count: int) -> str:
    return "once" if count == 1 else f"{count} times"


async def watch_links(
    links: Mapping[str, PlcLink], state_dir: Path, tell: Callable[[str, str], None], stop: asyncio.Event
) -> dict[str, Trace]:
    """`tell` gets a machine's name and its news, until `stop` is set."""
    traces = {name: Trace(link) for name, link in links.items()}
    stations = open_stations(list(links.values()), state_dir)

    async def follow(name: str, station: Station) -> None:
        while True:
            try:
                reading = await station.read()
                news = reading and traces[name].read(reading, time.monotonic())
                pause_s = links[name].poll / SECOND
            except LinkError as error:
                news, pause_s = traces[name].lost(str(error)), _RETRY_S
            if news:
                tell(name, news)
            await asyncio.sleep(pause_s)

    tasks = [asyncio.create_task(follow(*pair)) for pair in zip(links, stations, strict=True)]
    stopping = asyncio.create_task(stop.wait())
    try:
        done, _ = await asyncio.wait([*tasks, stopping], return_when=asyncio.FIRST_COMPLETED)
        done.pop().result()
    finally:
        for task in (*tasks, stopping):
            task.cancel()
        await asyncio.wait([*tasks, stopping])
        await asyncio.gather(*(station.close() for station in stations))
    return traces
