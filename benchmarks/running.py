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
REST_S = 15
"""By then a daemon's children have finished loading."""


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


def percentile(values: Sequence[float], nth: int) -> float:
    return statistics.quantiles(values, n=100, method="inclusive")[nth - 1]


def spread(values: Sequence[float], unit: str) -> str:
    p99 = percentile(values, 99)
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
    load = dict.fromkeys(("subscribers", "pages"), options.watchers)
    delays, busy = dispatch_delays(folder, options.parts, options.seconds, options.slow, load)
    case = f"{options.parts} parts, {options.watchers} watchers, slow {options.slow}"
    return f"{case}: {spread(delays, 'ms')}; its children used {busy:.0%} of a core"


def dispatch_delays(
    folder: Path, parts: int, seconds: float, slow: float, load: Mapping[str, int]
) -> tuple[list[float], float]:
    """Counts each end after which the machine's next part was already waiting, with no window near. Also
    gives the share of a core that the planner and the daemon's other children have used."""
    commands: dict[tuple[int, int], int] = {}

    def listen(j: int, plc: Any) -> None:
        write = plc.write

        def noted(values: dict[str, int]) -> None:
            write(values)
            if values.get("command"):
                commands.setdefault((j, plc.inputs["job"]), time.monotonic_ns() // 1000)

        plc.write = noted

    faults = [f"m{j}:slow={slow}" for j in range(MACHINES)]
    with ExitStack() as stack:
        plant, first = stack.enter_context(
            line(folder, shift(parts), "--held", "--time-limit", 1, faults=faults)
        )
        # The line waits for its first search, but not for the long one that follows a restart.
        first.until(lambda status: status["time_zero"])
        first.stop()
        daemon = Daemon(plant.file, first.state_dir, "--time-limit", seconds, env=first.env)
        stack.enter_context(daemon)
        for j, plc in enumerate(plant.served.floor.plcs):
            plant.call(listen, j, plc)
        daemon.until()
        time.sleep(5)  # The children finish loading.
        stack.enter_context(_watchers(daemon, load))
        daemon.ask("resume")
        busy = _share_of_a_core(family(daemon.process.pid)[1:], seconds)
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
    alone, _ = dispatch_delays(fresh("alone"), options.parts, options.seconds, options.slow, {})
    watched, _ = dispatch_delays(fresh("watched"), options.parts, options.seconds, options.slow, load)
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
    with at_rest(folder, load_before) as processes:
        share = _share_of_a_core(processes, seconds)
        sizes = [megabytes(pid, "Rss") for pid in processes]
    each = " + ".join(f"{size:.0f}" for size in sizes)
    return f"{share:.1%} of a core; {sum(sizes):.0f} MB resident (daemon and children: {each})"


@contextmanager
def at_rest(folder: Path, load_before: Mapping[str, int]) -> Iterator[list[int]]:
    """The processes of a daemon that has made its orders."""
    with line(folder, ENIM.read_text().replace('"1s"', '"50ms"')) as (_, daemon):
        daemon.until(lambda status: status["state"] == "finished")
        with _watchers(daemon, load_before):
            time.sleep(REST_S)
        yield family(daemon.process.pid)


def family(pid: int) -> list[int]:
    """A process, and then all that descend from it."""
    found = [pid]
    for children in Path(f"/proc/{pid}/task").glob("*/children"):
        for child in children.read_text().split():
            found += family(int(child))
    return found


def megabytes(pid: int, kind: str) -> float:
    """`Rss` counts a shared page in each process, and `Pss` shares it out."""
    words = Path(f"/proc/{pid}/smaps_rollup").read_text().split()
    return int(words[words.index(f"{kind}:") + 1]) * 1024 / 1e6


def _share_of_a_core(processes: Sequence[int], seconds: float) -> float:
    """Of those that last so long."""
    before = {pid: _cpu_s(pid) for pid in processes}
    time.sleep(seconds)
    lasting = (pid for pid in processes if Path(f"/proc/{pid}").exists())
    return sum(_cpu_s(pid) - before[pid] for pid in lasting) / seconds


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


@contextmanager
def steal_time() -> Iterator[None]:
    """Prints the share of its cores that the host of a virtual machine has kept from it meanwhile."""

    def stolen_s() -> float:
        return int(Path("/proc/stat").read_text().split()[8]) / os.sysconf("SC_CLK_TCK")

    began_s, before_s = time.monotonic(), stolen_s()
    yield
    share = (stolen_s() - before_s) / (time.monotonic() - began_s) / (os.cpu_count() or 1)
    print(f"steal time {share:.1%}")


def main() -> None:
    cases = {case.__name__: case for case in (pace, change, dispatch, polled, restart, idle, status)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("case", choices=cases)
    parser.add_argument("--parts", type=int, default=500)
    parser.add_argument("--watchers", type=int, default=0, help="OPC UA subscribers, and as many open pages")
    parser.add_argument("--slow", type=float, default=1.0, help="1.1 makes each end come unexpectedly")
    parser.add_argument("--seconds", type=float, default=60)
    options = parser.parse_args()
    with steal_time(), TemporaryDirectory() as folder:
        print(f"{options.case}: {cases[options.case](Path(folder), options)}")


if __name__ == "__main__":
    main()
