"""From Python to LLVM's code, by numba, with nothing optimised yet.

Left to itself, numba optimises each function together with all that it calls, and makes machine code of it.
The innermost would be done again for every layer above them. Here each is only translated, once.
"""

import importlib
from collections.abc import Callable, Iterator
from typing import Any

import numba
from llvmlite import binding
from numba.core import codegen, registry

from supervisor.planning.compiled.compiler.lanes import INTRINSICS
from supervisor.planning.compiled.compiler.shortcuts import ShortPipeline, take_shortcuts
from supervisor.planning.compiled.compiling import MARKED, Kernel

_numba: Any = numba
_llvm: Any = binding
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True, "no_cpython_wrapper": True}
_dispatchers: dict[Callable[..., Any], Any] = {}


class _Unlinked(codegen.JITCodeLibrary):
    """One function's code, and the libraries of those that it calls."""

    def add_linking_library(self, library: Any) -> None:
        # numba offers every function its memory management, which no kernel uses.
        if library.name != "nrt":
            self._linking_libraries.append(library)

    def add_llvm_module(self, module: Any) -> None:
        self._final_module.link_in(module)

    def finalize(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0


class _Dispatcher(registry.CPUDispatcher):
    def get_call_template(self, args: Any, kws: Any) -> Any:
        """numba would translate a function anew for each constant that it is given."""
        return super().get_call_template(tuple(map(_numba.types.unliteral, args)), kws)


def take_over_numba() -> None:
    """After this, numba can run nothing in this process."""
    generator: Any = codegen.JITCPUCodegen
    generator._library_class = _Unlinked
    generator.set_env = lambda *_: None
    take_shortcuts()


def translate(module_name: str, name: str, argument_types: tuple[Any, ...]) -> Any:
    """numba's result for a kernel."""
    module = importlib.import_module(module_name)
    _replace_marked_functions()
    dispatcher = getattr(module, name)
    dispatcher.compile(argument_types)
    return dispatcher.overloads[argument_types]


def _replace_marked_functions() -> None:
    """numba finds what a function calls among its module's names."""
    new = [function for function in MARKED if function not in _dispatchers]
    for function in new:
        options = {**_OPTIONS, "nopython": True, "forceinline": MARKED[function]}
        _dispatchers[function] = _Dispatcher(function, targetoptions=options, pipeline_class=ShortPipeline)
    replacements = {id(original): other for original, other in (_dispatchers | INTRINSICS).items()}
    for function in new:
        names = function.__globals__
        for name, value in names.items():
            original = value.source if isinstance(value, Kernel) else value
            names[name] = replacements.get(id(original), value)


def modules(result: Any) -> Iterator[Any]:
    """The code of a translated function, and of all that it calls."""
    libraries = [result.library]
    for library in libraries:
        yield library._final_module
        libraries += [other for other in dict.fromkeys(library._linking_libraries) if other not in libraries]
