"""Memory and journal size over many shifts: python -m benchmarks.endurance

The real core and a real journal file run three shifts a day in virtual time, on the simulated floor.
"""

import argparse
import gc
from pathlib import Path
from tempfile import TemporaryDirectory

from supervisor.control.maintenance.stated import FromNow
from supervisor.journal.journal import JOURNAL_NAME
from supervisor.model.ticks import SECOND
from supervisor.simulation.shop.floor import Floor
from tests.control.bench import Bench

PLANT = """
timezone = "Europe/Paris"
time_unit = "20ms"
machines = [{ name = "cut", buffer = 2 }, { name = "edge" }, { name = "pack" }]
products = [{ name = "pane", times = [2, 3, 1] }]
orders = [{ product = "pane", quantity = 20 }]
maintenance = [{ machine = "edge", start = "12:00", end = "12:30" }]
shifts = [
    { name = "early", start = "06:00", end = "14:00" },
    { name = "late", start = "14:00", end = "22:00" },
    { name = "night", start = "22:00", end = "06:00" },
]
"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shifts", type=int, default=1000)
    count = parser.parse_args().shifts
    print(
        "| Shifts | Parts | Resident, MB | Python objects | Journal, kB | Its WAL, kB |\n"
        + "| --- " * 6
        + "|"
    )
    with TemporaryDirectory() as folder:
        line, journal = Bench(Path(folder), PLANT), Path(folder) / JOURNAL_NAME
        for number in range(1, count + 1):
            line.add_window("pack", (FromNow(0), FromNow(SECOND // 5)))
            line.finish()
            # What the bench itself remembers is not the daemon's memory.
            plcs, line.told, line.floor = line.floor.plcs, [], Floor(line.plant.line)
            for old, new in zip(plcs, line.floor.plcs, strict=True):
                new.accepted, new.done, new.accepted_job = old.accepted, old.done, old.accepted_job
            if number % (count // 5) == 0:
                gc.collect()
                resident = int(Path("/proc/self/statm").read_text().split()[1]) * 4096 / 1e6
                sizes = " | ".join(
                    f"{Path(f'{journal}{end}').stat().st_size // 1000:,}" for end in ("", "-wal")
                )
                parts = line.core.dispatcher.totals["parts"]
                print(f"| {number:,} | {parts:,} | {resident:.1f} | {len(gc.get_objects()):,} | {sizes} |")
            line.now = line.core.site.period.shift.end
            line.step()
        line.journal.close()


if __name__ == "__main__":
    main()
