"""Everything before the event loop and after it: settings, the state directory, and the closing words."""

import asyncio
import signal
import time
from collections.abc import Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import structlog

from supervisor.control.records import Stored
from supervisor.control.site import Options
from supervisor.daemon.clock import monotonic
from supervisor.daemon.intake import Intake
from supervisor.daemon.reloading import first_offer
from supervisor.daemon.service import Launch, Service
from supervisor.daemon.settings import read_settings
from supervisor.files.plant.calendar import parse_at
from supervisor.journal.journal import JOURNAL_NAME, Journal
from supervisor.journal.lock import locked
from supervisor.journal.queries.report import report
from supervisor.logs import configure_logging, flush_logs
from supervisor.model.errors import InputError
from supervisor.model.plant import Plant
from supervisor.model.ticks import Instant
from supervisor.remote.locate import named_state_directory, state_directory
from supervisor.simulation.faults import read_fault
from supervisor.simulation.record import require_usable_record

log = structlog.get_logger()


def launch(
    file: Path,
    state_dir: Path | None,
    options: Options,
    once: bool,
    held: bool,
    *,
    at: str | None = None,
    record: Path | None = None,
    injected: Sequence[str] = (),
) -> tuple[str | None, list[str]]:
    """Run the daemon. Returns what `--once` made, and why the run failed if it did."""
    settings = read_settings()
    configure_logging(never_block=True)
    intake = Intake(file.absolute(), simulated=options.simulated)
    with ExitStack() as stack:
        stack.callback(flush_logs)
        if options.simulated and named_state_directory(state_dir) is None:
            state_dir = Path(stack.enter_context(TemporaryDirectory(prefix="fms-")))
        state_dir = state_directory(state_dir).absolute()
        if not (state_dir / JOURNAL_NAME).exists():
            # A bad file or flag leaves no directory behind.
            _start_of_clock(at, _first_plant(intake, Stored(), once)[0], Stored())
        stack.enter_context(locked(state_dir))
        locked_at = monotonic()
        journal, stored = Journal.open(state_dir, simulated=options.simulated)
        stack.enter_context(closing(journal))
        plant, faults, must_hold = _first_plant(intake, stored, once)
        held = held or must_hold
        start = _start_of_clock(at, plant, stored)
        require_usable_record(record, plant)
        for text in injected:
            read_fault(text, dict(zip(plant.line.position_of, plant.links, strict=True)))
        wanted = Launch(
            intake, state_dir, settings, options, once, held, locked_at, start, record, list(injected)
        )
        log.info(f"line {plant.name} is starting; watch it with `fms status --state-dir {state_dir}`")
        service = Service(wanted, journal, stored)
        asyncio.run(service.run(plant, faults))
        for number in (signal.SIGHUP, signal.SIGTERM):
            signal.signal(number, signal.SIG_IGN)
        for fault in service.faults:
            log.error(fault)
        made = _summary(report(state_dir, service.period)) if service.finished else None
        return made, service.faults


def _first_plant(intake: Intake, stored: Stored, once: bool) -> tuple[Plant, list[str], bool]:
    """Also gives the reasons why it is not what the files say, and whether the line must be held. A line must
    come back from a crash whatever they do."""
    if stored.period is None and intake.in_force:
        return intake.in_force.plant, [], False
    if not once:
        intake.recall(stored)
    while True:
        now = time.time_ns() // 1000 - stored.line.skew
        offer, _, faults, must_hold = first_offer(intake, stored, now, time.monotonic())
        if offer is not None:
            for doubt in (*offer.file.plant.doubts, *offer.plant.doubts):
                log.warning(doubt)
            return offer.plant, faults, must_hold
        if faults or not intake.unrested:
            raise InputError(*faults)
        log.info(f"{intake.unrested[0]} does not end in a line break, and is read once it has rested")
        while not intake.has_news(time.monotonic()):
            time.sleep(0.2)


def _start_of_clock(at: str | None, plant: Plant, stored: Stored) -> Instant | None:
    if at is None:
        return None
    if stored.period is not None:
        raise InputError(
            "--at: the simulation in this state directory has begun, and keeps its own clock; leave --at out "
            "to go on with it, or name a new --state-dir"
        )
    return parse_at(at, plant, time.time_ns() // 1000)


def _summary(figures: dict[str, Any]) -> str:
    planned, real = figures["planned"], figures["real"]
    if not real["parts"] or planned["makespan"] is None:
        return "There was nothing to make."
    bound = planned["lower_bound"]
    proof = "proven optimal" if bound == planned["makespan"] else f"lower bound {bound:.10g}"
    return (
        f"{real['parts']} {'part is' if real['parts'] == 1 else 'parts are'} made. "
        f"Planned makespan {planned['makespan']:.10g}, {proof}; achieved {real['makespan']:.2f}."
    )
