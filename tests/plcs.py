"""A simulated plant for a test, on free loopback ports, in a thread of the test's own process.

    with simulated_plant(ENIM, tmp_path, speed=4, faults=["assembly:silent,job=2,for=1"]) as plant:
        run_daemon(plant.file)
        plant.assert_made_once(3)

docs/simulator.md lists the faults. Operations are `SimulatedOperation`, in microseconds of time.monotonic().
"""

import asyncio
import json
import threading
import time
import tomllib
from collections import Counter
from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from supervisor.files.plant.load import load_plant
from supervisor.model.wiring.links import ModbusLink, TagMap
from supervisor.simulation.served import ServedPlant

ENIM = Path(__file__).parent.parent / "plant_config" / "enim.toml"


def wait_until(condition, what="the condition", seconds=60):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, f"waited {seconds} s for {what}"
        time.sleep(0.01)
    return found


class RunningPlant:
    file: Path
    """A plant file that points at these PLCs."""

    def __init__(self, served, loop):
        self.served, self._loop = served, loop

    def call(self, function, *arguments):
        """Run a function in the simulator's thread."""

        async def call():
            return function(*arguments)

        return asyncio.run_coroutine_threadsafe(call(), self._loop).result(60)

    @property
    def links(self):
        return self.served.links

    @property
    def operations(self):
        return self.call(lambda: [replace(operation) for operation in self.served.floor.operations])

    @property
    def moves(self):
        return self.call(lambda: [replace(move) for move in self.served.floor.moves])

    @property
    def violations(self):
        return self.call(list, self.served.floor.violations)

    def inject(self, fault):
        """Such as "assembly:cold-restart", "assembly:silent,for=2" or "assembly:silent,end"."""
        self.call(self.served.inject, fault)

    def tags(self, machine):
        return self.call(self.served.devices[machine].read)

    def update(self):
        """Take new products from the file."""
        self.call(self.served.floor.update, load_plant(self.file).line)

    def assert_made_once(self, parts):
        """So many parts had each of their operations finished exactly once, with no violation."""
        assert self.violations == []
        line, operations = self.served.floor.line, self.operations
        times = {product.recipe: product.times for product in line.products}
        jobs = {operation.job: operation.recipe for operation in operations}
        made = Counter((o.job, o.machine) for o in operations if o.end is not None and not o.aborted)
        assert made == {(job, j): 1 for job, recipe in jobs.items() for j, t in enumerate(times[recipe]) if t}
        assert len(jobs) == parts


@contextmanager
def simulated_plant(source, folder, *, speed=1.0, counter=0, faults=()):
    """`source` is a plant file or its text. The copy that points at the simulator is folder/plant.toml."""
    file = Path(folder) / "plant.toml"
    document = tomllib.loads(source if isinstance(source, str) else source.read_text(encoding="utf-8"))
    for key in {"orders_file", "maintenance_file", "routes_file"} & document.keys():
        document[key] = document[key] if isinstance(source, str) else str(source.parent / document[key])
    write_toml(file, document)
    plant = load_plant(file)
    served = ServedPlant(plant.line, plant.links, free_ports=True, speed=speed, counter=counter)
    started = Future()

    async def serve():
        try:
            async with served:
                for fault in faults:
                    served.inject(fault)
                stop = asyncio.Event()
                started.set_result((asyncio.get_running_loop(), stop))
                await stop.wait()
        except Exception as error:
            started.set_exception(error)

    thread = threading.Thread(target=lambda: asyncio.run(serve()), daemon=True)
    thread.start()
    loop, stop = started.result(60)
    try:
        for table, link in zip(
            (*document["machines"], *document.get("carriers", ())), served.links, strict=True
        ):
            _point_at(table, link)
        running = RunningPlant(served, loop)
        running.file = write_toml(file, document)
        yield running
    finally:
        loop.call_soon_threadsafe(stop.set)
        thread.join(60)


def _point_at(machine, link):
    if not isinstance(link, TagMap):
        return
    if not isinstance(link, ModbusLink):
        machine["opcua"]["url"] = link.url
        if link.access.server_fingerprint:
            machine["opcua"].pop("server_certificate", None)
            machine["opcua"]["server_fingerprint"] = link.access.server_fingerprint
    elif link.serial:
        machine["modbus"].update(serial=link.serial.device, parity="none")
    else:
        machine.setdefault("modbus", {}).update(host=link.host, port=link.port)


def write_toml(path, document):
    """Lists of tables become [[sections]], so that a test can append more."""
    sections = {k: v for k, v in document.items() if isinstance(v, list) and v and isinstance(v[0], dict)}
    lines = [f"{key} = {_toml(value)}" for key, value in document.items() if key not in sections]
    for name, tables in sections.items():
        for table in tables:
            lines += ["", f"[[{name}]]", *(f"{key} = {_toml(value)}" for key, value in table.items())]
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return path


def _toml(value):
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_toml(key)} = {_toml(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml, value)) + "]"
    return value.isoformat() if hasattr(value, "isoformat") else json.dumps(value, ensure_ascii=False)
