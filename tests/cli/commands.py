"""Runs `fms` as a user does."""

import io
import random
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import pytest

from supervisor.cli.main import execute

ROOT = Path(__file__).parents[2]
ENIM = ROOT / "plant_config" / "enim.toml"
PRESSES, SLOTS = ENIM.with_name("presses.toml"), ENIM.with_name("slots.toml")
FMS = [sys.executable, "-m", "supervisor"]


def fms(*arguments):
    """In this process, which is much quicker than a new one."""
    streams = [io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True) for _ in range(2)]
    with redirect_stdout(streams[0]), redirect_stderr(streams[1]), pytest.raises(SystemExit) as ending:
        execute([str(argument) for argument in arguments])
    return subprocess.CompletedProcess(
        arguments, ending.value.code, *(stream.buffer.getvalue().decode() for stream in streams)
    )


def hard_benchmark(folder, jobs=50, machines=20):
    """At this size, no search proves it in the time of a test."""
    rng = random.Random(1)
    rows = (" ".join(str(rng.randint(1, 99)) for _ in range(machines)) for _ in range(jobs))
    path = folder / "hard.txt"
    path.write_text(f"{jobs} {machines}\n" + "\n".join(rows))
    return path
