"""What only a real process shows: signals, pipes, character sets and imports."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from tests.cli.commands import ENIM, FMS, hard_benchmark

PIPES = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}


@pytest.mark.parametrize("solver", ["auto", "milp"])
def test_a_long_search_shows_progress_and_ctrl_c_prints_the_best_so_far(tmp_path, solver):
    command = [*FMS, "plan", hard_benchmark(tmp_path), "--json", "--time-limit=600", "--workers=1"]
    with subprocess.Popen([*command, "--solver", solver], **PIPES) as process:
        try:
            assert any("of 600 s: makespan" in line for line in process.stderr)
            process.send_signal(signal.SIGINT)
            output, errors = process.communicate(timeout=120)
        finally:
            process.kill()
    assert process.returncode == 0, errors
    assert "best plan so far" in errors
    assert len(json.loads(output)["operations"]) == 1000


@pytest.mark.parametrize("arguments", [["plan", ENIM], ["plan", ENIM, "--json"], ["net", ENIM]])
def test_a_closed_pipe_ends_the_command_quietly(arguments):
    reader, writer = os.pipe()
    os.close(reader)
    result = subprocess.run([*FMS, *arguments], check=False, **PIPES | {"stdout": writer})
    os.close(writer)
    assert result.returncode == 1
    assert "pipe" not in result.stderr.lower()


def test_a_full_disk_is_one_sentence():
    with Path("/dev/full").open("w") as full:
        result = subprocess.run([*FMS, "plan", ENIM, "--json"], check=False, **PIPES | {"stdout": full})
    assert result.returncode == 1
    assert result.stderr.endswith(": No space left on device\n")
    assert "OSError" not in result.stderr


def test_a_name_that_the_terminal_cannot_show_is_escaped(tmp_path):
    path = tmp_path / "line.toml"
    path.write_text(ENIM.read_text().replace('"blue"', '"bleuté"'), "utf-8")
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    assert b"bleut\\xe9-1" in subprocess.check_output([*FMS, "plan", path], env=environment)


@pytest.mark.parametrize(
    ("module", "unwanted"),
    [
        ("supervisor", {"supervisor.model", "typer", "pydantic"}),
        ("supervisor.daemon.launch, supervisor.daemon.runner", {"numba", "numpy", "pulp"}),
        ("supervisor.cli.main", {"numba", "numpy", "pulp", "pydantic", "asyncua", "pymodbus", "rich"}),
    ],
)
def test_nothing_heavy_is_imported_until_it_is_needed(module, unwanted):
    code = f"import sys, {module}; print(*sys.modules)"
    assert not unwanted & set(subprocess.check_output([sys.executable, "-c", code], text=True).split())


def test_the_shell_completes_commands_flags_and_choices():
    def completions(words):
        shell = {"_FMS_COMPLETE": "complete_bash", "COMP_WORDS": words, "COMP_CWORD": str(words.count(" "))}
        return subprocess.check_output(FMS, env=os.environ | shell, text=True).split()

    assert completions("fms pl") == ["plan"]
    assert completions("fms plan --ti") == ["--time-limit"]
    assert completions("fms plan --solver m") == ["milp"]
