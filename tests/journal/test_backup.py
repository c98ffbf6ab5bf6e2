"""These make their own tables in the journal, because a backup must not care which it has."""

import io
import json
import os
import shutil
import sqlite3
import stat
import tarfile
import threading
from contextlib import closing
from itertools import count
from pathlib import Path

import pytest

from supervisor.journal.journal import JOURNAL_NAME, Journal
from supervisor.journal.lock import locked
from supervisor.links.certificates import own_identity
from supervisor.model.errors import InputError
from supervisor.monitoring.access.operators import Operators
from tests.cli.commands import fms
from tests.daemon.plants import two_machines, written
from tests.daemons import Daemon

WAL = f"{JOURNAL_NAME}-wal"


def connect(path):
    return closing(sqlite3.connect(path, isolation_level=None))


def make(db, parts):
    db.executemany("INSERT INTO made VALUES (?)", [("x" * 100,)] * parts)


def made(state):
    """As the daemon would find it, with any -wal file."""
    with connect(state / JOURNAL_NAME) as db:
        return db.execute("SELECT count(*) FROM made").fetchone()[0]


def crash_after(state, parts):
    """Leaves these parts in a -wal file, as `kill -9` does."""
    with connect(state / JOURNAL_NAME) as db:
        make(db, parts)
        files = {path: path.read_bytes() for path in state.glob(f"{JOURNAL_NAME}*")}
    for path, content in files.items():
        path.write_bytes(content)


def contents(folder, but=(JOURNAL_NAME, "lock", "replaced-")):
    return {
        str(name): (stat.filemode(path.lstat().st_mode), path.is_file() and path.read_bytes())
        for path in folder.rglob("*")
        if not str(name := path.relative_to(folder)).startswith(but)
    }


def run(command, file, state, code=0):
    result = fms(command, file, "--state-dir", state, "--json")
    assert result.returncode == code, result.stderr
    return result.stderr if code else json.loads(result.stdout)


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    folder = tmp_path_factory.mktemp("model")
    folder.chmod(0o750)
    Journal.open(folder, simulated=True)[0].close()
    with connect(folder / JOURNAL_NAME) as db:
        db.execute("CREATE TABLE made (part)")
        make(db, 3)
    Operators(folder).add("maria", "night shift")
    own_identity(folder / "plc-certificate", "fms-supervisor")
    (folder / "monitoring/own.der").symlink_to("../../elsewhere.der")
    return folder


@pytest.fixture
def state(model, tmp_path):
    return shutil.copytree(model, tmp_path / "state", symlinks=True)


@pytest.fixture
def backup(state, tmp_path):
    run("backup", tmp_path / "monday.tar.gz", state)
    return tmp_path / "monday.tar.gz"


@pytest.fixture
def plain(state, tmp_path):
    with connect(state / JOURNAL_NAME) as db, connect(tmp_path / "monday.sqlite") as copy:
        db.backup(copy)
    return tmp_path / "monday.sqlite"


@pytest.mark.parametrize("kind", ["backup", "plain"])
def test_three_parts_come_back_as_three_beside_a_leftover_wal_and_the_151_are_kept(request, state, kind):
    file = request.getfixturevalue(kind)
    before = contents(state)
    crash_after(state, 148)
    kept = run("restore", file, state)["kept"]
    assert not (state / WAL).exists()
    assert made(state) == 3
    run("restore", kept, state)
    assert (made(state), contents(state)) == (151, before)


def test_a_new_pc_gets_operators_and_certificates_with_their_permissions(state, backup, tmp_path):
    assert run("restore", backup, tmp_path / "new/glass")["kept"] is None
    assert contents(tmp_path / "new/glass") == contents(state)
    assert contents(state)["plc-certificate/fms-supervisor.key.pem"][0] == "-rw-------"
    assert stat.filemode(backup.stat().st_mode) == "-rw-------"


def test_an_operator_added_since_is_set_aside_but_not_by_a_journal_alone(state, backup, plain):
    Operators(state).add("omar", "early shift")
    assert run("restore", plain, state)["only_journal"]
    assert Operators(state).names() == ["maria", "omar"]
    kept = Path(run("restore", backup, state)["kept"])
    assert (Operators(state).names(), Operators(kept).names()) == (["maria"], ["maria", "omar"])


def test_a_folder_that_is_no_state_directory_yet_keeps_its_own_files(backup, tmp_path):
    (folder := tmp_path / "desk").mkdir()
    plant = written(folder, two_machines())
    Operators(folder).add("omar", "early shift")
    kept = Path(run("restore", backup, folder)["kept"])
    assert (plant.exists(), Operators(folder).names(), Operators(kept).names()) == (True, ["maria"], ["omar"])


def test_a_backup_holds_what_a_crash_left_in_the_wal_and_no_earlier_restores(state, backup):
    run("restore", backup, state)
    crash_after(state, 148)
    run("backup", backup, state)
    with tarfile.open(backup) as archive:
        assert {name.split("/")[0] for name in archive.getnames()} == {
            JOURNAL_NAME,
            "monitoring",
            "plc-certificate",
        }
    run("restore", backup, state)
    assert made(state) == 151


def test_a_backup_of_a_stopped_line_writes_nothing_in_its_directory(state, tmp_path):
    before = contents(state, but=())
    run("backup", tmp_path / "b", state)
    assert contents(state, but=()) == before


def test_a_backup_is_of_one_moment_and_never_holds_up_a_commit(state, tmp_path):
    stop, started, faults = threading.Event(), threading.Event(), []

    def write():
        with closing(sqlite3.connect(state / JOURNAL_NAME, timeout=0)) as db:
            while not stop.wait(0.001):
                try:
                    with db:
                        make(db, 100)
                except sqlite3.Error as error:
                    faults.append(error)
                started.set()

    (writer := threading.Thread(target=write)).start()
    try:
        started.wait(60)
        for k in range(3):
            run("backup", tmp_path / "b", state)
            run("restore", tmp_path / "b", tmp_path / str(k))
            assert made(tmp_path / str(k)) % 100 == 3
    finally:
        stop.set()
        writer.join()
    assert faults == []


def test_a_running_line_is_backed_up_refuses_a_restore_and_starts_on_it_later(tmp_path):
    file, backup = written(tmp_path, two_machines(quantity=3)), tmp_path / "b"
    with Daemon(file, tmp_path / "state", "--simulate") as daemon:
        daemon.until(lambda status: status["parts_done"] == 3)
        daemon.ask("hold", by="test")
        run("backup", backup, daemon.state_dir)
        daemon.ask("resume", by="test")
        assert "daemon is already running here" in run("restore", backup, daemon.state_dir, code=2)
        assert not daemon.until()["held"]
        daemon.kill()
        run("restore", backup, daemon.state_dir)
        status = daemon.start().until(lambda status: status["parts_done"] == 3)
        assert status["held"]


def changed(statement):
    def change(file):
        with connect(file) as db:
            db.execute(statement)

    return change


def overwritten(at):
    def overwrite(file):
        content = bytearray(file.read_bytes())
        content[at : at + 4] = b"\xa5" * 4
        file.write_bytes(content)

    return overwrite


@pytest.mark.parametrize(
    ("kind", "harm", "words"),
    [
        ("backup", Path.unlink, "no such file"),
        ("backup", lambda file: file.write_bytes(b""), "not a backup"),
        ("backup", lambda file: file.write_text("name = 'glass'"), "not a backup"),
        ("backup", lambda file: file.write_bytes(file.read_bytes()[:-300]), "damaged"),
        ("backup", overwritten(-600), "damaged"),
        ("backup", overwritten(-8), "damaged"),
        ("plain", lambda file: file.write_bytes(file.read_bytes()[:10_000]), "damaged"),
        ("plain", overwritten(8192), "damaged"),
        ("plain", changed("PRAGMA application_id = 7"), "no journal of fms-supervisor"),
        ("plain", changed("PRAGMA user_version = 99"), "a newer version"),
        ("plain", lambda file: Path(f"{file}-wal").write_bytes(b"records"), "lies beside it"),
    ],
)
def test_a_bad_backup_is_named_and_changes_nothing(request, state, tmp_path, kind, harm, words):
    harm(file := request.getfixturevalue(kind))
    before = contents(state, but=())
    message = run("restore", file, state, code=2)
    assert (str(file) in message, words in message) == (True, True), message
    assert contents(state, but=()) == before
    run("restore", file, tmp_path / "new", code=2)
    assert not (tmp_path / "new").exists()


@pytest.mark.parametrize("name", ["../outside", "monitoring/own.der/below", WAL, "lock", JOURNAL_NAME])
def test_a_backup_that_was_repacked_with_a_stray_file_is_refused(state, backup, tmp_path, name):
    repacked = tmp_path / "repacked"
    with tarfile.open(backup) as old, tarfile.open(repacked, "w:gz", pax_headers=old.pax_headers) as new:
        for member in old:
            new.addfile(member, old.extractfile(member) if member.isfile() else None)
        new.addfile(tarfile.TarInfo(name), io.BytesIO())
    assert "nothing was changed" in run("restore", repacked, state, code=2)


def test_a_slip_of_the_finger_or_a_damaged_journal_overwrites_nothing(state, backup, tmp_path):
    plant, monday = written(tmp_path, two_machines()), backup.read_bytes()
    assert "is not an earlier backup" in run("backup", plant, state, code=2)
    assert "inside the state directory" in run("backup", state / "b", state, code=2)
    assert "does not exist" in run("backup", tmp_path / "usb/b", state, code=2)
    assert f"there is no {JOURNAL_NAME} here" in run("backup", backup, tmp_path / "stat", code=2)
    overwritten(8192)(state / JOURNAL_NAME)
    assert "damaged" in run("backup", backup, state, code=2)
    assert (plant.read_text(), backup.read_bytes()) == (two_machines(), monday)
    run("restore", backup, state)
    assert made(state) == 3


@pytest.mark.parametrize("crashed", [False, True])
def test_a_restore_that_is_cut_off_leaves_the_old_state_the_new_or_a_refusal(
    state, backup, tmp_path, monkeypatch, crashed
):
    crash_after(state, 148)
    if not crashed:
        made(state)
    Operators(state).add("omar", "early shift")
    outcomes, copies = [], count()

    def look_after(step):
        def stepping(*arguments):
            step(*arguments)
            outcomes.append(shutil.copytree(state, tmp_path / f"cut {next(copies)}", symlinks=True))

        return stepping

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", look_after(os.fsync))
        patch.setattr(Path, "rename", look_after(Path.rename))
        run("restore", backup, state)

    def found(folder):
        try:
            with locked(folder):
                Journal.open(folder, simulated=True)[0].close()
        except InputError:
            run("restore", backup, folder)
            kept = [made(each) for each in folder.glob("replaced-*") if (each / JOURNAL_NAME).exists()]
            return "refused", made(folder), *kept
        return made(folder), *Operators(folder).names()

    assert set(map(found, outcomes)) == {(151, "maria", "omar"), ("refused", 3, 151), (3, "maria")}


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can give files away")
def test_what_root_restores_belongs_to_the_service(backup, tmp_path):
    (service := tmp_path / "glass").mkdir()
    os.chown(service, 990, 991)
    for _ in range(2):
        run("restore", backup, service)
    assert {(path.lstat().st_uid, path.lstat().st_gid) for path in service.rglob("*")} == {(990, 991)}
