"""A failure of SQLite is told with its own remedy. Only a full disk is blamed on the disk's room."""

import sqlite3
from contextlib import closing

import pytest

from supervisor.control.records import Change
from supervisor.journal.causes import explained
from supervisor.journal.journal import JOURNAL_NAME, Journal, JournalError, inspect


@pytest.fixture
def path(tmp_path):
    Journal.open(tmp_path, simulated=True)[0].close()
    return tmp_path / JOURNAL_NAME


@pytest.mark.parametrize(
    "statement", ["SELECT 1 FROM FUTURE JOIN JOIN", "SELECT future(1)", "SELECT * FROM json_future('[]')"]
)
def test_a_statement_that_this_sqlite_lacks_is_neither_damage_nor_a_full_disk(path, statement):
    words = f"this PC has SQLite {sqlite3.sqlite_version}"
    with pytest.raises(JournalError, match=words) as failure, inspect(path) as db:
        db.execute(statement)
    assert "disk" not in str(failure.value).removeprefix(str(path))


def test_a_journal_that_someone_holds_open_in_a_database_tool(path):
    journal, _ = Journal.open(path.parent, simulated=True)
    with closing(journal), closing(sqlite3.connect(path, isolation_level=None)) as tool:
        tool.execute("BEGIN IMMEDIATE")
        with pytest.raises(JournalError, match="locked; close the other program"):
            journal.commit([Change(1, 0, "ann", "hold")])


@pytest.mark.parametrize(
    ("script", "remedy"),
    [
        ("PRAGMA max_page_count = 2; INSERT INTO t VALUES (zeroblob(100000))", "make room on"),
        ("PRAGMA query_only = 1; INSERT INTO t VALUES (1)", "check the owner and the permissions"),
        ("INSERT INTO t VALUES (1), (1)", "a fault of fms-supervisor"),
    ],
)
def test_each_cause_has_its_remedy(script, remedy):
    with closing(sqlite3.connect(":memory:")) as db, pytest.raises(sqlite3.Error) as failure:
        db.executescript(f"CREATE TABLE t (v PRIMARY KEY) WITHOUT ROWID; {script}")
    assert remedy in explained(failure.value)
