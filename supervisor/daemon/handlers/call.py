"""What every handler has at hand."""

import asyncio
import json
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias, TypeVar

from supervisor.control.core import Core
from supervisor.control.plan import ActivePlan, Proposal, ReplanInput
from supervisor.control.records import Answered
from supervisor.control.replanning.requests import Search
from supervisor.control.replanning.retiming import retime
from supervisor.control.replanning.searches import kept_in
from supervisor.daemon.runner import Runner
from supervisor.files.values.scope import Scope
from supervisor.model.errors import InputError
from supervisor.model.plant import Plant
from supervisor.model.ticks import Instant, to_datetime
from supervisor.planning.worker.client import PlannerError
from supervisor.remote.client import RefusedError

Answer: TypeAlias = dict[str, Any]
T = TypeVar("T")
_TRIAL_S, _TRIAL_PATIENCE_S = 1.0, 4.0


class Keyed(NamedTuple):
    key: str
    """The sender's idempotency key."""
    request: str
    """A digest of what came with it."""


@dataclass(frozen=True)
class Call:
    runner: Runner
    state_dir: Path
    by: str
    reload: Callable[[], Awaitable[str]]
    plant_with: Callable[[str | None], Plant]
    """What a reload would read, with this text in place of the plant file's. It is slow."""
    keyed: Keyed | None = None
    relayed: bool = False
    """Monitoring has sent it, for a program or for the page."""

    @property
    def core(self) -> Core:
        return self.runner.core

    @property
    def now(self) -> Instant:
        return self.runner.clock.now()

    def require_running(self) -> None:
        if self.core.site.stopping:
            raise RefusedError(
                "unavailable", "the daemon is stopping or taking a new line; try again in a moment"
            )

    def remember(self, outcome: Answer) -> None:
        """For a repeat of this request. It is committed with the records that were made just before."""
        if self.keyed:
            site, (key, request) = self.core.site, self.keyed
            site.outbox.save(Answered(self.by, key, self.now + site.skew, request, json.dumps(outcome)))

    async def change(self, make: Callable[[], Answer], *, even_unstored: bool = False) -> Answer:
        """Make a change, and return once it is stored. `make` gives the gist of the answer."""
        site = self.core.site
        self.require_running()
        if site.journal_fault and not even_unstored:
            raise RefusedError(
                "unavailable", f"nothing was changed: the journal cannot be written: {site.journal_fault}"
            )
        gist = make()
        self.remember({"gist": gist})
        self.runner.react()
        if fault := await self.runner.committer.flush():
            raise RefusedError(
                "unavailable",
                f"the change is in force, but is not stored yet ({fault}), and a restart before it is would "
                "undo it",
            )
        return gist

    async def plan_as_it_stands(self) -> ActivePlan:
        """The plan in force can be a minute behind a line that stands."""
        replanner, now = self.core.replanner, self.now
        return replanner.plan if replanner.is_true(now) else await self.retimed(replanner.observed(now))

    async def retimed(self, given: ReplanInput) -> ActivePlan:
        """In the order that it has."""
        return (await asyncio.to_thread(retime, replace(given, changed=False)))[0]

    async def trial(self, given: ReplanInput) -> ActivePlan:
        """The plan that a change would lead to. If the planner cannot be had, that without a search is true
        too."""
        (plan,) = await asyncio.to_thread(retime, given)
        if not plan.optimal or plan.problem.slots:
            with suppress(TimeoutError, PlannerError, InputError):
                kept = kept_in(plan, given.now + given.slack, given.settled)
                search = Search(plan.problem, plan.schedule, 0, "auto", _TRIAL_S, background=False, kept=kept)
                problem, whole = await asyncio.to_thread(search.problem)
                async with asyncio.timeout(_TRIAL_PATIENCE_S):
                    found = await self.runner.search_at_once(problem, _TRIAL_S)
                searched = replace(
                    given, before=plan.record, slots_before=plan.draft.slots, changed=False, rechoose=False
                )
                plans = await asyncio.to_thread(
                    retime, replace(searched, proposal=Proposal(plan, found, whole))
                )
                return plans[-1] if plans else plan
        return plan

    def clock(self, moment: Instant) -> str:
        site = self.core.site
        return to_datetime(moment + site.skew, site.plant.calendar.zone).isoformat(timespec="milliseconds")


def read(flag: str, parse: Callable[[], T]) -> T:
    try:
        return parse()
    except ValueError as error:
        raise InputError(f"{flag}: {error}") from None


def reason_in(call: Call, name: str | None) -> str | None:
    """As the plant file spells it."""
    return None if name is None else read("reason", lambda: Scope.of(call.core.site.plant).reasons.find(name))
