"""The tutorial's own commands, typed into a shell in an empty folder."""

import os
import re
import shlex
import subprocess

from tests.cli.commands import ROOT
from tests.daemons import DEADLINE_S, FMS, Daemon

PAGE = (ROOT / "docs" / "tutorial.md").read_text()
BLOCKS = re.findall(r"^```(\w*)\n(.*?)^```", PAGE, re.MULTILINE | re.DOTALL)


def typed(steps):
    script = f'fms() {{ {shlex.join(FMS)} "$@"; }}\n{"".join(steps)}'
    env = {name: value for name, value in os.environ.items() if name != "FMS_STATE_DIR"}
    result = subprocess.run(
        ["bash", "-e", "-c", script],
        capture_output=True,
        text=True,
        timeout=3 * DEADLINE_S,
        env=env,
        check=False,
    )
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def test_each_step_works_and_shows_what_the_page_says(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    steps = [code for language, code in BLOCKS if language == "sh"]
    (run,) = (position for position, step in enumerate(steps) if step.startswith("fms run"))

    printed = typed(steps[:run]).splitlines()
    quoted = [line for language, code in BLOCKS if not language for line in code.splitlines()]
    assert set(quoted) - set(printed) == {"  ..."}
    assert (tmp_path / "plan.csv").exists()

    _, _, plant, *flags, flag, state = shlex.split(steps[run])
    assert flag == "--state-dir"
    with Daemon(plant, state, *flags) as daemon:
        daemon.until(lambda status: status["state"] == "running")
        printed = typed(steps[run + 1 :])
        orders = {order["id"]: order for order in daemon.ask("order_list")["orders"]}
        assert daemon.stop() == 0, daemon.output
    assert [orders[order]["quantity"] for order in ("RUSH-1", "WO-2051", "WO-2052")] == [4, 6, 4]
    assert "brake is free for it from 2027-05-0" in printed
