"""How long a maintenance change holds the control loop of the largest line: python -m benchmarks.loop

A real daemon runs a simulated line, and times every callback of its event loop. That includes any wait for
the interpreter while another thread retimes. Exits 1 past 20 ms, or if a link was lost.
"""

import argparse
import asyncio
import gc
import random
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.daemons import Daemon

TARGET_MS = 20
_NOTED_S = 0.001


def plant(machines: int, parts: int, width: int) -> str:
    rng, lines = random.Random(1), []
    for machine in range(machines):
        lines += ["[[machines]]", f'name = "m{machine}"', f'stage = "s{machine // width}"']
        lines += ["buffer = 3"] * (machine < machines - width)
    for product in range(20):
        times = [rng.randint(2, 6) for _ in range(machines)]
        lines += ["[[products]]", f'name = "p{product}"', f"times = {times}"]
        lines += ["[[orders]]", f'product = "p{product}"', f"quantity = {parts // 20}"]
    lines += ["[[changeovers]]", 'machine = "*"', 'from = "*"', 'to = "*"', "time = 1"]
    return "\n".join([*lines, "[[maintenance]]", 'machine = "*"', 'start = "03:00"', 'end = "03:01"'])


def probed_daemon(notes: Path) -> None:
    """`fms`, which notes each callback that is not over at once: when it began, how long it took, its CPU."""
    from supervisor.cli.main import main

    run, stream = asyncio.Handle._run, notes.open("a", buffering=1)

    def note(began: tuple[float, float], what: object) -> None:
        if (took := time.monotonic() - began[0]) > _NOTED_S:
            print(began[0], took, time.thread_time() - began[1], repr(what)[:160], file=stream)

    def timed(handle: asyncio.Handle) -> None:
        began, callback = (time.monotonic(), time.thread_time()), handle._callback
        run(handle)
        note(began, getattr(callback, "__self__", callback))

    def collecting(phase: str, facts: dict[str, int]) -> None:
        if phase == "start":
            collections.append((time.monotonic(), time.thread_time()))
        else:
            note(collections.pop(), f"garbage collection {facts}")

    collections: list[tuple[float, float]] = []
    asyncio.Handle._run = timed
    gc.callbacks.append(collecting)
    main()


def measure(folder: Path, options: argparse.Namespace) -> bool:
    file, notes = folder / "line.toml", folder / "notes"
    file.write_text(plant(options.machines, options.parts, options.width))
    command = (sys.executable, "-m", "benchmarks.loop", "--probe", str(notes))
    env = {"FMS_OPCUA_ENDPOINT": "off", "FMS_HTTP_ADDRESS": options.http}
    with Daemon(file, folder / "state", "--simulate", "--time-limit", 2, command=command, env=env) as daemon:
        daemon.until(lambda status: status["machines"][2 * options.width]["job"])
        began, answers = time.monotonic(), []
        for change in range(options.changes):
            asked = time.monotonic()
            daemon.ask("maintenance_add", machine=f"m{change}", start="+10min", end="+12min")
            answers.append(time.monotonic() - asked)
            time.sleep(2)
        lost = daemon.output.count("the link is down")
    rows = [row.split(" ", 3) for row in notes.read_text().splitlines()]
    holds = sorted((float(took), float(cpu), what) for at, took, cpu, what in rows if float(at) > began)
    took, cpu, what = holds[-1] if holds else (_NOTED_S, 0, "")
    print(
        f"{options.machines} machines in stages of {options.width}, {options.parts:,} parts, "
        f"{options.changes} changes: the loop was held for {took * 1000:.1f} ms at most "
        f"({cpu * 1000:.1f} ms of it CPU); {lost} links lost; "
        f"the new plan came after {max(answers):.1f} s at most"
    )
    if options.verbose:
        for took_s, cpu_s, what in sorted(holds, key=lambda hold: hold[1])[-5:] + holds[-5:]:
            print(f"{took_s * 1000:.1f} ms, {cpu_s * 1000:.1f} ms CPU: {what}")
    return took * 1000 < TARGET_MS and not lost


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--machines", type=int, default=40)
    parser.add_argument("--width", type=int, default=1, help="machines in a stage")
    parser.add_argument("--parts", type=int, default=10_000)
    parser.add_argument("--changes", type=int, default=10)
    parser.add_argument("--http", default="127.0.0.1:18484", help="where the page is served, or off")
    parser.add_argument("--verbose", action="store_true", help="name the longest callbacks")
    with TemporaryDirectory() as folder:
        return int(not measure(Path(folder), parser.parse_args()))


if __name__ == "__main__":
    if sys.argv[1:2] == ["--probe"]:
        _, notes_file, *sys.argv[1:] = sys.argv[1:]
        probed_daemon(Path(notes_file))
    else:
        sys.exit(main())
