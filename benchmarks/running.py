"""The running daemon's speed and cost: python -m benchmarks.running CASE

pace      the ENIM line's makespan at the PLCs, against the plan
change    a maintenance change on 500 parts, from the request to "stored and in force"
dispatch  from a machine's `done` to the next command there
polled    dispatch alone and under 20 pages and a client that polls hard; and then idle memory
restart   from the start of the process, after kill -9, to the next start at a PLC
idle      CPU and memory of a daemon with nothing to make, with its children
status    `fms status`, from the shell
"""

import argparse
import os
import random
import socket
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from itertools import permutations, product
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from supervisor.model.ticks import MILLISECOND, SECOND
from tests.daemons import Daemon, eventually
from tests.plcs import ENIM, simulated_plant

MACHINES = 5


def shift(parts: int) -> str:
    """Twenty products on five machines, with windows from 100 s on. Changeovers put a proof out of reach."""
    rng = random.Random(parts)
    lines = ['time_unit = "5ms"']
    for j in range(MACHINES):
        link = (
            f'opcua = {{ url = "opc.tcp://127.0.0.1:{j + 1}", security = "none", tags = "ns=2;s={{tag}}" }}'
        )
        lines += ["[[machines]]", f'name = "m{j}"', link if j == 0 else ""]
        for _ in range(6):
            start = 20_000 + rng.randrange(parts * 15)
            lines += ["[[maintenance]]", f'machine = "m{j}"', f"start = {start}", f"end = {start + 150}"]
    for k in range(20):
        lines += [
            "[[products]]",
            f'name = "p{k}"',
            f"times = {[rng.randint(10, 99) for _ in range(MACHINES)]}",
        ]
        lines += ["[[orders]]", f'product = "p{k}"', f"quantity = {parts // 20}"]
    for j, (before, after) in product(range(MACHINES), permutations(range(20), 2)):
        lines += ["[[changeovers]]", f'machine = "m{j}"', f'from = "p{before}"', f'to = "p{after}"']
        lines += [f"time = {rng.randint(1, 20)}"]
    return "\n".join(lines)


def spread(values: Sequence[float], unit: str) -> str:
    p99 = statistics.quantiles(values, n=100, method="inclusive")[98]
    return (
        f"median {statistics.median(values):.3g} {unit}, 99th percentile {p99:.3g} {unit}, "
        f"worst {max(values):.3g} {unit} ({len(values)} samples)"
    )


def servers() -> dict[str, str]:
    with socket.create_server(("127.0.0.1", 0)) as one, socket.create_server(("127.0.0.1", 0)) as two:
        return {
            "FMS_OPCUA_ENDPOINT": f"opc.tcp://127.0.0.1:{one.getsockname()[1]}",
            "FMS_HTTP_ADDRESS": f"127.0.0.1:{two.getsockname()[1]}",
        }


@contextmanager
def line(folder: Path, text: str, *flags: object, **simulation: Any) -> Iterator[tuple[Any, Daemon]]:
    with (
        simulated_plant(text, folder, **simulation) as plant,
        Daemon(plant.file, folder / "state", *flags, env=servers()) as daemon,
    ):
        yield plant, daemon


def pace(folder: Path, _: argparse.Namespace) -> str:
    with line(folder, ENIM.read_text().replace('"1s"', '"500ms"'), "--once") as (plant, daemon):
        daemon.wait()
        plant.assert_made_once(3)
        seen = (max(op.end for op in plant.operations) - plant.operations[0].start) / SECOND
    return f"planned 10.5 s, {seen:.3f} s at the PLCs"


def change(folder: Path, options: argparse.Namespace) -> str:
    rng, took = random.Random(1), []
    with line(folder, shift(options.parts), "--time-limit", 2) as (_, daemon):
        daemon.until(lambda status: status["parts_done"] > 5)
        for _ in range(100):
            start, began = rng.randint(20, 100), time.perf_counter()
            added = daemon.ask("maintenance_add", machine="m2", start=f"+{start}s", end=f"+{start + 2}s")
            took.append((time.perf_counter() - began) * 1000)
            time.sleep(0.1)
            daemon.ask("maintenance_remove", id=added["id"])
    return f"{options.parts} parts: {spread(took, 'ms')}"


def dispatch(folder: Path, options: argparse.Namespace) -> str:
    delays, busy = _dispatch_delays(
        folder, options, dict.fromkeys(("subscribers", "pages"), options.watchers)
    )
    case = f"{options.parts} parts, {options.watchers} watchers, slow {options.slow}"
    return f"{case}: {spread(delays, 'ms')}; the planner used {busy:.0%} of a core"


def _dispatch_delays(
    folder: Path, options: argparse.Namespace, load: Mapping[str, int]
) -> tuple[list[float], float]:
    """Counts each end after which the machine's next part was already waiting, with no window near. Also
    gives the planner's share of a core."""
    commands: dict[tuple[int, int], int] = {}

    def listen(j: int, plc: Any) -> None:
        write = plc.write

        def noted(values: dict[str, int]) -> None:
            write(values)
            if values.get("command"):
                commands.setdefault((j, plc.inputs["job"]), time.monotonic_ns() // 1000)

        plc.write = noted

    slow = [f"m{j}:slow={options.slow}" for j in range(MACHINES)]
    with ExitStack() as stack:
        plant, first = stack.enter_context(
            line(folder, shift(options.parts), "--held", "--time-limit", 2, faults=slow)
        )
        # The line waits for its first search, but not for the long one that follows a restart.
        first.until(lambda status: status["time_zero"])
        first.stop()
        daemon = Daemon(plant.file, first.state_dir, "--time-limit", options.seconds, env=first.env)
        stack.enter_context(daemon)
        for j, plc in enumerate(plant.served.floor.plcs):
            plant.call(listen, j, plc)
        daemon.until()
        time.sleep(10)  # The children finish loading.
        stack.enter_context(_watchers(daemon, load))
        daemon.ask("resume")
        (worker,) = (pid for pid, command in daemon.children().items() if "planning" in command)
        used_s = _cpu_s(worker)
        time.sleep(options.seconds)
        busy = (_cpu_s(worker) - used_s) / options.seconds
        operations = [op for op in plant.operations if op.end]
    ended = {(op.machine, op.job): op.end for op in operations}
    delays, last = [], {}
    for op in operations:
        before, last[op.machine] = last.get(op.machine), op
        if before and ended.get((op.machine - 1, op.job), 0) < before.end - 50 * MILLISECOND:
            delays.append((commands[op.machine, op.job] - before.end) / MILLISECOND)
    return delays, busy


def polled(folder: Path, options: argparse.Namespace) -> str:
    def fresh(name: str) -> Path:
        (folder / name).mkdir()
        return folder / name

    load = {"pages": 20, "pollers": 1}
    alone, _ = _dispatch_delays(fresh("alone"), options, {})
    watched, _ = _dispatch_delays(fresh("watched"), options, load)
    return (
        f"{options.parts} parts\n  alone: {spread(alone, 'ms')}\n"
        f"  with 20 pages and a client that polls hard: {spread(watched, 'ms')}\n"
        f"  idle, after those have left: {_idle(fresh('idle'), 10, load)}"
    )


@contextmanager
def _watchers(daemon: Daemon, load: Mapping[str, int]) -> Iterator[None]:
    if not any(load.values()):
        yield
        return
    flags = {"opcua": daemon.env["FMS_OPCUA_ENDPOINT"], "http": daemon.env["FMS_HTTP_ADDRESS"], **load}
    # Real watchers sit at other PCs, so these take only the time that is left over.
    command = ["nice", "-n", "19", sys.executable, "-m", "benchmarks.watchers"]
    command += (f"--{flag}={value}" for flag, value in flags.items())
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as watchers:
        assert watchers.stdout is not None and watchers.stdout.readline().strip() == "ready"
        yield
        watchers.communicate()
    assert watchers.returncode == 0


def restart(folder: Path, options: argparse.Namespace) -> str:
    rng, took = random.Random(1), []
    with line(folder, shift(options.parts), "--time-limit", 1, counter=32_750) as (plant, daemon):
        daemon.until(lambda status: status["parts_done"])
        for _ in range(30):
            time.sleep(rng.random() * 0.5)
            daemon.kill()
            began = time.monotonic_ns() // 1000
            daemon.start()
            after = began + 200 * MILLISECOND  # A command of the dead daemon may still start.
            starts = eventually(lambda after=after: [op.start for op in plant.operations if op.start > after])
            took.append((starts[0] - began) / SECOND)
        assert not plant.violations and "in doubt" not in daemon.output
    return f"{options.parts} parts: {spread(took, 's')}"


def idle(folder: Path, options: argparse.Namespace) -> str:
    return _idle(folder, options.seconds, {})


def _idle(folder: Path, seconds: float, load_before: Mapping[str, int]) -> str:
    with line(folder, ENIM.read_text().replace('"1s"', '"50ms"')) as (_, daemon):
        daemon.until(lambda status: status["state"] == "finished")
        with _watchers(daemon, load_before):
            time.sleep(15)  # The children finish loading.
        family = [daemon.process.pid, *daemon.children()]
        before = sum(map(_cpu_s, family))
        time.sleep(seconds)
        share = (sum(map(_cpu_s, family)) - before) / seconds
        sizes = [int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * 4096 / 1e6 for pid in family]
    each = " + ".join(f"{size:.0f}" for size in sizes)
    return f"{share:.1%} of a core; {sum(sizes):.0f} MB resident (daemon and children: {each})"


def _cpu_s(pid: int) -> float:
    user, system = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def status(folder: Path, options: argparse.Namespace) -> str:
    took = []
    with line(folder, shift(options.parts), "--time-limit", 1) as (_, daemon):
        daemon.until(lambda status: status["parts_done"] > 5)
        for _ in range(20):
            began = time.perf_counter()
            daemon.fms("status").check_returncode()
            took.append(time.perf_counter() - began)
    return spread(took, "s")


def _stolen_s() -> float:
    """For how long the host of a virtual machine has kept its cores from it."""
    return int(Path("/proc/stat").read_text().split()[8]) / os.sysconf("SC_CLK_TCK")


def main() -> None:
    cases = {case.__name__: case for case in (pace, change, dispatch, polled, restart, idle, status)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("case", choices=cases)
    parser.add_argument("--parts", type=int, default=500)
    parser.add_argument("--watchers", type=int, default=0, help="OPC UA subscribers, and as many open pages")
    parser.add_argument("--slow", type=float, default=1.0, help="1.1 makes each end come unexpectedly")
    parser.add_argument("--seconds", type=float, default=60)
    options = parser.parse_args()
    began_s, stolen_s = time.monotonic(), _stolen_s()
    with TemporaryDirectory() as folder:
        result = cases[options.case](Path(folder), options)
    share = (_stolen_s() - stolen_s) / (time.monotonic() - began_s) / (os.cpu_count() or 1)
    print(f"{options.case}: {result}; steal time {share:.1%}")


if __name__ == "__main__":
    main()
