"""Starts the node-opcua PLC of plc.js."""

import json
import socket
import subprocess
import threading
from contextlib import contextmanager
from types import SimpleNamespace

from tests.peers import FOLDER, require
from tests.plcs import wait_until


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


@contextmanager
def node_plc(folder, times_ms, **options):
    """Gives `url`, `certificate`, `pki` and `events`, a list that grows."""
    port, events = free_port(), []
    argument = json.dumps({"port": port, "pki": str(folder / "pki"), "times": times_ms, **options})
    command = [require("node-opcua"), FOLDER / "plc.js", argument]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as node:

        def listen():
            for line in node.stdout:
                if line.startswith("PLC "):
                    events.append(json.loads(line[4:]))

        listener = threading.Thread(target=listen)
        listener.start()
        try:
            wait_until(lambda: events or node.poll() is not None, "node-opcua to start", 120)
            certificate = events.pop(0)["certificate"]
            yield SimpleNamespace(
                url=f"opc.tcp://127.0.0.1:{port}",
                certificate=certificate,
                pki=folder / "pki/server",
                events=events,
            )
        finally:
            node.kill()
            listener.join()
