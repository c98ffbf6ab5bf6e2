import sys

from tests.daemon.plants import two_machines, written
from tests.daemons import Daemon


def test_no_child_imports_from_the_folder_in_which_the_daemon_was_started(
    tmp_path, monkeypatch, unused_tcp_port
):
    for name in ("random", "asyncio", "structlog"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit('a script of the shift planner was run')")
    monkeypatch.chdir(tmp_path)
    as_installed = (sys.executable, "-P", "-m", "supervisor")
    env = {"FMS_HTTP_ADDRESS": f"127.0.0.1:{unused_tcp_port}"}
    file = written(tmp_path, two_machines(quantity=2))
    with Daemon(file, tmp_path / "state", "--simulate", "--once", env=env, command=as_installed) as daemon:
        assert daemon.wait() == 0
    assert "shift planner" not in daemon.output
