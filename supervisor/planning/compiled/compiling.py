"""The two decorators of compiled code, and its loading.

Compiled code allocates nothing, so it needs no reference counts; and it releases the interpreter's lock.
"""

import contextlib
import gc
import os
import threading
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeAlias, TypeVar, cast

import numba
from numba.core import config, event
from numba.core.caching import NullCache, UserProvidedCacheLocator

from supervisor.planning.compiled.cache import cache_folder, fingerprint

Array: TypeAlias = Any
Call: TypeAlias = tuple[Any, tuple[Any, ...]]
"""A kernel, with arguments of the types that it will get."""

whole = cast(Callable[[int], int], numba.int64)
"""Makes a literal or a 32-bit number a plain one. A function is compiled anew for each type that it gets."""
flag = cast(Callable[[bool], bool], numba.boolean)
"""The same for True and False."""

_Function = TypeVar("_Function", bound=Callable[..., Any])
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_HERE = Path(__file__).parent
_OF_CELLS = set(_HERE.parent.glob("cell/kernels/*.py"))
_OF_FLOW_LINES = set(_HERE.parent.glob("*/kernels/*.py")) - _OF_CELLS
# Neither kind of kernel calls the other, so a change to one leaves the other's cache as it is.
FOLDER = cache_folder(fingerprint([*_HERE.glob("*.py"), *_OF_FLOW_LINES]), os.environ)
_CELL_FOLDER = cache_folder(fingerprint([*_HERE.glob("*.py"), *_OF_CELLS]), os.environ)
_njit: Any = numba.njit
_settings: Any = config
_loading, _decorating = threading.Lock(), threading.Lock()


class Locator(UserProvidedCacheLocator):
    """numba's own names a folder after the source's path, so a moved installation would compile again."""

    @classmethod
    def get_suitable_cache_subpath(cls, py_file: str) -> str:
        return Path(py_file).parent.parent.name


def inner(function: _Function) -> _Function:
    """Called only from compiled code."""
    return cast(_Function, _njit(function, no_cpython_wrapper=True, **_OPTIONS))


def inline(function: _Function) -> _Function:
    """Called only from compiled code, and too often for the cost of a call."""
    return cast(_Function, _njit(function, no_cpython_wrapper=True, forceinline=True, **_OPTIONS))


def kernel(function: _Function) -> _Function:
    """Called from Python, and cached on disk."""
    folder = _CELL_FOLDER if function.__module__.startswith("supervisor.planning.cell.") else FOLDER
    # numba reads these settings as it decorates. A program that uses us as a library keeps its own.
    with _decorating:
        theirs = _settings.CACHE_DIR, _settings.CACHE_LOCATOR_CLASSES
        _settings.CACHE_DIR, _settings.CACHE_LOCATOR_CLASSES = str(folder), f"{__name__}.{Locator.__name__}"
        try:
            return cast(_Function, _njit(function, nogil=True, cache=folder is not None, **_OPTIONS))
        finally:
            _settings.CACHE_DIR, _settings.CACHE_LOCATOR_CLASSES = theirs


def load(calls: Iterable[Call], on_compile: Callable[[], None] | None, stop: threading.Event) -> None:
    """Makes the kernels ready, from the cache or by compiling. `stop` is heeded between two kernels.

    Two processes may do so at once: numba renames whole files into place, and both write the same code.
    """
    herald = _Herald(on_compile)
    for function, arguments in calls:
        signature = tuple(map(numba.typeof, arguments))
        while signature not in function.overloads and not stop.is_set():
            if _loading.acquire(timeout=0.02):
                # The compiler makes millions of objects, and collecting them takes a quarter of its time.
                collecting = gc.isenabled()
                gc.disable()
                try:
                    with event.install_listener("numba:compile", herald):
                        _compile(function, signature)
                finally:
                    if collecting:
                        gc.enable()
                    _loading.release()


def _compile(function: Any, signature: tuple[Any, ...]) -> None:
    try:
        function.compile(signature)
    except Exception:
        # A file that a power cut tore can raise anything, and a full disk raises OSError. Neither may
        # stop a line from planning. Any other fault comes again below.
        if function.stats.cache_path:
            for file in Path(function.stats.cache_path).glob(f"*.{function.__name__}-*"):
                with contextlib.suppress(OSError):
                    file.unlink()
        try:
            function.compile(signature)
        except OSError:
            function._cache = NullCache()
            function.compile(signature)


class _Herald(event.Listener):
    def __init__(self, on_compile: Callable[[], None] | None) -> None:
        self._on_compile = on_compile

    def on_start(self, _event: object) -> None:
        announce, self._on_compile = self._on_compile, None
        if announce:
            announce()

    def on_end(self, _event: object) -> None:
        """Only the start is news."""
