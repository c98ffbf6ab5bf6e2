"""The tutorials' own commands, typed into a shell in an empty folder."""

import os
import re
import shlex
import subprocess

from tests.cli.commands import ROOT
from tests.daemons import DEADLINE_S, FMS, Daemon


def begun(page):
    """Types the steps before `fms run`. Gives that run's daemon, and the steps after it."""
    blocks = re.findall(r"^```(\w*)\n(.*?)^```", (ROOT / "docs" / page).read_text(), re.MULTILINE | re.DOTALL)
    steps = [code for language, code in blocks if language == "sh"]
    (run,) = (position for position, step in enumerate(steps) if step.startswith("fms run"))
    printed = typed(steps[:run]).splitlines()
    quoted = [line for language, code in blocks if not language for line in code.splitlines()]
    assert set(quoted) - set(printed) == {"  ..."}
    _, _, plant, *flags, flag, state = shlex.split(steps[run])
    assert flag == "--state-dir"
    return Daemon(plant, state, *flags), steps[run + 1 :]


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
    daemon, rest = begun("tutorial.md")
    assert (tmp_path / "plan.csv").exists()
    with daemon:
        daemon.until(lambda status: status["state"] == "running")
        printed = typed(rest)
        orders = {order["id"]: order for order in daemon.ask("order_list")["orders"]}
        assert daemon.stop() == 0, daemon.output
    assert [orders[order]["quantity"] for order in ("RUSH-1", "WO-2051", "WO-2052")] == [4, 6, 4]
    assert "brake is free for it from 2027-05-0" in printed


def test_so_does_each_step_for_the_machining_cell(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    daemon, rest = begun("machining-cell.md")
    with daemon:
        daemon.until(lambda status: status["state"] == "running")
        printed = typed(rest)
        assert daemon.stop() == 0, daemon.output
    assert re.search(r"^rack +\d+ of 14", printed, re.MULTILINE)
    assert "on crane" in printed
