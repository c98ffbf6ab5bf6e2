"""Everything before the event loop and after it: settings, the state directory, and the closing words."""

import asyncio
import signal
from contextlib import ExitStack, closing
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import structlog

from supervisor.control.state import Options
from supervisor.daemon.clock import monotonic
from supervisor.daemon.reloading import PlantFile
from supervisor.daemon.service import Launch, Service
from supervisor.daemon.settings import read_settings
from supervisor.journal.journal import Journal
from supervisor.journal.lock import locked
from supervisor.journal.report import report
from supervisor.logs import configure_logging, flush_logs
from supervisor.remote.locate import named_state_directory, state_directory

log = structlog.get_logger()


def launch(
    file: Path, state_dir: Path | None, options: Options, once: bool, held: bool
) -> tuple[str | None, list[str]]:
    """Run the daemon. Returns what `--once` made, and why the run failed if it did."""
    settings = read_settings()
    configure_logging(never_block=True)
    plant_file = PlantFile(file.absolute(), simulated=options.simulated)
    with ExitStack() as stack:
        stack.callback(flush_logs)
        plant = plant_file.load()
        if options.simulated and named_state_directory(state_dir) is None:
            state_dir = Path(stack.enter_context(TemporaryDirectory(prefix="fms-")))
        state_dir = state_directory(state_dir).absolute()
        stack.enter_context(locked(state_dir))
        wanted = Launch(plant_file, state_dir, settings, options, once, held, monotonic())
        journal, stored = Journal.open(state_dir, simulated=options.simulated)
        stack.enter_context(closing(journal))
        log.info(f"line {plant.name} is starting; watch it with `fms status --state-dir {state_dir}`")
        service = Service(wanted, journal, stored)
        asyncio.run(service.run(plant))
        for number in (signal.SIGHUP, signal.SIGTERM):
            signal.signal(number, signal.SIG_IGN)
        for fault in service.faults:
            log.error(fault)
        made = _summary(report(state_dir, service.period)) if service.finished else None
        return made, service.faults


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
