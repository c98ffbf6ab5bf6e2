"""How soon a link that dies in silence shows in status, and how soon work resumes when it is back.

    python -m benchmarks.link_loss [--rounds 5]

A real daemon drives a one-machine line of 50 ms operations, with the default poll and timeout. Outages vary
in length, so that the link returns at any point of the daemon's cycle of attempts. Exits 1 past 3 s.
"""

import argparse
import random
import statistics
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.daemons import Daemon
from tests.plcs import simulated_plant, wait_until

TARGET_S = 3
UNWATCHED = {"FMS_OPCUA_ENDPOINT": "off", "FMS_HTTP_ADDRESS": "off"}
LINKS = {
    "OPC UA": 'opcua = { url = "opc.tcp://127.0.0.1:4840", security = "none" }',
    "OPC UA, encrypted": 'opcua = { url = "opc.tcp://127.0.0.1:4840", security = "Basic256Sha256" }',
    "Modbus TCP": 'modbus = { host = "127.0.0.1" }',
    "Modbus RTU": 'modbus = { serial = "bus" }',
}
PLANT = """
name = "link-loss"
machines = [{{ name = "press", {link} }}]
products = [{{ name = "lid", times = [0.05] }}]
orders = [{{ product = "lid", quantity = 2000 }}]
"""


def measure(link: str, rounds: int) -> dict[str, list[tuple[float, float]]]:
    """By fault: the seconds until status says down, and from the return until the next start."""
    rng = random.Random(1)
    results: dict[str, list[tuple[float, float]]] = {}
    with (
        TemporaryDirectory() as folder,
        simulated_plant(PLANT.format(link=link), folder) as plant,
        Daemon(plant.file, Path(folder, "state"), env=UNWATCHED) as daemon,
    ):
        wait_until(lambda: plant.operations)
        for fault in ("silent", "frozen"):
            results[fault] = []
            for _ in range(rounds):
                time.sleep(rng.uniform(0.1, 0.3))
                plant.inject(f"press:{fault}")
                lost = time.monotonic()
                daemon.until(lambda status: status["machines"][0]["link"] == "down")
                shown = time.monotonic() - lost
                time.sleep(rng.uniform(0, 1.5))
                plant.inject(f"press:{fault},end")
                back, before = time.monotonic(), len(plant.operations)
                started = wait_until(lambda before=before: plant.operations[before:])[0].start / 1e6
                results[fault].append((shown, started - back))
        assert not plant.violations, plant.violations
    return results


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--link", choices=LINKS, action="append")
    arguments = parser.parse_args()
    print("| Link | Fault | Shown, median (worst) | Resumed, median (worst) |\n| --- | --- | --- | --- |")
    worst = 0.0
    for name in arguments.link or LINKS:
        for fault, rounds in measure(LINKS[name], arguments.rounds).items():
            cells = [f"{statistics.median(s):.2f} s ({max(s):.2f})" for s in zip(*rounds, strict=True)]
            print(f"| {name} | {fault} | {' | '.join(cells)} |", flush=True)
            worst = max(worst, *map(max, rounds))
    sys.exit(worst > TARGET_S)


if __name__ == "__main__":
    main()
