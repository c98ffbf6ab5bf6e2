"""The answers to requests that came with an idempotency key."""

from pathlib import Path

from supervisor.control.records import Answered
from supervisor.journal.journal import JOURNAL_NAME, inspect


def answer_given(state_dir: Path, by: str, key: str) -> Answered | None:
    with inspect(state_dir / JOURNAL_NAME) as db:
        row = db.execute(
            "SELECT who, key, at, request, answer FROM answers WHERE who = ? AND key = ?", (by, key)
        ).fetchone()
    return None if row is None else Answered(*row)
