"""A held line with simulated PLCs, whose page two operators can open."""

from contextlib import contextmanager
from dataclasses import dataclass

from supervisor.monitoring.access.operators import Operators
from tests.daemons import Daemon, eventually
from tests.monitoring.browser import TABLET
from tests.monitoring.clients import PASSWORD, credentials
from tests.monitoring.rig import free_port
from tests.plcs import RunningPlant, simulated_plant


@dataclass
class Floor:
    plant: RunningPlant
    daemon: Daemon
    operators: Operators
    scheme: str
    port: int

    def open(self, *pages):
        eventually(lambda: "the page is up" in self.daemon.output, lambda: self.daemon.output)
        for page, host in zip(pages, ("127.0.0.1", "localhost"), strict=False):
            page.open(self.port, *TABLET, origin=f"{self.scheme}://{host}")


@contextmanager
def floor(folder, text, *, faults=(), https=False):
    port, state_dir = free_port(), folder / "state"
    state_dir.mkdir()
    operators, env = Operators(state_dir), {"FMS_HTTP_ADDRESS": f"127.0.0.1:{port}"}
    for name in ("maria", "omar"):
        operators.add(name, PASSWORD)
    if https:
        made = credentials(folder, "page")
        env |= {"FMS_HTTP_CERTIFICATE": str(made.certificate_file), "FMS_HTTP_KEY": str(made.key_file)}
    with (
        simulated_plant(text, folder, faults=faults) as plant,
        Daemon(plant.file, state_dir, "--held", "--time-limit", 0.1, env=env) as daemon,
    ):
        yield Floor(plant, daemon, operators, "https" if https else "http", port)
