"""How long the daemon takes to start, and each query to answer, with 400 days of history.

    python benchmarks/history.py [--days 400] [--parts-a-week 700]

The history is written through the journal, as the core's own records: three shifts a day on six machines,
with orders, serials, stops, scrap and commands. A real daemon then starts on it. Its start lasts until
it answers a command, and the page comes a little later. A query's time is the longest of three, over HTTP,
or of the whole `fms` command. Compile the planner first, with `python -m supervisor.planning.warm`.
"""

import argparse
import json
import os
import random
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path
from urllib.request import urlopen

from supervisor.control import records
from supervisor.journal.journal import JOURNAL_NAME, Journal
from supervisor.model.shop.calendar import Basis, DatedShift, Moment
from supervisor.model.shop.orders import Part
from supervisor.model.ticks import DAY, HOUR, MINUTE, Instant, to_instant
from supervisor.remote.client import NoDaemonError, ask

MACHINES = ("laser", "brake", "welder", "grinder", "paint", "pack")
PRODUCTS = tuple(f"DOOR-{width}" for width in range(400, 1600, 100))
SHIFTS = ("night", "early", "late")
REASONS = ("jam", "no material", "tool change", None)
SHIFT = 8 * HOUR
PARTS_AN_ORDER = 5
STOPS_A_MACHINE = 3
COMMANDS_A_SHIFT = 10
FMS = (sys.executable, "-m", "supervisor")


def plant_file() -> str:
    tables = ['timezone = "UTC"\ntime_unit = "1min"']
    tables += (f'[[machines]]\nname = "{name}"' for name in MACHINES)
    tables += (f'[[products]]\nname = "{name}"\ntimes = {[8] * len(MACHINES)}' for name in PRODUCTS)
    tables += (
        f'[[shifts]]\nname = "{name}"\nstart = "{8 * k:02}:00"\nend = "{8 * (k + 1) % 24:02}:00"'
        for k, name in enumerate(SHIFTS)
    )
    tables += (f'[[reasons]]\nname = "{name}"' for name in REASONS if name)
    tables += (f'[[orders]]\nid = "NEW-{name}"\nproduct = "{name}"\nquantity = 20' for name in PRODUCTS)
    return "\n".join(tables)


class Past:
    """Makes up one shift after another."""

    def __init__(self, parts_a_week: int) -> None:
        self.orders_a_shift = max(1, round(parts_a_week / 21 / PARTS_AN_ORDER))
        self.cycle = 5 * HOUR // (self.orders_a_shift * PARTS_AN_ORDER + len(MACHINES))
        self.parts = self.orders = self.stops = 0
        self.rng = random.Random(1)

    def shift(self, number: int, start: Instant) -> Iterator[records.AnyRecord]:
        dated = DatedShift(SHIFTS[(number - 1) % 3], start, start + SHIFT)
        parts = self.orders_a_shift * PARTS_AN_ORDER
        yield records.Period(number, start, dated, start, 5 * HOUR, 5 * HOUR, parts)
        for k in range(self.orders_a_shift):
            yield from self._order(number, start + k * PARTS_AN_ORDER * self.cycle)
        for machine in MACHINES:
            yield from self._time_of(machine, number, start, parts * self.cycle)
        for k in range(COMMANDS_A_SHIFT):
            yield records.Change(
                number, start + k * MINUTE, "ada", f"order WO-{self.orders} is now due later"
            )
        yield records.IssuedParts(self.parts, {name.lower(): self.parts for name in PRODUCTS})
        yield records.Retired()
        yield records.PeriodClosed(number, (), start + SHIFT, 400 * DAY)

    def _order(self, period: int, start: Instant) -> Iterator[records.AnyRecord]:
        self.orders += 1
        order, product, end = f"WO-{self.orders}", self.rng.choice(PRODUCTS), start
        for k in range(PARTS_AN_ORDER):
            self.parts += 1
            part = Part(f"{product}-{self.parts}", self.parts, product, order)
            yield records.PartsNamed((part,))
            yield records.SerialGiven(part.number, f"SN-{part.number:08}")
            for step, machine in enumerate(MACHINES, 1):
                end, ideal = start + (k + step) * self.cycle, self.cycle * 9 // 10
                yield records.OperationRecord(
                    part.number,
                    machine,
                    period,
                    end - self.cycle,
                    end,
                    ideal,
                    ideal,
                    True,
                    step=step,
                    recipe=1,
                )
                yield records.Produced(period, machine, product, 1, 0, ideal)
            is_scrap = self.rng.random() < 0.02
            if is_scrap:
                yield records.Ruled(part.number, period, end, "ada", "scrap", "pack", 6, 1, False, "jam")
            yield records.PartsClosed((part.number,), "scrapped" if is_scrap else "made", period, end)
            yield records.ProductionEvent("part_finished", end, order, product, part.id, 1)
        due = start + self.rng.randrange(DAY)
        yield records.Account(
            *(order, self.orders, product, PARTS_AN_ORDER, "command", period),
            begun=True,
            made_here=PARTS_AN_ORDER,
            due=records.Pinned(Moment(Basis.DATED, due), due),
            finished=(period, end),
        )

    def _time_of(
        self, machine: str, period: int, start: Instant, working: int
    ) -> Iterator[records.AnyRecord]:
        left = SHIFT - working
        for k in range(STOPS_A_MACHINE):
            self.stops += 1
            since, length = start + k * HOUR, self.rng.randrange(MINUTE, 20 * MINUTE)
            code, reason = self.rng.randrange(1, 30), self.rng.choice(REASONS)
            yield records.Stop(
                self.stops, machine, "fault", code, since, since + length, period, True, reason
            )
            yield records.Stopped(self.stops, period, length)
            yield records.Waited(period, machine, "fault", length)
            left -= length
        yield records.Waited(period, machine, "working", working)
        yield records.Waited(period, machine, "part", left // 2)
        yield records.Waited(period, machine, "buffer", left - left // 2)


def write_history(state_dir: Path, first_day: datetime, days: int, past: Past) -> None:
    journal, _ = Journal.open(state_dir, simulated=True)
    with closing(journal):
        stages = tuple(range(len(MACHINES)))
        journal.commit([records.LineRecord(MACHINES, stages, time_unit=MINUTE, zone="UTC")])
        for k in range(3 * days):
            journal.commit(list(past.shift(k + 1, to_instant(first_day) + k * SHIFT)))
        start = to_instant(first_day) + days * DAY
        journal.commit(
            [records.Period(3 * days + 1, start, DatedShift("night", start, start + SHIFT), start)]
        )


def fetch(url: str) -> bytes:
    with urlopen(url, timeout=60) as reply:
        return bytes(reply.read())


def wait_for(status: Callable[[], dict[str, object]], daemon: subprocess.Popen[bytes]) -> None:
    while daemon.poll() is None:
        with suppress(OSError, NoDaemonError):
            if "machines" in status():
                return
        time.sleep(0.02)
    sys.exit("the daemon has exited")


def seconds(action: Callable[[], object]) -> float:
    began = time.perf_counter()
    action()
    return time.perf_counter() - began


def queries(url: str, state_dir: Path, first: str, last: str) -> Iterator[tuple[str, Callable[[], object]]]:
    days = f"from={first}&to={last}"
    for path in (
        "/reports/summary",
        *(f"/reports/{name}?{days}" for name in ("summary", "summary.csv", "losses.csv")),
        "/reports?limit=1000",
        "/reports/2",
        "/stops?newest=true&machine=pack&limit=1000",
        f"/stops.csv?{days}",
        "/parts/SN-00000100",
        "/parts?order=WO-20",
        "/search?q=00000100",
        "/search?q=door",
        "/orders?state=planned",
    ):
        yield f"GET {path}", partial(fetch, f"{url}/api/v1{path}")
    for words in ("report", f"report --from {first} --to {last}", "stops", "part SN-00000100"):
        command = [*FMS, *words.split(), "--state-dir", str(state_dir)]
        yield f"fms {words}", partial(subprocess.run, command, check=True, stdout=subprocess.DEVNULL)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--days", type=int, default=400)
    parser.add_argument("--parts-a-week", type=int, default=700)
    options = parser.parse_args()
    today = datetime.now(UTC).replace(hour=0, minute=0, second=0, microsecond=0)
    first_day, past = today - timedelta(options.days), Past(options.parts_a_week)
    with tempfile.TemporaryDirectory() as folder, socket.create_server(("127.0.0.1", 0)) as probe:
        plant, state_dir, port = Path(folder, "line.toml"), Path(folder, "state"), probe.getsockname()[1]
        probe.close()
        plant.write_text(plant_file())
        state_dir.mkdir()
        write_history(state_dir, first_day, options.days, past)
        size = (state_dir / JOURNAL_NAME).stat().st_size / 1e6
        print(f"{past.parts:,} parts, {past.orders:,} orders and {past.stops:,} stops in {size:.0f} MB")
        url, settings = f"http://127.0.0.1:{port}", {"FMS_HTTP_ADDRESS": f"127.0.0.1:{port}"}
        command = [*FMS, "run", str(plant), "--simulate", "--state-dir", str(state_dir)]
        environment = os.environ | settings | {"FMS_OPCUA_ENDPOINT": "off", "FMS_LOG_LEVEL": "warning"}
        with subprocess.Popen(command, env=environment) as daemon:
            try:
                start = seconds(partial(wait_for, partial(ask, state_dir, "status"), daemon))
                page = seconds(partial(wait_for, lambda: json.loads(fetch(f"{url}/status")), daemon))
                print(f"{start:5.2f} s  until the daemon answers\n{start + page:5.2f} s  until the page does")
                for name, query in queries(url, state_dir, str(first_day.date()), str(today.date())):
                    print(f"{max(seconds(query) for _ in range(3)):5.2f} s  {name}", flush=True)
            finally:
                daemon.terminate()


if __name__ == "__main__":
    main()
