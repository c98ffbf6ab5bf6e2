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


def _bit_program(bank, times_ms, events, stop):
    """Coil 3 starts it on an edge. Its count is about to wrap, and it rejects every fifth part."""
    was_high, running, ends_at, count = False, None, 0, 65532
    bank.set_input_registers(0, [count])
    while not stop.wait(0.005):
        now, (high,) = time.monotonic(), bank.get_coils(3)
        if running and now >= ends_at:
            count = (count + 1) % 65536
            scrap = count % 5 == 4
            events.append(running | {"event": "reject" if scrap else "end"})
            # Two tables, which a client can catch between the two changes.
            bank.set_discrete_inputs(0, [False, scrap])
            bank.set_input_registers(0, [count])
            running = None
        elif high and not was_high and not running:
            recipe, *job = bank.get_holding_registers(0, 3)
            running, ends_at = (
                {"job": job[0] * 65536 + job[1], "recipe": recipe},
                now + times_ms[recipe] / 1000,
            )
            events.append(running | {"event": "start"})
            bank.set_discrete_inputs(0, [True, False])
        was_high = high


@contextmanager
def modbus_plc(times_ms, *, first=0, low_first=False, bits=False):
    """Gives `port`, `bank` and `events`, a list that grows. Like most PLCs it has registers to spare."""
    port, bank, events, stop = free_port(), DataBank(), [], threading.Event()
    server = ModbusServer("127.0.0.1", port, no_block=True, data_bank=bank)
    target, layout = (_bit_program, ()) if bits else (_program, (first, low_first))
    program = threading.Thread(target=target, args=(bank, times_ms, events, stop, *layout))
    server.start()
    program.start()
    try:
        yield SimpleNamespace(port=port, bank=bank, events=events)
    finally:
        stop.set()
        program.join()
        server.stop()
