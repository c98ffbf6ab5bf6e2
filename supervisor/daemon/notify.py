"""Tells systemd how the daemon is. Without NOTIFY_SOCKET it does nothing."""

import os
import socket
import time
from contextlib import suppress

from supervisor.model.snapshot import Status
from supervisor.model.text import printable


class Notifier:
    def __init__(self) -> None:
        # Taken out of the environment, so that no child process speaks for the daemon.
        address = os.environ.pop("NOTIFY_SOCKET", "")
        self._address = f"\0{address[1:]}" if address.startswith("@") else address
        watchdog = os.environ.get("WATCHDOG_USEC", "")
        ours = os.environ.get("WATCHDOG_PID", str(os.getpid())) == str(os.getpid())
        # A third and not a half, because a ping waits for the loop's next tick.
        self._interval_s = int(watchdog) / 3e6 if watchdog.isdecimal() and int(watchdog) and ours else None
        self._pinged_at = float("-inf")
        self._status = ""

    def send(self, message: str) -> None:
        if self._address:
            with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender:
                sender.sendto(message.encode(), socket.MSG_DONTWAIT, self._address)

    def healthy(self) -> None:
        """Called from the control loop alone, so that the pings end when it is stuck."""
        if self._interval_s is not None and time.monotonic() - self._pinged_at >= self._interval_s:
            self._pinged_at = time.monotonic()
            self.send("WATCHDOG=1")

    def show(self, status: Status) -> None:
        line = f"{status.state}: {status.parts_done} of {status.parts_total} parts made"
        if status.alarms:
            line += f"; {status.alarms[0].message[:300]}"
        if line != self._status:
            self._status = line
            self.send(f"STATUS={printable(line)}")
