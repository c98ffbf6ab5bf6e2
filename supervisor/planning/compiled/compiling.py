"""The three decorators of compiled code, and its loading.

Compiled code allocates nothing and calls nothing of Python's. So it is plain machine code, which runs without
the compiler and without the interpreter's lock.
"""

import ctypes
import os
import struct
import threading
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np

from supervisor import cache
from supervisor.planning.compiled.bundle import Bundle, Kind, kind_of
from supervisor.planning.compiled.code import Code, target
from supervisor.planning.compiled.compilers import Compilation, compile_all
from supervisor.planning.compiled.linking import link

Array: TypeAlias = np.ndarray[Any, Any]
KernelCall: TypeAlias = tuple[Any, tuple[Any, ...]]
"""A kernel, with arguments of the types that it will get."""

whole = cast(Callable[[int], int], np.int64)
"""Makes a 32-bit number a plain one. A function is compiled anew for each type that it gets."""
flag = cast(Callable[[bool], bool], np.bool_)
"""Makes True or False a plain flag."""

MARKED: dict[Callable[..., Any], bool] = {}
"""Each function that is to be compiled, and whether it must be inlined."""

_Function = TypeVar("_Function", bound=Callable[..., Any])
_Entry = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_char_p, ctypes.c_char_p)
_HERE = Path(__file__).parent
_SOURCES = [*_HERE.rglob("*.py"), *_HERE.parent.glob("**/kernels/*.py")]
FOLDER = cache.cache_folder("kernels", cache.fingerprint(_SOURCES), os.environ)
_TARGET = target(os.environ)
_compiling = threading.Lock()


def inner(function: _Function) -> _Function:
    """Called only from compiled code."""
    MARKED[function] = False
    return function


def inline(function: _Function) -> _Function:
    """Called only from compiled code, and too often for the cost of a call."""
    MARKED[function] = True
    return function


def kernel(function: _Function) -> _Function:
    """Called from Python, and cached on disk. It returns whole numbers and flags, or nothing."""
    return cast(_Function, Kernel(inner(function)))


class _Loaded:
    def __init__(self, code: Code) -> None:
        self._linked = link(code.object_file)
        self._entry, self._results = _Entry(self._linked.address), struct.Struct(code.results)

    def run(self, words: list[int]) -> tuple[Any, ...] | None:
        """None if the kernel raised an error."""
        room = ctypes.create_string_buffer(self._results.size)
        has_failed = self._entry(struct.pack(f"{len(words)}q", *words), room)
        return None if has_failed else self._results.unpack(room)


class Kernel:
    def __init__(self, source: Callable[..., Any]) -> None:
        self.source = source
        self._loaded: dict[tuple[Kind, ...], _Loaded] = {}

    def __call__(self, *arguments: Any) -> Any:
        kinds = tuple(map(kind_of, arguments))
        if kinds not in self._loaded:
            load([(self, arguments)], None, threading.Event())
        words: list[int] = []
        for argument in arguments:
            if isinstance(argument, Bundle):
                words.append(argument.address)
            elif isinstance(argument, np.ndarray):
                words += argument.ctypes.data, *argument.shape
            else:
                words.append(int(argument))
        results = self._loaded[kinds].run(words)
        if results is None:
            raise RuntimeError(f"the kernel {self.source.__name__} failed, as by an index out of bounds")
        if len(results) == 1:
            return results[0]
        return results or None

    def is_ready(self, kinds: tuple[Kind, ...]) -> bool:
        """Loads it from the cache, if it is there."""
        if kinds not in self._loaded and FOLDER and (stored := cache.read(self._file(FOLDER, kinds))):
            self._loaded.setdefault(kinds, _Loaded(Code.from_bytes(stored)))
        return kinds in self._loaded

    def take(self, kinds: tuple[Kind, ...], code: Code) -> None:
        if FOLDER:
            cache.write(self._file(FOLDER, kinds), code.to_bytes())
        self._loaded.setdefault(kinds, _Loaded(code))

    def _file(self, folder: Path, kinds: tuple[Kind, ...]) -> Path:
        version = cache.digest(f"{self.source.__module__} {kinds} {_TARGET}".encode())
        return folder / f"{self.source.__name__}-{version}.kernel"


def are_ready(calls: Iterable[KernelCall]) -> bool:
    """Whether `load` would have nothing to compile."""
    return all(each.is_ready(tuple(map(kind_of, arguments))) for each, arguments in calls)


def load(calls: Iterable[KernelCall], on_compile: Callable[[], None] | None, stop: threading.Event) -> None:
    """Makes the kernels ready, from the cache or by compiling, unless `stop` is set first.

    Two processes may do so at once: whole files are renamed into place, and both write the same code.
    """
    kernels = {
        Compilation(each.source.__module__, each.source.__name__, tuple(map(kind_of, arguments))): each
        for each, arguments in calls
    }

    def missing() -> list[Compilation]:
        return [job for job, each in kernels.items() if not each.is_ready(job.kinds)]

    while missing() and not stop.is_set():
        if _compiling.acquire(timeout=0.1):
            try:
                jobs = missing()
                if jobs and on_compile:
                    on_compile()
                compile_all(jobs, lambda job, code: kernels[job].take(job.kinds, code), stop)
            finally:
                _compiling.release()
