import sqlite3
from contextlib import closing

import pytest

from supervisor.control.commands import line as line_commands
from supervisor.control.records import Change, LineRecord, PartsNamed
from supervisor.journal.journal import JOURNAL_NAME, Journal, JournalError
from supervisor.journal.queries.report import report
from supervisor.model.errors import InputError
from supervisor.model.shop.orders import Part
from tests.control.bench import TWO_MACHINES, Bench


@pytest.fixture
def used(tmp_path):
    """The path of a journal with a part finished and one on the line."""
    line = Bench(tmp_path, TWO_MACHINES + 'orders = [{ product = "long", quantity = 3 }]')
    line.until(lambda status: status.parts_done)
    line.journal.close()
    return tmp_path / JOURNAL_NAME


def sql(statement):
    def run(path):
        with closing(sqlite3.connect(path, isolation_level=None)) as db:
            db.execute(statement)

    return run


@pytest.mark.parametrize(
    ("harm", "words"),
    [
        (lambda path: path.write_bytes(b""), "damaged"),
        (lambda path: path.write_bytes(b"orders, not a database" * 100), "damaged"),
        (lambda path: path.write_bytes(path.read_bytes()[:10_000]), "damaged"),
        (
            lambda path: path.write_bytes(path.read_bytes()[:8192].ljust(path.stat().st_size, b"\xff")),
            "damaged",
        ),
        (sql("DROP TABLE machines"), "damaged"),
        (sql("UPDATE machines SET value = '{'"), "damaged"),
        (sql("DELETE FROM parts WHERE number = 2"), "its parts do not agree"),
        (sql("DELETE FROM operations WHERE part = 1 AND machine = 'saw'"), "do not follow the line"),
        (sql("PRAGMA user_version = 99"), "a newer version of fms-supervisor wrote this journal"),
    ],
)
def test_a_journal_that_cannot_be_trusted_is_refused_by_name_and_left_as_it_is(used, harm, words):
    harm(used)
    before = used.read_bytes()
    with pytest.raises(InputError, match=words) as refusal:
        Journal.open(used.parent, simulated=True)
    assert str(used) in str(refusal.value)
    assert used.read_bytes() == before


def test_a_simulation_and_a_real_line_never_share_a_directory(used):
    with pytest.raises(InputError, match="belongs to a simulated line; add --simulate"):
        Journal.open(used.parent, simulated=False)


def test_a_report_writes_nothing_in_the_directory(used):
    before = sorted(used.parent.iterdir())
    assert report(used.parent)["real"]["parts"] == 1
    assert sorted(used.parent.iterdir()) == before


def test_a_commit_is_all_or_nothing():
    with closing(Journal.in_memory()) as journal:
        nameless = PartsNamed((Part(None, 1, "a"),))
        with pytest.raises(JournalError):
            journal.commit([LineRecord(held=True), nameless])
        assert not journal.read().line.held


def test_users_text_stays_text(used):
    journal, _ = Journal.open(used.parent, simulated=True)
    with closing(journal):
        journal.commit([Change(1, 0, "'); DROP TABLE parts; --", "é")])
    assert report(used.parent)["changes"][0]["by"] == "'); DROP TABLE parts; --"


def test_old_batches_are_pruned_but_an_order_is_still_made_once_ever(tmp_path):
    orders = 'orders = [{ product = "short", quantity = 1 }, { product = "short", quantity = 1, id = "A" }]'
    line = Bench(tmp_path, TWO_MACHINES + 'keep = "5s"\n' + orders)
    with closing(line.journal):
        for _ in range(5):
            line.finish()
            line.do(line_commands.batch)
            line.serve()
            line.restart()
        line.finish()
    assert [job for job, _, _ in line.spans(0)] == [1, 2, 3, 4, 5, 6, 7]
    assert report(tmp_path, 5)["real"]["parts"] == 1
    with pytest.raises(InputError, match="holds 4 to 6"):
        report(tmp_path, 1)
