import os
import subprocess
import sys

from supervisor.cache import cache_folder, fingerprint, read, write
from supervisor.planning.compiled.code import target

TINY_KERNEL = """
from supervisor.planning.compiled.compiling import kernel

@kernel
def double(number):
    return 2 * number
"""
PROGRAM = """
import threading
from supervisor.planning.compiled.compiling import load
from tiny import double

load([(double, (1,))], lambda: print("compiling"), threading.Event())
print(double(21))
"""


def test_the_first_place_that_can_be_written_is_used(tmp_path):
    (tmp_path / "file").touch()
    places = {
        "NUMBA_CACHE_DIR": "numba",
        "CACHE_DIRECTORY": "systemd",
        "XDG_CACHE_HOME": "xdg",
        "HOME": "home",
    }
    environment = {name: str(tmp_path / place) for name, place in places.items()}
    for name, place in places.items():
        assert cache_folder("kernels", "1", environment).is_relative_to(tmp_path / place)
        environment[name] = str(tmp_path / "file")
    assert cache_folder("kernels", "1", environment) is None


def test_a_change_in_any_source_is_a_new_version(tmp_path):
    sources = [tmp_path / "caller.py", tmp_path / "called.py"]
    for source in sources:
        source.write_text("a")
    before = fingerprint(sources)
    assert fingerprint(reversed(sources)) == before
    sources[1].write_text("b")
    assert fingerprint(sources) != before


def test_versions_long_unused_are_removed(tmp_path):
    environment = {"NUMBA_CACHE_DIR": str(tmp_path)}
    old, recent = cache_folder("kernels", "old", environment), cache_folder("kernels", "recent", environment)
    (tmp_path / "theirs").mkdir()
    for folder in (old, tmp_path / "theirs"):
        os.utime(folder, (0, 0))
    new = cache_folder("kernels", "new", environment)
    assert set(tmp_path.iterdir()) == {recent, new, tmp_path / "theirs"}


def test_a_file_that_is_damaged_or_cannot_be_written_counts_as_missing(tmp_path):
    file = tmp_path / "stored"
    write(file, b"two\nlines")
    assert read(file) == b"two\nlines"
    file.write_bytes(file.read_bytes().replace(b"two", b"ten"))
    assert read(file) is None
    write(file / "below a file", b"lost")
    assert read(file / "below a file") is None
    assert list(tmp_path.iterdir()) == [file]


def test_code_that_checks_its_indexes_is_kept_apart():
    assert target({"NUMBA_BOUNDSCHECK": "1"}) != target({}) == target({"NUMBA_CACHE_DIR": "elsewhere"})


def run_at_once(tmp_path, count, **environment):
    script = tmp_path / "program.py"
    script.write_text(PROGRAM)
    (tmp_path / "tiny.py").write_text(TINY_KERNEL)
    environment = {**os.environ, **{name: str(value) for name, value in environment.items()}}
    runs = [
        subprocess.Popen([sys.executable, script], stdout=subprocess.PIPE, env=environment)
        for _ in range(count)
    ]
    return [run.communicate()[0].decode().split() for run in runs]


def test_it_compiles_once_even_side_by_side_and_again_after_a_torn_write(tmp_path):
    cache = tmp_path / "cache"
    first = run_at_once(tmp_path, 2, NUMBA_CACHE_DIR=cache)
    assert ["compiling", "42"] in first
    assert [words[-1] for words in first] == ["42", "42"]
    assert run_at_once(tmp_path, 1, NUMBA_CACHE_DIR=cache) == [["42"]]
    for file in cache.rglob("*.kernel"):
        file.write_bytes(file.read_bytes()[:-1])
    assert run_at_once(tmp_path, 1, NUMBA_CACHE_DIR=cache) == [["compiling", "42"]]


def test_it_works_with_nowhere_to_write(tmp_path):
    nowhere = dict.fromkeys(("NUMBA_CACHE_DIR", "CACHE_DIRECTORY", "XDG_CACHE_HOME", "HOME"), os.devnull)
    assert run_at_once(tmp_path, 1, **nowhere) == [["compiling", "42"]]
    assert not list(tmp_path.rglob("*.kernel"))
