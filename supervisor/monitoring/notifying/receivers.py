"""Apprise URLs, and the delivery of one message to one of them. A URL is a secret, and is never shown."""

import asyncio
import json
import re
from dataclasses import dataclass, field

from supervisor.children import end_child, start_child
from supervisor.monitoring.notifying.watch import Notice

PATIENCE_S = 30.0
UNKNOWN_URL = "Apprise cannot read its URL; compare that with the form in Apprise's manual"
_SCHEME = r"[A-Za-z][A-Za-z0-9+]{0,19}(?=://)"


@dataclass(frozen=True)
class Receiver:
    name: str
    url: str = field(repr=False)


def receivers_in(text: str) -> tuple[Receiver, ...]:
    """A comma or a space parts two URLs only before a scheme, as some have lists of addresses in them."""
    lines = (line.strip() for line in text.splitlines() if not line.lstrip().startswith("#"))
    urls = [url.strip(", ") for line in lines for url in re.split(rf"[\s,]+(?={_SCHEME})", line)]
    found = []
    for number, url in enumerate(dict.fromkeys(filter(None, urls)), 1):
        scheme = re.match(_SCHEME, url)
        found.append(Receiver(f"receiver {number}" + (f" ({scheme[0]})" if scheme else ""), url))
    return tuple(found)


async def deliver(receiver: Receiver, notice: Notice | None, patience_s: float = PATIENCE_S) -> str | None:
    """Says why, if it fails. Without a notice, it only checks the URL.

    Each try is a process: one can be killed when it hangs, gives its memory back, and has no log to leak to.
    """
    order = {"url": receiver.url, "notice": notice and notice._asdict()}
    try:
        courier = await start_child(
            "supervisor.monitoring.notifying.courier", stderr=asyncio.subprocess.DEVNULL
        )
    except OSError as error:
        return f"no process could be started for it: {error.strerror}"
    assert courier.stdin is not None and courier.stdout is not None
    try:
        async with asyncio.timeout(patience_s):
            courier.stdin.write(json.dumps(order).encode() + b"\n")
            outcome = (await courier.stdout.readline()).decode().strip()
    except TimeoutError:
        return f"it gave no answer in {patience_s:g} s"
    finally:
        await end_child(courier)
    return _cause(outcome)


def _cause(outcome: str) -> str | None:
    if outcome.isdecimal():
        return f"it answered with HTTP status {outcome[:3]}"
    causes = {
        "done": None,
        "unknown": UNKNOWN_URL,
        "failed": "it cannot be reached, or refused the message; check its address and its password or token",
    }
    return causes.get(outcome, "Apprise failed, or is not installed")
