"""Fills the cache of compiled code: `python -m supervisor.planning.warm`."""

from collections.abc import Callable, Sequence


def warm(on_compile: Callable[[], None] | None = None, solvers: Sequence[str] = ("auto", "ga")) -> None:
    """Loads the solvers' kernels, and compiles those that the cache lacks."""
