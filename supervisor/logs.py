"""Logs go to stderr: sentences on a terminal, JSON lines with journal priorities under systemd."""

import logging
import os
import sys

import structlog
from structlog.typing import EventDict, WrappedLogger

_PRIORITY = {"critical": 2, "error": 3, "warning": 4, "info": 6, "debug": 7}
_LEVELS = {"debug": logging.DEBUG, "info": logging.INFO, "warning": logging.WARNING, "error": logging.ERROR}
_json = structlog.processors.JSONRenderer(ensure_ascii=False)


def configure_logging() -> None:
    """Reads FMS_LOG_LEVEL and FMS_LOG_FORMAT itself, so that a child process logs as its parent does."""
    level = _LEVELS.get(os.environ.get("FMS_LOG_LEVEL", "info"), logging.INFO)
    wanted = os.environ.get("FMS_LOG_FORMAT", "auto")
    as_json = wanted == "json" or (wanted == "auto" and _in_journal())
    stamp = structlog.processors.TimeStamper("iso" if as_json else "%H:%M:%S", utc=as_json)
    shared: list[structlog.typing.Processor] = [structlog.stdlib.add_log_level, stamp]
    render = (_journal_line if _in_journal() else _json) if as_json else _sentence
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(
        structlog.stdlib.ProcessorFormatter(
            foreign_pre_chain=shared,
            processors=[
                structlog.stdlib.ProcessorFormatter.remove_processors_meta,
                structlog.processors.format_exc_info,
                render,
            ],
        )
    )
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    # These two report each failed attempt, which the drivers turn into one sentence of their own.
    for library in ("asyncua", "pymodbus"):
        logging.getLogger(library).setLevel(logging.WARNING if level == logging.DEBUG else logging.CRITICAL)
    logging.getLogger("fms").setLevel(level)
    structlog.configure(
        processors=[*shared, structlog.stdlib.ProcessorFormatter.wrap_for_formatter],
        logger_factory=lambda *_: logging.getLogger("fms"),
        wrapper_class=structlog.make_filtering_bound_logger(level),
    )


def printable(text: str) -> str:
    """Users' text cannot forge a line or steer a terminal."""
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def _in_journal() -> bool:
    try:
        stream = os.fstat(2)
    except OSError:
        return False
    return os.environ.get("JOURNAL_STREAM") == f"{stream.st_dev}:{stream.st_ino}"


def _journal_line(logger: WrappedLogger, method: str, event: EventDict) -> str:
    return f"<{_PRIORITY.get(event['level'], 6)}>{_json(logger, method, event)!s}"


def _sentence(_logger: WrappedLogger, _method: str, event: EventDict) -> str:
    level, trace = event.pop("level"), event.pop("exception", None)
    words = [event.pop("timestamp"), *([] if level == "info" else [f"{level}:"]), str(event.pop("event"))]
    words += (f"{key}={value}" for key, value in event.items())
    return printable(" ".join(words)) + (f"\n{trace}" if trace else "")
