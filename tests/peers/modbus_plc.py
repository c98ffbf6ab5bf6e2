"""A PLC on pyModbusTCP, with a handshake program of its own, so that it shares no code with the product."""

import threading
import time
from contextlib import contextmanager
from types import SimpleNamespace

from pyModbusTCP.server import DataBank, ModbusServer

from tests.peers.plc import free_port


def _program(bank, times_ms, events, stop, first, low_first):
    heartbeat, beat_at, ends_at = 0, float("-inf"), 0
    accepted = done = state = alive = recipe = 0
    words = [0, 0]
    while not stop.wait(0.005):
        now = time.monotonic()
        *job, wanted, command, beat = bank.get_holding_registers(first, 5)
        alive = alive % 32767 + 1
        if beat != heartbeat:
            heartbeat, beat_at = beat, now
        event = None
        if state == 1 and now >= ends_at:
            event, done, state = "end", accepted, 0
        elif state == 0 and command == accepted % 32767 + 1 and any(job) and wanted and now - beat_at < 3:
            event, accepted, words, recipe, state = "start", command, job, wanted, 1
            ends_at = now + times_ms[recipe] / 1000
        if event:
            high, low = reversed(words) if low_first else words
            events.append({"event": event, "job": high * 65536 + low, "recipe": recipe})
        bank.set_holding_registers(first + 10, [accepted, done, state, 0, alive, *words, recipe])


@contextmanager
def modbus_plc(times_ms, *, first=0, low_first=False):
    """Gives `port` and `events`, a list that grows. Like most PLCs it has registers all around its tags."""
    port, bank, events, stop = free_port(), DataBank(), [], threading.Event()
    server = ModbusServer("127.0.0.1", port, no_block=True, data_bank=bank)
    program = threading.Thread(target=_program, args=(bank, times_ms, events, stop, first, low_first))
    server.start()
    program.start()
    try:
        yield SimpleNamespace(port=port, events=events)
    finally:
        stop.set()
        program.join()
        server.stop()
