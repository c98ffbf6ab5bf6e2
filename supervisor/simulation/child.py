"""The process that `process.simulated` starts. It ends when its standard input does."""

import asyncio
import signal
import sys
from collections.abc import Mapping
from contextlib import suppress

import structlog

from supervisor.logs import configure_logging
from supervisor.model.errors import InputError
from supervisor.simulation.pipe import packed, receive
from supervisor.simulation.record import recording
from supervisor.simulation.served import ServedPlant
from supervisor.simulation.setters import setters_at_work

_KEPT_VIOLATIONS = 1000


def _answer(message: object) -> None:
    sys.stdout.buffer.write(packed(message))
    sys.stdout.buffer.flush()


async def _serve() -> None:
    requests = asyncio.StreamReader()
    await asyncio.get_running_loop().connect_read_pipe(
        lambda: asyncio.StreamReaderProtocol(requests), sys.stdin
    )
    _, line, links, speed, record, faults, state_dir = await receive(requests)
    plant = ServedPlant(line, links, free_ports=True, speed=speed)
    violations: list[str] = []

    def keep_violation(event: str, facts: Mapping[str, object]) -> None:
        if event == "violation":
            structlog.get_logger().error("violation on the simulated floor", violation=facts["message"])
            violations.append(str(facts["message"]))
            del violations[_KEPT_VIOLATIONS:]

    with recording(plant, record, keep_violation):
        async with plant, setters_at_work(plant, state_dir, speed):
            for fault in faults:
                plant.inject(fault)
            _answer(plant.links)
            while True:
                request, *arguments = await receive(requests)
                if request == "update":
                    plant.floor.update(*arguments)
                elif request == "show":
                    plant.show(*arguments)
                _answer(violations if request == "violations" else None)


if __name__ == "__main__":
    for ignored in (signal.SIGINT, signal.SIGHUP):
        signal.signal(ignored, signal.SIG_IGN)
    configure_logging()
    with suppress(EOFError, BrokenPipeError):
        try:
            asyncio.run(_serve())
        except InputError as error:
            _answer(error)
