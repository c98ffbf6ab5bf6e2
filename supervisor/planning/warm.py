"""Fills the cache of compiled code: `python -m supervisor.planning.warm`."""

import multiprocessing
import sys
import threading
from collections.abc import Callable, Sequence

_loaded: set[str] = set()


def warm(
    on_compile: Callable[[], None] | None = None,
    solvers: Sequence[str] = ("auto", "ga", "cell"),
    stop: threading.Event | None = None,
) -> None:
    """Loads the solvers' kernels, and compiles those that the cache lacks. "cell" is `auto` for cells."""
    if _loaded.issuperset(solvers):
        return
    from supervisor.planning import auto
    from supervisor.planning.cell import search as cell
    from supervisor.planning.compiled.compiling import load
    from supervisor.planning.paper import genetic

    stop = stop or threading.Event()
    calls = {"auto": auto.calls, "ga": genetic.calls, "cell": cell.calls}
    load([call for name in solvers for call in calls[name]()], on_compile, stop)
    if not stop.is_set():
        _loaded.update(solvers)


def main() -> None:
    from supervisor.planning.compiled.compiling import FOLDER

    if FOLDER is None:
        sys.exit("no folder for the planner's cache can be written; set NUMBA_CACHE_DIR to one that can")

    def announce() -> None:
        print("Compiling the planner, which takes a minute or two.", file=sys.stderr)

    # The compiler uses one core. Whatever the second process fails at is done here after all.
    beside = multiprocessing.get_context("spawn").Process(target=warm, args=(None, ("cell",)), daemon=True)
    beside.start()
    warm(announce, ("auto", "ga"))
    beside.join()
    warm()
    print(f"The planner is ready, in {FOLDER.parent}", file=sys.stderr)


if __name__ == "__main__":
    main()
