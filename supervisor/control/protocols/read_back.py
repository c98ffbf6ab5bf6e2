"""Sees whether a PLC shows what was written. A remote I/O may read an input where it writes an output."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from supervisor.control.protocols.refusals import SECOND_CHANCE
from supervisor.model.ticks import Instant, Ticks
from supervisor.model.wiring.links import Reading


class _Kind(NamedTuple):
    """A place that always reads 0 shows each write of 0, so those are proven apart from the others."""

    tag: str
    high: bool


@dataclass(slots=True)
class _Write:
    value: int
    shown: int = 0
    missed_since: Instant | None = None
    """When a reading first showed something else."""
    failed: bool = False


class ReadBack:
    """A kind of write that fails before it has ever read back has the wrong place, and stays failed.

    One that has read back before was overwritten, which may pass.
    """

    def __init__(self, patience: Ticks, speed: float) -> None:
        self._patience, self._second_chance = patience, round(SECOND_CHANCE * speed)
        self._awaited: dict[_Kind, _Write] = {}
        self._proven: set[_Kind] = set()

    def is_proven(self, tag: str) -> bool:
        return _Kind(tag, True) in self._proven

    def is_open(self, tag: str) -> bool:
        """A write of this tag has not read back yet, and there is reason to wait for it."""
        return any(
            kind.tag == tag and (write.missed_since is not None or (kind.high and kind not in self._proven))
            for kind, write in self._awaited.items()
        )

    def has_failed(self, tag: str) -> bool:
        return any(kind.tag == tag and write.failed for kind, write in self._awaited.items())

    def fault(self, *tags: str) -> str | None:
        """Cause and remedy, if one of these has failed."""
        for kind, write in self._awaited.items():
            if write.failed and kind.tag in tags:
                cause = f"`{kind.tag}` was written as {write.value}, but reads back as {write.shown}"
                if kind in self._proven:
                    return f"{cause}; see what else writes it, and which values the PLC allows"
                return (
                    f"{cause}, so nothing more starts here; check its address, or say in the link's table "
                    "`read_back` where the PLC shows it or that it cannot, and restart the supervisor"
                )
        return None

    def wrote(self, values: Mapping[str, int]) -> None:
        for tag, value in values.items():
            kind, opposite = _Kind(tag, bool(value)), _Kind(tag, not value)
            earlier = self._awaited.get(opposite)
            # A pulse that was missed may yet show, through a gateway that lags.
            if earlier and (earlier.missed_since is None or opposite in self._proven):
                del self._awaited[opposite]
            same = self._awaited.get(kind)
            if same is None or same.value != value:
                self._awaited[kind] = _Write(value)

    def read(self, reading: Reading, now: Instant) -> None:
        for kind, write in list(self._awaited.items()):
            if self._is_final(kind, write):
                continue
            write.shown = getattr(reading, kind.tag)
            if write.shown == write.value:
                del self._awaited[kind]
                if kind.high or self.is_proven(kind.tag):
                    self._proven.add(kind)
            elif kind == _Kind("start", True) and kind in self._proven:
                del self._awaited[kind]  # A watchdog has cleared it, which the handshake deals with.
            elif write.missed_since is None:
                write.missed_since = now
            elif write.failed and now - write.missed_since > self._second_chance:
                del self._awaited[kind]
            else:
                write.failed = now - write.missed_since >= self._patience

    def lose(self) -> None:
        """The link failed. The PLC may have restarted, so its next reading says nothing of a write."""
        self._awaited = {kind: write for kind, write in self._awaited.items() if self._is_final(kind, write)}

    def _is_final(self, kind: _Kind, write: _Write) -> bool:
        return write.failed and kind not in self._proven
