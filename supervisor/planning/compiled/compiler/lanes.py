"""The instructions behind `compiled/lanes.py`."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types

from supervisor.planning.compiled import lanes as declared
from supervisor.planning.compiled.compiler.bundles import ViewType, first_item
from supervisor.planning.compiled.lanes import WIDTH

INTRINSICS: dict[Callable[..., Any], Any] = {}
"""For each declared function, what compiled code calls in its place."""

_api: Any = extending
_I32 = ir.IntType(32)
_INTEGERS = ir.VectorType(_I32, WIDTH)
_Type: Any = types.Type


class _LanesType(_Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__("lanes")


_integers = _LanesType()
_api.register_model(_LanesType)(lambda manager, kind: _api.models.PrimitiveModel(manager, kind, _INTEGERS))


def _operator(symbol: Any, kind: _LanesType, emit: Callable[[Any, Any, Any], Any]) -> None:
    _api.type_callable(symbol)(lambda _: lambda left, right: kind if left == right == kind else None)
    _api.lower_builtin(symbol, kind, kind)(lambda _, builder, __, values: emit(builder, *values))


def _comparison(sign: str) -> Callable[[Any, Any, Any], Any]:
    return lambda builder, left, right: builder.sext(builder.icmp_signed(sign, left, right), _INTEGERS)


for _symbol, _emit in {
    operator.add: ir.IRBuilder.add,
    operator.sub: ir.IRBuilder.sub,
    operator.mul: ir.IRBuilder.mul,
    operator.and_: ir.IRBuilder.and_,
    operator.or_: ir.IRBuilder.or_,
    operator.gt: _comparison(">"),
    operator.ge: _comparison(">="),
    operator.eq: _comparison("=="),
    operator.ne: _comparison("!="),
}.items():
    _operator(_symbol, _integers, _emit)


def _intrinsic(definition: Callable[..., Any]) -> None:
    INTRINSICS[getattr(declared, definition.__name__)] = _api.intrinsic(definition)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = first_item(context, builder, signature.args[0], values[0])
    index = context.cast(builder, values[1], signature.args[1], types.intp)
    return builder.bitcast(builder.gep(data, [index]), _INTEGERS.as_pointer())


def _holds_lanes(array: Any) -> bool:
    return isinstance(array, ViewType) and array.dtype == types.int32


@_intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=4)

    return (_integers(array, index), emit) if _holds_lanes(array) else None


@_intrinsic
def store(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, signature, values), align=4)
        return context.get_dummy_value()

    return (types.none(array, index, lanes), emit) if _holds_lanes(array) else None


@_intrinsic
def gather(_: Any, array: Any, indexes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data, lanes = first_item(context, builder, signature.args[0], values[0]), _INTEGERS(None)
        for lane in map(_I32, range(WIDTH)):
            item = builder.load(builder.gep(data, [builder.extract_element(values[1], lane)]))
            lanes = builder.insert_element(lanes, item, lane)
        return lanes

    return (_integers(array, indexes), emit) if _holds_lanes(array) else None


@_intrinsic
def add_to(_: Any, totals: Any, lanes: Any, weight: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        wide = ir.VectorType(ir.DoubleType(), WIDTH)
        address = builder.bitcast(first_item(context, builder, totals, values[0]), wide.as_pointer())
        weights = builder.insert_element(wide(None), values[2], _I32(0))
        weights = builder.shuffle_vector(weights, weights, _INTEGERS(None))
        more = builder.fmul(builder.sitofp(values[1], wide), weights)
        builder.store(builder.fadd(builder.load(address, align=8), more), address, align=8)
        return context.get_dummy_value()

    return (types.none(totals, lanes, types.float64), emit) if totals.dtype == types.float64 else None


@_intrinsic
def spread(_: Any, number: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        empty = ir.Constant(_INTEGERS, ir.Undefined)
        value = context.cast(builder, values[0], number, types.int32)
        return builder.shuffle_vector(builder.insert_element(empty, value, _I32(0)), empty, _INTEGERS(None))

    return _integers(number), emit


@_intrinsic
def larger(_: Any, left: Any, right: Any) -> Any:
    return _integers(left, right), lambda _, b, __, values: b.select(b.icmp_signed(">", *values), *values)


@_intrinsic
def smaller(_: Any, left: Any, right: Any) -> Any:
    return _integers(left, right), lambda _, b, __, values: b.select(b.icmp_signed("<", *values), *values)


@_intrinsic
def where(_: Any, mask: Any, chosen: Any, other: Any) -> Any:
    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        return builder.select(builder.icmp_signed("<", values[0], _INTEGERS(None)), *values[1:])

    return chosen(mask, chosen, other), emit


@_intrinsic
def bits(_: Any, mask: Any) -> Any:
    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        flags = builder.icmp_signed("<", values[0], _INTEGERS(None))
        return builder.zext(builder.bitcast(flags, ir.IntType(WIDTH)), ir.IntType(64))

    return types.int64(mask), emit


@_intrinsic
def first_lane(_: Any, flags: Any) -> Any:
    return types.int64(types.int64), lambda _, builder, __, values: builder.cttz(values[0], ir.IntType(1)(0))
