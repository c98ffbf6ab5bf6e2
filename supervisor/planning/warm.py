"""Fills the cache of compiled code: `python -m supervisor.planning.warm`."""

import os
import sys
import threading
from collections.abc import Callable, Sequence
from typing import Any

_loaded: set[str] = set()


def warm(
    on_compile: Callable[[], None] | None = None,
    solvers: Sequence[str] = ("cell", "auto", "ga"),
    stop: threading.Event | None = None,
) -> None:
    """Loads the solvers' kernels, and compiles those that the cache lacks.

    "cell" is `auto` for cells, and "rules" is its first part alone.
    """
    if _loaded.issuperset(solvers):
        return
    from supervisor.planning.compiled.compiling import load

    stop = stop or threading.Event()
    load([call for name in solvers for call in _calls(name)], on_compile, stop)
    if not stop.is_set():
        _loaded.update(solvers)


def _calls(solver: str) -> list[Any]:
    """A process imports only the solvers that it uses."""
    if solver == "auto":
        from supervisor.planning.auto import calls
    elif solver == "ga":
        from supervisor.planning.paper.genetic import calls
    elif solver == "cell":
        from supervisor.planning.cell.search import calls
    else:
        from supervisor.planning.cell.rules_only import calls
    return calls()


def is_yet_to_be_cached(solver: str) -> bool:
    """False also where there is no cache."""
    from supervisor.planning.compiled.compiling import FOLDER, are_ready

    return FOLDER is not None and not are_ready(_calls(solver))


def warm_in_the_background() -> None:
    """Fills the cache in a process of the lowest priority, which goes on when this one has ended."""
    nowhere = [(os.POSIX_SPAWN_OPEN, stream, os.devnull, os.O_RDWR, 0) for stream in range(3)]
    command = [sys.executable, "-P", "-m", __name__]
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
    child = os.posix_spawn(sys.executable, command, environment, file_actions=nowhere, setsid=True)
    os.setpriority(os.PRIO_PROCESS, child, 19)


def main() -> None:
    from supervisor.planning.compiled.compiling import FOLDER

    if FOLDER is None:
        sys.exit("no folder for the planner's cache can be written; set NUMBA_CACHE_DIR to one that can")

    def announce() -> None:
        print("Compiling the planner, which takes under a minute.", file=sys.stderr)

    warm(announce)
    print(f"The planner is ready, in {FOLDER.parent}", file=sys.stderr)


if __name__ == "__main__":
    main()
