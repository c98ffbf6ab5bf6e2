"""A simulated PLC on the real clock, with the faults that it shows just now."""

import asyncio
import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, Generic, Literal, TypeVar

from supervisor.model.ticks import SECOND, Ticks
from supervisor.model.wiring.links import ModbusLink, NotBcdError, OpcUaLink, Reading
from supervisor.simulation.faults import MOMENTARY, ON_COMMAND, Fault
from supervisor.simulation.plcs.bit_plc import BitPlc
from supervisor.simulation.plcs.plc import Plc

L_co = TypeVar("L_co", bound=ModbusLink | OpcUaLink, covariant=True)


def now() -> Ticks:
    return time.monotonic_ns() // 1000


class Device(Generic[L_co]):
    """A PLC that scans only when it is read or written, or an operation ends, and costs nothing between."""

    def __init__(self, name: str, plc: Plc, link: L_co, after_scan: Callable[[], None]) -> None:
        self.name, self.plc, self.link = name, plc, link
        self.faults: dict[str, Any] = {}
        self.on_fault: Callable[[str, bool], None] = lambda kind, begins: None
        """Tells its server, for the faults that are the server's."""
        self.was_asked = False
        self._after_scan = after_scan
        self._waiting: list[Fault] = []
        self._timers: list[asyncio.TimerHandle] = []
        self._end: tuple[Ticks, asyncio.TimerHandle] | None = None
        self._top = 9999 if "count" in link.bcd else 0xFFFF
        if isinstance(plc, BitPlc):
            plc.top, plc.count = self._top, plc.count % (self._top + 1)

    def read(self) -> Reading:
        self.scan()
        return self.plc.tags()

    def values(self) -> dict[str, int]:
        """Its mapped tags, as they are on the wire."""
        self._hear(write=False)
        reading, link = self.read(), self.link
        return {tag: link.coded(tag, getattr(reading, tag)) for tag in link.tags}

    def _hear(self, *, write: bool) -> None:
        self.was_asked = True
        if "frozen" not in self.faults:
            self.plc.hear(now(), write=write)

    def write(self, values: Mapping[str, int]) -> Literal["answer", "keep quiet"]:
        commanded = bool(values.get("command") or values.get("start"))
        if commanded:
            self._trigger(values.get("job", self.plc.next_job), on_command=True)
            if self.faults.pop("lost-write", False):
                return "keep quiet"
        self._hear(write=True)
        self.plc.write({tag: self._meant(tag, value) for tag, value in values.items()})
        self.scan()
        return "keep quiet" if commanded and self.faults.pop("lost-reply", False) else "answer"

    def _meant(self, tag: str, value: int) -> int:
        try:
            return self.link.meant(tag, value)
        except NotBcdError:
            return 0

    def write_later(self, seconds: float, values: Mapping[str, int]) -> None:
        loop = asyncio.get_running_loop()
        self._timers = [timer for timer in self._timers if timer.when() >= loop.time()]
        self._timers.append(loop.call_later(seconds, self.write, values))

    def scan(self) -> None:
        if "frozen" in self.faults:
            return
        self.plc.scan(now())
        ends_at = self.plc.ends_at
        if (self._end and self._end[0]) != ends_at:
            if self._end is not None:
                self._end[1].cancel()
            loop = asyncio.get_running_loop()
            self._end = None if ends_at is None else (ends_at, loop.call_at(ends_at / SECOND, self._time_up))
        self._after_scan()
        if self._waiting and self.plc.busy:
            self._trigger(self.plc.accepted_job, on_command=False)

    def _time_up(self) -> None:
        self._end = None
        self.scan()

    def _trigger(self, job: int, *, on_command: bool) -> None:
        due = [f for f in self._waiting if f.job == job and (f.kind in ON_COMMAND) == on_command]
        self._waiting = [fault for fault in self._waiting if fault not in due]
        for fault in due:
            if on_command:
                self.inject(replace(fault, job=None))
            else:
                # Not in the middle of the request that started the job.
                self._later(0, replace(fault, job=None))

    def inject(self, fault: Fault) -> None:
        if fault.job is not None:
            self._waiting.append(fault)
        elif fault.at_s:
            self._later(fault.at_s, replace(fault, at_s=0))
        elif not fault.ends:
            self.faults[fault.kind] = fault.value
            self._apply(fault.kind, begins=True)
            if fault.for_s is not None:
                self._later(fault.for_s, replace(fault, ends=True))
            elif fault.kind in MOMENTARY:
                self.inject(replace(fault, ends=True))
        elif self.faults.pop(fault.kind, None) is not None:
            self._apply(fault.kind, begins=False)

    def _later(self, seconds: float, fault: Fault) -> None:
        self._timers.append(asyncio.get_running_loop().call_later(seconds, self.inject, fault))

    def _apply(self, kind: str, *, begins: bool) -> None:
        plc, faults = self.plc, self.faults
        if kind == "cold-restart" and begins:
            plc.cold_restart(now())
        elif kind == "abort" and not begins:
            plc.abort(now())
        elif kind == "reject" and begins:
            plc.rejects_due = faults[kind]
        if code := faults.get("fault") or faults.get("abort"):
            plc.fault(code)
        else:
            plc.resume()
        plc.ready = "not-ready" not in faults
        plc.slowness = faults.get("slow", 1.0)
        plc.alive_every = 450_000 if "slow-alive" in faults else 0
        plc.reject_every = faults.get("reject-every", 0)
        watchdog_s = faults.get("write-watchdog", faults.get("watchdog"))
        plc.watchdog = None if watchdog_s is None else round(watchdog_s * SECOND)
        plc.reads_feed = "write-watchdog" not in faults
        if isinstance(plc, BitPlc):
            self._apply_habits(plc, kind if begins else None)
        self.on_fault(kind, begins)
        self.scan()

    def _apply_habits(self, plc: BitPlc, begun: str | None) -> None:
        faults = self.faults
        plc.level = plc.wiring.level or "level" in faults
        plc.deaf, plc.short_busy = "deaf" in faults, "short-busy" in faults
        plc.done_pulse = round(faults["pulsed-done"] * SECOND) if "pulsed-done" in faults else None
        plc.top = faults.get("wrap", self._top)
        plc.start_reads = None if "start" in dict(self.link.read_back) else faults.get("no-read-back")
        if begun == "count":
            plc.count = faults[begun] % (self._top + 1)
            plc.scrap_count = plc.scrap_count if faults[begun] else 0
        elif begun == "self-start":
            plc.press_start()
        elif begun == "make":
            plc.press_start(faults[begun])

    def close(self) -> None:
        for timer in self._timers:
            timer.cancel()
        if self._end is not None:
            self._end[1].cancel()
