"""From a translated kernel to an object file: adds an entry and all that it calls, and optimises."""

from collections.abc import Iterator
from itertools import count
from typing import Any

import numba
from llvmlite import binding, ir

from supervisor.planning.compiled.bundle import Kind
from supervisor.planning.compiled.code import Code
from supervisor.planning.compiled.compiler.bundles import BundleType, array_at, numba_type
from supervisor.planning.compiled.compiler.translation import modules, translate
from supervisor.planning.compiled.linking import ENTRY

_llvm: Any = binding
_types: Any = numba.types
_WORD = ir.IntType(64)


def compile_kernel(module_name: str, name: str, kinds: tuple[Kind, ...]) -> Code:
    translated = translate(module_name, name, tuple(map(numba_type, kinds)))
    whole = _llvm.parse_assembly(str(_entry(translated)))
    for module in modules(translated):
        whole.link_in(module, preserve=True)
    # LLVM may drop what is no longer called. An internal function it would also inline wherever it has one
    # caller, and the huge functions that come of that take twice as long to optimise.
    for function in whole.functions:
        if not function.is_declaration and function.name != ENTRY:
            function.linkage = "linkonce_odr"
    for variable in whole.global_variables:
        if not variable.is_declaration:
            variable.linkage = "internal"
    processor = translated.library.codegen._tm
    _optimise(whole, processor)
    results = _result_types(translated.signature.return_type)
    layout = "".join("?7x" if result == _types.boolean else "q" for result in results)
    return Code(layout, processor.emit_object(whole))


def _optimise(module: Any, processor: Any) -> None:
    # Only level 3 lifts a flag's test out of a loop, which the sweeps rely on.
    builder = _llvm.create_pass_builder(processor, _llvm.create_pipeline_tuning_options(speed_level=3))
    builder.getModulePassManager().run(module, builder)
    module.verify()


def _result_types(returned: Any) -> list[Any]:
    if returned == _types.none:
        return []
    results = list(returned) if isinstance(returned, _types.BaseTuple) else [returned]
    if not all(isinstance(result, _types.Integer | _types.Boolean) for result in results):
        raise TypeError(f"a kernel returns whole numbers and flags, and not {returned}")
    return [_types.unliteral(result) for result in results]


def _entry(translated: Any) -> Any:
    """A C function that takes the words of the arguments, and room for those of the results. It returns
    whether the kernel raised an error."""
    context, returned = translated.target_context, translated.signature.return_type
    module = translated.library.codegen._create_empty_module(ENTRY)
    entry = ir.Function(module, ir.FunctionType(_WORD, [_WORD.as_pointer()] * 2), ENTRY)
    builder = ir.IRBuilder(entry.append_basic_block())
    given, room = entry.args
    words = (builder.load(builder.gep(given, [_WORD(index)])) for index in count())
    arguments = [_argument(context, builder, kind, words) for kind in translated.signature.args]
    kernel = context.declare_function(module, translated.fndesc)
    status, result = context.call_conv.call_function(
        builder, kernel, returned, translated.signature.args, arguments
    )
    for index, kind in enumerate(_result_types(returned)):
        value = builder.extract_value(result, index) if isinstance(returned, _types.BaseTuple) else result
        builder.store(context.cast(builder, value, kind, _types.int64), builder.gep(room, [_WORD(index)]))
    builder.ret(builder.zext(status.is_error, _WORD))
    return module


def _argument(context: Any, builder: Any, kind: Any, words: Iterator[Any]) -> Any:
    if isinstance(kind, BundleType):
        return builder.inttoptr(next(words), _WORD.as_pointer())
    if isinstance(kind, _types.Array):
        address = builder.inttoptr(next(words), context.get_data_type(kind.dtype).as_pointer())
        return array_at(context, builder, kind, address, [next(words) for _ in range(kind.ndim)])
    if kind == _types.boolean:
        return builder.icmp_signed("!=", next(words), _WORD(0))
    if kind == _types.int64:
        return next(words)
    raise TypeError(f"a kernel takes {kind} only inside a bundle")
