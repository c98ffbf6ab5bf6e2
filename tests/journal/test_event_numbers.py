"""A reader of events never skips one, and never takes a new event for one that it has seen."""

import shutil
from contextlib import closing
from datetime import UTC
from pathlib import Path

import pytest

from supervisor.control.records import ProductionEvent, Retired
from supervisor.journal.backups.backup import back_up, restore
from supervisor.journal.journal import Journal
from supervisor.journal.queries.orders import events_after
from supervisor.model.errors import InputError


def finish(state, *jobs, prune=False):
    state.mkdir(exist_ok=True)
    with closing(Journal.open(state, simulated=True)[0]) as journal:
        journal.commit(
            [*(ProductionEvent("part_finished", 0, None, "lid", job) for job in jobs), *[Retired()] * prune]
        )


def read(state, after=None):
    return {event.get("job"): event["number"] for event in events_after(state, after, 100, UTC)}


def refusal(state, after):
    with pytest.raises(InputError) as refused:
        read(state, after)
    return str(refused.value)


@pytest.mark.parametrize("onto", ["state", "another PC"])
def test_a_reader_that_was_ahead_of_the_backup_is_told_where_to_go_on(tmp_path, onto):
    state, backup, restored = tmp_path / "state", tmp_path / "backup", tmp_path / onto
    finish(state, "a", "b")
    back_up(state, backup)
    finish(state, "c", "d", "e")
    restore(backup, restored)
    assert refusal(restored, 5).endswith("go on after 2")
    finish(restored, *"fghij", prune=True)
    assert {refusal(restored, after)[-13:] for after in (3, 4, 5)} == {"go on after 2"}
    assert [list(read(restored, after)) for after in (0, 2)] == [[*"abfghij"], [*"fghij"]]
    assert list(read(restored, read(restored)["h"])) == ["i", "j"]

    seen = read(restored)["j"]
    restore(backup, restored)
    finish(restored, *"klmnop")
    assert refusal(restored, seen).endswith("go on after 2")


def test_restores_in_a_row_of_a_line_without_events_lose_a_new_reader_nothing(tmp_path):
    state, backup = tmp_path / "state", tmp_path / "backup"
    finish(state)
    for _ in range(2):
        back_up(state, backup)
        restore(backup, state)
        assert read(state, 0) == {}
    finish(state, "a")
    assert list(read(state, 0)) == ["a"]
    assert refusal(state, 1).endswith("go on after 0")


def test_a_number_from_another_state_directory_is_refused(tmp_path):
    finish(tmp_path, "a", "b")
    assert read(tmp_path, 2) == {}
    assert "its last is 2" in refusal(tmp_path, 3)


@pytest.mark.parametrize("release", ["1.0.0", "1.1.0"])
def test_an_older_releases_backup_gives_no_number_again_either(tmp_path, release):
    old = shutil.copytree(Path(__file__).parents[1] / "compatibility" / release / "state", tmp_path / "old")
    highest = max(read(old).values(), default=0)
    restore(old, tmp_path / "state")
    finish(tmp_path / "state", "a", "b")
    assert list(read(tmp_path / "state", highest)) == ["a", "b"]
    assert refusal(tmp_path / "state", highest + 1).endswith(f"go on after {highest}")
