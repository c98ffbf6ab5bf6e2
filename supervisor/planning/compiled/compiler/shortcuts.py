"""Leaves out the work of numba's that no kernel needs. None of this changes what a kernel does."""

from collections.abc import Callable
from typing import Any

from numba.core import compiler, compiler_machinery, postproc, registry, transforms, types
from numba.core import typed_passes as typed
from numba.core import untyped_passes as untyped

_PASSES: tuple[Any, ...] = (
    untyped.TranslateByteCode,
    untyped.FixupArgs,
    untyped.IRProcessing,
    untyped.GenericRewrites,
    untyped.ReconstructSSA,
    typed.NopythonTypeInference,
    typed.PreLowerStripPhis,
    typed.InlineOverloads,
    typed.AnnotateTypes,
    typed.NativeLowering,
    typed.NoPythonBackend,
)
"""Kernels have no closures, comprehensions, `with` or array expressions, and no references to release."""

_Manager: Any = compiler_machinery.PassManager
_Compiler: Any = compiler.CompilerBase


class ShortPipeline(_Compiler):  # type: ignore[misc]
    def define_pipelines(self) -> list[Any]:
        manager = _Manager("nopython")
        for step in _PASSES:
            manager.add_pass(step)
        manager.finalize()
        return [manager]


def take_shortcuts() -> None:
    processor: Any = postproc.PostProcessor
    processor.run = _without_lifetimes(processor.run)
    target: Any = registry.cpu_target
    typing, lowering = target.typing_context, type(target.target_context)
    typing.resolve_function_type = _remembering_calls(typing.resolve_function_type)
    lowering.get_abi_sizeof = _remembering_sizes(lowering.get_abi_sizeof)


def _without_lifetimes(run: Callable[..., None]) -> Callable[..., None]:
    """After most passes, numba works out which variables are alive where. Few passes ask."""

    def shorter(self: Any, emit_dels: bool = False, extend_lifetimes: bool = False) -> None:
        if emit_dels or self.func_ir.is_generator:
            run(self, emit_dels, extend_lifetimes)
            return
        self.func_ir.blocks = transforms.canonicalize_cfg(self.func_ir.blocks)  # type: ignore[no-untyped-call]
        self.func_ir.variable_lifetime = postproc.VariableLifetime(self.func_ir.blocks)  # type: ignore[no-untyped-call]
        self.func_ir.generator_info = None

    return shorter


def _remembering_calls(resolve: Callable[..., Any]) -> Callable[..., Any]:
    """For each `a + b`, in each round of its inference, numba would try every meaning of `+`."""
    known: dict[Any, Any] = {}

    def remembering(function: Any, arguments: Any, keywords: Any) -> Any:
        if keywords or not isinstance(function, types.Function):
            return resolve(function, arguments, keywords)
        key = function, tuple(arguments)
        if key not in known:
            known[key] = resolve(function, arguments, keywords)
        return known[key]

    return remembering


def _remembering_sizes(size_of: Callable[[Any, Any], int]) -> Callable[[Any, Any], int]:
    known: dict[str, int] = {}

    def remembering(context: Any, llvm_type: Any) -> int:
        if str(llvm_type) not in known:
            known[str(llvm_type)] = size_of(context, llvm_type)
        return known[str(llvm_type)]

    return remembering
