"""Everything before the event loop and after it: settings, the state directory, and the closing words."""

import asyncio
import signal
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import structlog

from supervisor.control.opening import as_last_read
from supervisor.control.state import Options
from supervisor.daemon.clock import monotonic
from supervisor.daemon.reloading import PlantFile
from supervisor.daemon.service import Launch, Service
from supervisor.daemon.settings import read_settings
from supervisor.journal.journal import JOURNAL_NAME, Journal
from supervisor.journal.lock import locked
from supervisor.journal.report import report
from supervisor.logs import configure_logging, flush_logs
from supervisor.model.errors import InputError
from supervisor.model.plant import Plant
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
        try:
            plant, refusal = plant_file.load(), None
        except InputError as error:
            if once:
                raise
            # A line must come back from a crash even while an export is half written.
            plant, refusal = _alone(plant_file, error), error
        if options.simulated and named_state_directory(state_dir) is None:
            state_dir = Path(stack.enter_context(TemporaryDirectory(prefix="fms-")))
        state_dir = state_directory(state_dir).absolute()
        if refusal and not (state_dir / JOURNAL_NAME).exists():
            raise refusal
        stack.enter_context(locked(state_dir))
        wanted = Launch(plant_file, state_dir, settings, options, once, held, monotonic())
        journal, stored = Journal.open(state_dir, simulated=options.simulated)
        stack.enter_context(closing(journal))
        if refusal:
            if (last := as_last_read(plant, stored)) is None:
                raise refusal
            plant = last
        log.info(f"line {plant.name} is starting; watch it with `fms status --state-dir {state_dir}`")
        service = Service(wanted, journal, stored)
        asyncio.run(service.run(plant, refusal))
        for number in (signal.SIGHUP, signal.SIGTERM):
            signal.signal(number, signal.SIG_IGN)
        for fault in service.faults:
            log.error(fault)
        made = _summary(report(state_dir, service.period)) if service.finished else None
        return made, service.faults


def _alone(plant_file: PlantFile, error: InputError) -> Plant:
    """The plant, if the fault lies only in the files that it names."""
    with suppress(InputError):
        if len((plant := plant_file.load(alone=True)).sources) > 1:
            return plant
    raise error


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
