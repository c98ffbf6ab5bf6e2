"""`fms run --simulate` on a clock of its own, with a record from the PLCs' side."""

import json

import pytest

from tests.daemon.plants import two_machines, written
from tests.daemons import fms

NIGHTS = 'timezone = "Europe/Berlin"\nshifts = [{name = "night", start = "22:00", end = "06:00"}]'


def test_the_clock_starts_where_it_is_told_and_the_plcs_keep_a_record(tmp_path):
    plant, state, record = (
        written(tmp_path, two_machines(quantity=2, time=60, more=NIGHTS)),
        tmp_path / "state",
        tmp_path / "floor.jsonl",
    )
    run = ["run", plant, "--simulate", "--once", "--speed", 600, "--state-dir", state]
    result = fms(*run, "--at", "2031-03-04 22:00", "--record", record)
    assert result.returncode == 0, result.stderr
    assert "2031-03-04" in fms("report", "--json", "--state-dir", state).stdout
    events = [json.loads(line) for line in record.read_text().splitlines()]
    assert sorted((e["event"], e["machine"], e["job"]) for e in events) == [
        (event, machine, job) for event in ("end", "start") for machine in ("cut", "edge") for job in (1, 2)
    ]
    again = fms(*run, "--at", "2031-03-04 22:00")
    assert (again.returncode, "leave --at out to go on with it" in again.stderr) == (2, True)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--at", "06:00"], "--at: a real line runs on the PC's clock"),
        (["--record", "floor.jsonl"], "--record: only simulated PLCs"),
        (["--simulate", "--at", "soon"], "--at: 'soon' is not a time"),
        (["--simulate", "--record", "line.toml"], "is one of the plant's own files"),
        (["--simulate", "--record", "nowhere/floor.jsonl"], "choose a file that can be written"),
    ],
)
def test_bad_flags_exit_2(tmp_path, monkeypatch, flags, words):
    monkeypatch.chdir(tmp_path)
    result = fms("run", written(tmp_path, two_machines()), *flags)
    assert (result.returncode, words in result.stderr, "Traceback" in result.stderr) == (2, True, False)
