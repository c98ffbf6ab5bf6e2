"""Logs go to stderr: sentences on a terminal, JSON lines with journal priorities under systemd."""

import io
import logging
import os
import re
import sys
import threading
import time
from collections import deque
from contextlib import suppress
from functools import partial

from supervisor.model.text import printable

# structlog loads Rich and Pygments if it can, for tracebacks in colour. No log here has those, and they would
# take 5 MB. So the daemon and monitoring import this module before anything else imports structlog.
_rich_is_hidden = sys.modules.setdefault("rich", None) is None  # type: ignore[arg-type]
try:
    import structlog
    from structlog.typing import EventDict, Processor, WrappedLogger
finally:
    if _rich_is_hidden:
        del sys.modules["rich"]

_PRIORITY = {"critical": 2, "error": 3, "warning": 4, "info": 6, "debug": 7}
_LEVELS = {"debug": logging.DEBUG, "info": logging.INFO, "warning": logging.WARNING, "error": logging.ERROR}
_BACKLOG = 10_000
_FLUSH_S = 0.5
_WARNING = re.compile(r"^warning: |\wWarning: ")
"""Ours, and Python's."""
_json = structlog.processors.JSONRenderer(ensure_ascii=False)


class _Patient(logging.Handler):
    """Writes from a thread. When nobody reads stderr, lines are dropped and the caller goes on."""

    def __init__(self) -> None:
        super().__init__()
        self._lines: deque[str] = deque()
        self._dropped = 0
        self._news = threading.Event()
        threading.Thread(target=self._write, name="logs", daemon=True).start()

    def emit(self, record: logging.LogRecord) -> None:
        if len(self._lines) >= _BACKLOG:
            self._dropped += 1
            return
        if self._dropped:
            notice = {"msg": f"{self._dropped} log lines were dropped", "levelname": "WARNING"}
            self._lines.append(self.format(logging.makeLogRecord(notice)))
            self._dropped = 0
        self._lines.append(self.format(record))
        self._news.set()

    def flush(self) -> None:
        deadline = time.monotonic() + _FLUSH_S
        while self._lines and time.monotonic() < deadline:
            time.sleep(0.005)

    def _write(self) -> None:
        while self._news.wait():
            self._news.clear()
            while self._lines:
                _send(self._lines[0])
                self._lines.popleft()


class _Ranked(io.TextIOBase):
    """Stands in for stderr under the journal, which would file what is printed there as mere information."""

    def __init__(self) -> None:
        self._formatter, self._unfinished = _formatter(), ""

    def write(self, text: str) -> int:
        *lines, self._unfinished = (self._unfinished + text).split("\n")
        for line in filter(str.strip, lines):
            level = "WARNING" if _WARNING.search(line) else "ERROR"
            record = logging.makeLogRecord({"msg": line.removeprefix("warning: "), "levelname": level})
            _send(self._formatter.format(record))
        return len(text)

    def fileno(self) -> int:
        return 2


def rank_stderr() -> None:
    """Under the journal, what is printed to stderr from now on is logged as an error or a warning."""
    if _in_journal() and not isinstance(sys.stderr, _Ranked):
        sys.stderr = _Ranked()


def configure_logging(*, never_block: bool = False) -> None:
    """Reads FMS_LOG_LEVEL and FMS_LOG_FORMAT itself, so that a child process logs as its parent does."""
    level = _LEVELS.get(os.environ.get("FMS_LOG_LEVEL", "info"), logging.INFO)
    rank_stderr()
    stream = sys.__stderr__ if _in_journal() else sys.stderr
    handler = _Patient() if never_block else logging.StreamHandler(stream)
    handler.setFormatter(_formatter())
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    # These two report each failed attempt, which the drivers turn into one sentence of their own.
    for library in ("asyncua", "pymodbus"):
        logging.getLogger(library).setLevel(logging.WARNING if level == logging.DEBUG else logging.CRITICAL)
    logging.getLogger("fms").setLevel(level)
    structlog.configure(
        processors=[*_stamps(), structlog.stdlib.ProcessorFormatter.wrap_for_formatter],
        logger_factory=lambda *_: logging.getLogger("fms"),
        wrapper_class=structlog.make_filtering_bound_logger(level),
    )


def flush_logs() -> None:
    for handler in logging.getLogger().handlers:
        handler.flush()


def _in_journal() -> bool:
    try:
        stream = os.fstat(2)
    except OSError:
        return False
    return os.environ.get("JOURNAL_STREAM") == f"{stream.st_dev}:{stream.st_ino}"


def _as_json() -> bool:
    wanted = os.environ.get("FMS_LOG_FORMAT", "auto")
    return wanted == "json" or (wanted == "auto" and _in_journal())


def _stamps() -> list[Processor]:
    stamp = structlog.processors.TimeStamper("iso" if _as_json() else "%H:%M:%S", utc=_as_json())
    return [structlog.stdlib.add_log_level, stamp]


def _formatter() -> logging.Formatter:
    render: Processor = _json if _as_json() else _sentence
    return structlog.stdlib.ProcessorFormatter(
        foreign_pre_chain=_stamps(),
        processors=[
            structlog.stdlib.ProcessorFormatter.remove_processors_meta,
            structlog.processors.format_exc_info,
            partial(_with_priority, render) if _in_journal() else render,
        ],
    )


def _with_priority(render: Processor, logger: WrappedLogger, method: str, event: EventDict) -> str:
    """On every line, because the journal makes an entry of each."""
    prefix = f"<{_PRIORITY.get(event['level'], 6)}>"
    return prefix + str(render(logger, method, event)).replace("\n", f"\n{prefix}")


def _send(line: str) -> None:
    # Not through sys.stderr, whose lock a blocked write would hold against the exit.
    rest = f"{line}\n".encode(errors="backslashreplace")
    with suppress(OSError):
        while rest:
            rest = rest[os.write(2, rest) :]


def _sentence(_logger: WrappedLogger, _method: str, event: EventDict) -> str:
    level, trace = event.pop("level"), event.pop("exception", None)
    words = [event.pop("timestamp"), *([] if level == "info" else [f"{level}:"]), str(event.pop("event"))]
    words += (f"{key}={value}" for key, value in event.items())
    return printable(" ".join(words)) + (f"\n{trace}" if trace else "")
