"""The pieces of a machine that only counts: what it has made, and which run they belong to.

It has no timers. The protocol's `counters` are a `Page`, which is stored with the tally that it gives.
So after a crash the counts go on from any page, however old.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

from supervisor.control.protocols.counts import (
    Rise,
    between,
    rise_between_readings,
    rise_over_a_break,
    unsigned,
)
from supervisor.control.protocols.interface import CHANGED, Intent, Job, Memory, Tally
from supervisor.model.wiring.signals import Signals, Wiring

_FAR = 1000
"""Cycles."""


class Page(NamedTuple):
    count: int  # type: ignore[assignment]
    scrap_count: int
    highest: int
    """The most that `count` has shown. It wraps no lower."""
    highest_scrap: int
    counted: int = 0
    """How far `count` has risen in the open run, or since the last one."""
    bad: int = 0
    """The same for `scrap_count`."""
    unsure: int = 0
    """In a doubt: how many more pieces the run may have made."""
    owner: int = 0
    """What the protocol keeps of the last run, to tell whose the counts after it are."""


@dataclass(slots=True)
class Ledger:
    wiring: Wiring
    page: Page | None
    """None before the first contact."""
    unbroken: bool = False
    """The link has held since the page's reading."""
    stride: int = 1
    """The most that `count` has risen between two readings."""

    @classmethod
    def of(cls, wiring: Wiring, memory: Memory) -> "Ledger":
        return cls(wiring, None if memory.counters is None else Page(*memory.counters))

    @property
    def counted(self) -> int:
        return self.page.counted if self.page else 0

    def read(self, signals: Signals, job: Job | None) -> str | None:
        """Says why, if it cannot tell what the open run has made."""
        page, unbroken = self.page, self.unbroken
        count = unsigned(signals.count, page.highest if page else 0)
        scrap = unsigned(signals.scrap_count, page.highest_scrap if page else 0)
        self.unbroken = True
        if page is None:
            self.page = Page(count, scrap, count, scrap)
            return None
        if job is not None:
            self.stride = max(self.stride, self.wiring.count_step(job.per_cycle))
        rise = self._rise(page.count, count, page.highest, unbroken=unbroken)
        if count > page.count and job is None:
            rise = Rise(count - page.count, count - page.count)  # The next run judges it.
        elif job and not unbroken and self.wiring.is_watched and self.is_far_beyond(job, rise.least):
            rise = Rise(0, rise.most)
        bad = self._rise(page.scrap_count, scrap, page.highest_scrap, unbroken=unbroken)
        if job and unbroken and count > page.count:
            self.stride = max(self.stride, rise.least)
        highest = max(page.highest, count), max(page.highest_scrap, scrap)
        self.page = Page(count, scrap, *highest, page.counted + rise.least, page.bad + bad.least, *page[-2:])
        if job is None or (rise.is_known and bad.is_known):
            return None
        when = "between two readings" if unbroken else "while nobody watched"
        if rise.is_known:
            return f"`scrap_count` went from {page.scrap_count} to {scrap} {when}, which may hide scrap"
        self.allow_for(job, None if rise.most is None else rise.most - rise.least)
        guess = "was reset" if count < page.count else "has counted other work"
        return f"`count` went from {page.count} to {count} {when}, as if it {guess} or was set by hand"

    def allow_for(self, job: Job, counts: int | None) -> None:
        """Notes that this many counts may be missing. None stands for the rest of the run."""
        assert self.page is not None
        if counts is None:
            unsure = max(job.pieces - self.tally(job).total, job.per_cycle, self.page.unsure)
        else:
            unsure = self.page.unsure + counts * self._pieces_a_count(job)
        self.page = self.page._replace(unsure=unsure)

    def tally(self, job: Job) -> Tally:
        if self.page is None:
            return Tally()
        each = self._pieces_a_count(job)
        total, good = self.page.counted * each, max(0, self.page.counted - self.page.bad) * each
        if total >= job.pieces:
            total -= -job.pieces % each  # The last cycle that the run needs is not full.
        return Tally(min(good, total), max(0, total - good))

    def is_complete(self, job: Job) -> bool:
        return self.tally(job).total >= job.pieces

    def is_far_beyond(self, job: Job, counts: int) -> bool:
        """Too many for a surplus: people have gone on to other work, or this is another counter."""
        return counts * self._pieces_a_count(job) > job.pieces + max(job.pieces, _FAR * job.per_cycle)

    def turn(self, owner: int) -> None:
        """What has been counted so far is accounted for."""
        self.page = self.page and self.page._replace(counted=0, bad=0, unsure=0, owner=owner)

    def memory(self, intent: Intent | None) -> Memory:
        """With what the intent has made by now."""
        is_another_protocols = intent is not None and intent.doubt == CHANGED
        if intent is None or self.page is None or is_another_protocols:
            return Memory(intent, self.page)
        if intent.started or intent.doubt:
            intent = replace(intent, tally=self.tally(intent.job))
        if intent.doubt:
            least, most = intent.tally.total, intent.tally.total + self.page.unsure
            intent = replace(intent, doubt=between(intent.doubt, least, most), at_most=most)
        return Memory(intent, self.page)

    def is_behind(self, memory: Memory, *, progress_due: bool) -> bool:
        """Whether to store the page now. One from before a wrap or a reset would be a doubt after a crash."""
        if self.page is None or self.page == memory.counters:
            return False
        if progress_due or memory.counters is None:
            return True
        stored = Page(*memory.counters)
        return self.page.count < stored.count or self.page.scrap_count < stored.scrap_count

    def _pieces_a_count(self, job: Job) -> int:
        return 1 if self.wiring.counts_pieces else job.per_cycle

    def _rise(self, before: int, now: int, highest: int, *, unbroken: bool) -> Rise:
        if unbroken:
            return rise_between_readings(before, now, highest, self.stride)
        return rise_over_a_break(before, now, highest)
