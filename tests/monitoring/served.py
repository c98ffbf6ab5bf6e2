"""A real daemon with its HTTP server, and a client that has a token."""

from contextlib import contextmanager, suppress
from dataclasses import dataclass

from supervisor.monitoring.access.operators import Operators
from tests.daemon.plants import written
from tests.daemons import Daemon, eventually
from tests.monitoring.rig import free_port, request


@dataclass
class Api:
    daemon: Daemon
    port: int
    token: str

    @property
    def url(self):
        return f"http://127.0.0.1:{self.port}/api/v1"

    def __call__(self, method, path, body=None, **headers):
        headers = {"Authorization": f"Bearer {self.token}"} | headers
        return request(self.port, f"/api/v1{path}", method, body, **headers)

    def get(self, path):
        """Without the token."""
        answer = request(self.port, f"/api/v1{path}")
        assert answer.code == 200, answer.text
        return answer.json

    def status(self):
        return request(self.port, "/status").json

    def until(self, condition=lambda status: status["time_zero"]):
        def met():
            assert self.daemon.process.poll() is None, self.daemon.output
            with suppress(ConnectionError):
                return "state" in (status := self.status()) and condition(status) and status

        return eventually(met, lambda: f"{self.daemon.status()}\n{self.daemon.output}")


@contextmanager
def served(folder, plant, *flags, env=None):
    state_dir, port = folder / "state", free_port()
    state_dir.mkdir()
    token = Operators(state_dir).add_token("erp")
    env = {"FMS_HTTP_ADDRESS": f"127.0.0.1:{port}", "FMS_OPCUA_ENDPOINT": "off"} | (env or {})
    with Daemon(written(folder, plant), state_dir, *flags, env=env) as daemon:
        api = Api(daemon, port, token)
        api.until(lambda status: status["state"] != "starting")
        yield api
