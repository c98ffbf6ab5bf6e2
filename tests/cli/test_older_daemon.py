"""Between an upgrade and the restart, `fms` works with the daemon that runs, or changes nothing."""

import asyncio
import json
from contextlib import asynccontextmanager

import pytest

from supervisor.remote.client import socket_address
from tests.cli.commands import fms

WINDOW = "start end days first_day last_day pause duration notice dry_run"
FIRST = {"status": "", "report": "id", "hold": "", "resume": "", "resolve": "job ruling"}
RELEASES = {
    "1.0.0": FIRST | {"maintenance_add": "machine start end"},
    "1.1.0": FIRST
    | {
        "reload": "",
        "order_cancel": "id",
        "maintenance_move": f"id {WINDOW}",
        "confirm": "machine job reject",
    },
}
"""Some of each daemon's commands, with their arguments."""


@asynccontextmanager
async def daemon_of(release, state_dir):
    """Yields the commands other than `status` that it takes."""
    taken, known = [], RELEASES[release]

    async def attend(reader, writer):
        request = json.loads(await reader.readline())
        command = request.pop("command")
        if command not in known or (release != "1.0.0" and request.keys() - known[command].split()):
            answer = {"error": "bad_input", "message": "Extra inputs are not permitted"}
        elif command == "status":
            answer = {"held": False} | ({} if release == "1.0.0" else {"draining": False})
        else:
            taken.append(command)
            answer = {"message": "done"}
        writer.write(json.dumps(answer).encode() + b"\n")
        writer.close()

    with socket_address(state_dir) as address:
        async with await asyncio.start_unix_server(attend, address):
            yield taken


@pytest.mark.parametrize(
    ("release", "words"),
    [
        *(("1.0.0", words) for words in ("hold", "resume", "resolve lid-1 --scrap")),
        *(("1.1.0", words) for words in ("hold", "resolve lid-1 --done", "reload", "order cancel A")),
        ("1.1.0", "confirm bench"),
    ],
)
async def test_what_the_older_daemon_can_do_is_done(tmp_path, release, words):
    async with daemon_of(release, tmp_path) as taken:
        result = await asyncio.to_thread(fms, *words.split(), "--state-dir", tmp_path)
    assert (result.returncode, result.stdout, len(taken)) == (0, "done\n", 1)


@pytest.mark.parametrize(
    ("release", "words"),
    [
        ("1.0.0", "reload"),
        ("1.0.0", "report"),
        ("1.0.0", "maintenance add saw --start now --end +1h"),
        ("1.0.0", "maintenance add saw --start now --end +1h --dry-run"),
        ("1.0.0", "resolve lid-1 --scrap --machine saw"),
        ("1.1.0", "report"),
        ("1.1.0", "order cancel A --dry-run"),
        ("1.1.0", "maintenance move 1 --clear days"),
        ("1.1.0", "resolve lid-1 --scrap --machine saw"),
    ],
)
async def test_all_else_asks_for_the_restart_and_changes_nothing(tmp_path, release, words):
    async with daemon_of(release, tmp_path) as taken:
        result = await asyncio.to_thread(fms, *words.split(), "--state-dir", tmp_path)
    assert (result.returncode, taken) == (1, [])
    assert "older release" in result.stderr and "restart it" in result.stderr
