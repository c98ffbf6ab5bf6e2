"""A process that takes one message from its standard input to Apprise, and answers with one word.

Apprise's own sentences can hold parts of the URL, so none of them is passed on.
"""

import json
import logging
import os
import re
import sys
from contextlib import suppress

from supervisor.children import end_with_the_parent

_NICENESS = 10
_TYPES = {"stop": "failure", "warning": "warning", "cleared": "success"}


class _Status(logging.Handler):
    """Apprise gives a receiver's HTTP status only in its log."""

    code: str | None = None

    def emit(self, record: logging.LogRecord) -> None:
        if found := re.search(r"error=([1-5][0-9][0-9])\.?$", record.getMessage()):
            self.code = found[1]


def main() -> None:
    with suppress(OSError):
        os.nice(_NICENESS)
    order = json.loads(sys.stdin.readline())
    end_with_the_parent()
    answer, sys.stdout = sys.stdout, sys.stderr
    print(_send(order["url"], order["notice"]), file=answer, flush=True)


def _send(url: str, notice: dict[str, str] | None) -> str:
    import apprise

    status = _Status()
    logging.getLogger("apprise").addHandler(status)
    service, sender = apprise.Apprise.instantiate(url), apprise.Apprise()
    if service is None or not sender.add(service):
        return "unknown"
    if notice is None:
        return "done"
    # Stated as text, so that a service which shows HTML escapes the names in it.
    sent = sender.notify(
        notice["body"],
        notice["title"],
        apprise.NotifyType(_TYPES[notice["state"]]),
        body_format=apprise.NotifyFormat.TEXT,
    )
    return "done" if sent else status.code or "failed"


if __name__ == "__main__":
    main()
