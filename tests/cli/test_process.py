"""What only a real process shows: signals, pipes, character sets and imports."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from tests.cli.commands import ENIM, FMS, ROOT, hard_benchmark

PIPES = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
DEAF_HIGHS = """
import sys, threading, time
from supervisor.planning.paper import milp

class Deaf(milp._Highs):
    def work(self):
        self.abandoned.set = lambda: None
        super().work()

class SlowExit:
    def __del__(self, sleep=time.sleep):
        sleep(1)

milp._Highs, sys.slow_exit = Deaf, SlowExit()
"""
"""HiGHS goes on to its own time limit, and has a second in which to call back into an exiting interpreter."""


def interrupt(command, at):
    """Presses Ctrl-C once `at` has been printed."""
    with subprocess.Popen(command, **PIPES) as process:
        try:
            assert any(at in line for line in process.stderr)
            process.send_signal(signal.SIGINT)
            output, errors = process.communicate(timeout=120)
        finally:
            process.kill()
    return subprocess.CompletedProcess(command, process.returncode, output, errors)


@pytest.mark.parametrize("solver", ["auto", "milp"])
def test_a_long_search_shows_progress_and_ctrl_c_prints_the_best_so_far(tmp_path, solver):
    command = [*FMS, "plan", hard_benchmark(tmp_path), "--json", "--time-limit=600", "--workers=1"]
    result = interrupt([*command, "--solver", solver], at="of 600 s: makespan")
    assert result.returncode == 0, result.stderr
    assert "best plan so far" in result.stderr
    assert len(json.loads(result.stdout)["operations"]) == 1000


@pytest.mark.parametrize(("grace_s", "code"), [(600, 0), (0, 130)])
def test_a_second_ctrl_c_costs_the_plan_only_after_a_grace(tmp_path, grace_s, code):
    program = f"""
import signal
from supervisor.cli.planning import report, search
from supervisor.cli.main import main

search._GRACE_S = {grace_s}
report.overrun = lambda *_: signal.raise_signal(signal.SIGINT)
main()
"""
    arguments = ["plan", hard_benchmark(tmp_path), "--json", "--time-limit=600", "--workers=1"]
    result = interrupt([sys.executable, "-c", program, *arguments], at="of 600 s: makespan")
    assert (result.returncode, '"operations"' in result.stdout) == (code, code == 0), result.stderr


def test_the_command_neither_waits_for_a_solver_that_is_slow_to_stop_nor_dies_of_it(tmp_path):
    program = [sys.executable, "-c", DEAF_HIGHS + "from supervisor.cli.main import main; main()"]
    arguments = ["plan", hard_benchmark(tmp_path, 20, 10), "--json", "--time-limit=600", "--solver=milp"]
    result = interrupt([*program, *arguments], at="of 600 s: makespan")
    assert result.returncode == 0, result.stderr
    assert len(json.loads(result.stdout)["operations"]) == 200


def test_a_program_that_plans_in_a_daemon_thread_exits_cleanly_while_highs_still_runs():
    program = """
import random
from supervisor.planning.solve import solve
from tests.lines import problem_of

rng, stop = random.Random(1), threading.Event()
problem = problem_of({f"p{k}": [rng.randint(1, 99) for _ in range(10)] for k in range(20)})
options = {"solver": "milp", "time_limit_s": 4, "stop": stop}
caller = threading.Thread(target=solve, args=[problem], kwargs=options, daemon=True)
caller.start()
caller.join(2)
stop.set()
caller.join()
"""
    result = subprocess.run([sys.executable, "-c", DEAF_HIGHS + program], cwd=ROOT, check=False, **PIPES)
    assert (result.returncode, result.stderr) == (0, "")


def test_ctrl_c_during_a_compilation_that_goes_on_ends_the_command(tmp_path):
    program = """
import sys, threading
from supervisor.cli.main import main
from supervisor.planning import solve

def endless(on_compile, *_):
    on_compile()
    threading.Event().wait()

solve.warm = endless
main()
"""
    result = interrupt([sys.executable, "-c", program, "plan", hard_benchmark(tmp_path)], at="Compiling")
    assert (result.returncode, result.stderr) == (130, "Stopped before there was a plan.\n")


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


CHATTY_LIBRARY = """
import ctypes, os, sys

class Banner:
    def find_spec(self, name, *_):
        if name == "highspy":
            print("a banner from Python")
            os.write(1, b"a banner that is not buffered\\n")
            ctypes.CDLL(None).puts(b"a banner that C holds back until the exit")

sys.meta_path.insert(0, Banner())
from supervisor.cli.main import main
main()
"""


@pytest.mark.parametrize(
    ("arguments", "parse"), [(["plan", "--json"], json.loads), (["net"], ElementTree.fromstring)]
)
def test_what_a_library_prints_stays_out_of_a_result_that_a_program_reads(arguments, parse):
    command = [sys.executable, "-c", CHATTY_LIBRARY, *arguments, ENIM, "--solver=milp"]
    result = subprocess.run(command, check=True, **PIPES)
    assert len(parse(result.stdout)) > 0
    assert result.stderr.count("a banner") == 3
