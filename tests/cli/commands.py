"""Runs `fms` as a user does."""

import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]
ENIM = ROOT / "plant_config" / "enim.toml"
FMS = [sys.executable, "-m", "supervisor"]


def fms(*arguments, **options):
    return subprocess.run(
        [*FMS, *map(str, arguments)], capture_output=True, text=True, check=False, timeout=300, **options
    )
