"""The five ways to make a lot on one line, over real protocols, under a daemon that is killed in each."""

import json
import signal
from collections import Counter

from tests.daemons import Daemon, eventually, fms
from tests.links.runs import modbus, opcua
from tests.peers.plc import free_port
from tests.plcs import write_toml
from tests.simulation.test_simulate_command import simulator

PIECES, CAVITIES = 38, 4
BITS = {"handshake": "bits", "counts": "pieces"}
PRESS = {"start": "coil 0", "busy": "discrete 0", "count": "input 0", "recipe": 0, "job": 1}
HELD = {tag: f"/Sealer/{tag}" for tag in ("start", "busy", "count", "recipe", "job")}


def line_file(folder):
    links = {
        "press": modbus(free_port(), numbering="from_0", start_on="edge", registers=PRESS, **BITS),
        "printer": modbus(free_port(), quantity=True),
        "cutter": opcua(free_port(), quantity=True),
        "sealer": opcua(free_port(), start_on="run", tags=HELD, **BITS),
        "packer": modbus(free_port(), numbering="from_0", registers={"count": "input 0"}, **BITS),
        "bench": {"manual": {}},
    }
    route = [{"at": name, "time": 2 if name == "packer" else 60, "per_cycle": CAVITIES} for name in links]
    document = {
        "time_unit": "1ms",
        "lot": "order",
        "machines": [{"name": name, **link} for name, link in links.items()],
        "products": [{"name": "cap", "route": route}],
        "orders": [{"id": "A", "product": "cap", "quantity": PIECES}],
    }
    return write_toml(folder / "line.toml", document)


def made(record):
    """Pieces, by machine."""
    pieces = Counter()
    for line in record.read_text().splitlines(keepends=True):
        if line.endswith("\n") and (event := json.loads(line))["event"] == "end":
            pieces[event["machine"]] += event["pieces"]
    return pieces


def test_each_way_makes_its_lot_to_the_piece_through_a_kill(tmp_path):
    file, record = line_file(tmp_path), tmp_path / "floor.jsonl"
    with simulator(file, "--stdin", "--record", record, "--fault", "packer:count=65525") as floor:
        checked = fms("check", file, "--connect").stdout
        assert "Every link works." in checked and "Guarantee: nothing is written" in checked
        with Daemon(file, tmp_path / "state", "--time-limit", 0.2) as daemon:

            def kill_when(condition):
                daemon.until(condition)
                daemon.kill()
                daemon.start()

            for machine in ("press", "printer", "sealer"):
                kill_when(lambda _, machine=machine: made(record)[machine] > CAVITIES)
            daemon.until(lambda status: status["machines"][4]["job"])
            lot = made(record)["sealer"]
            print("packer:make=2", file=floor.stdin, flush=True)
            daemon.until(lambda _: made(record)["packer"] == 2 * CAVITIES)
            daemon.kill()
            print(f"packer:make={lot // CAVITIES - 2}", file=floor.stdin, flush=True)
            eventually(lambda: made(record)["packer"] == lot)
            daemon.start()
            kill_when(lambda status: status["machines"][5]["job"])
            daemon.until()
            daemon.ask("confirm", machine="bench", job="1")
            daemon.until(lambda status: status["state"] == "finished")
            orders = json.loads(daemon.fms("order", "list", "--json").stdout)["orders"]
        floor.send_signal(signal.SIGINT)
        assert floor.wait() == 0
    assert made(record) == {"press": 40, "printer": PIECES, "cutter": PIECES, "sealer": lot, "packer": lot}
    assert [order["made"] for order in orders] == [lot]
    assert "in doubt" not in daemon.output
