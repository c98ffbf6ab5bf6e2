"""Teaches numba to read a bundle's table."""

import hashlib
import operator
from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate

from supervisor.planning.compiled.bundle import SLOT, Kind

_api: Any = numba.extending
_types: Any = numba.types
_tools: Any = cgutils
_WORD = ir.IntType(64)


class BundleType(_types.Type):  # type: ignore[misc]
    def __init__(self, fields: tuple[tuple[str, Any], ...]) -> None:
        self.fields = fields
        digest = hashlib.sha256(repr([(name, kind.name) for name, kind in fields]).encode()).hexdigest()
        super().__init__(f"bundle_{digest[:12]}")


class ViewType(_types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any, ndim: int, wraps: bool) -> None:
        self.dtype, self.ndim, self.wraps = dtype, ndim, wraps
        super().__init__(f"view_{dtype}_{ndim}_{wraps}")


def numba_type(kind: Kind) -> Any:
    if kind.form == "bundle":
        return BundleType(tuple((name, _field_type(field, kind.wraps)) for name, field in kind.fields))
    if kind.form == "array":
        return _types.Array(numba.from_dtype(kind.dtype), kind.ndim, "C")
    return {"flag": _types.boolean, "whole": _types.int64, "real": _types.float64}[kind.form]


def _field_type(kind: Kind, wraps: bool) -> Any:
    if kind.form == "array":
        return ViewType(numba.from_dtype(kind.dtype), kind.ndim, wraps)
    return _types.int64 if kind.form == "flag" else numba_type(kind)


for _kind in (BundleType, ViewType):
    _api.register_model(_kind)(
        lambda manager, kind: _api.models.PrimitiveModel(manager, kind, _WORD.as_pointer())
    )


def _word(builder: Any, table: Any, index: int) -> Any:
    word = builder.load(builder.gep(table, [_WORD(index)]))
    # The table never changes, so LLVM may lift this load out of any loop.
    word.set_metadata("invariant.load", builder.module.add_metadata([]))
    return word


def first_item(context: Any, builder: Any, kind: ViewType, view: Any) -> Any:
    return builder.inttoptr(_word(builder, view, 0), context.get_data_type(kind.dtype).as_pointer())


def _shape(builder: Any, kind: ViewType, view: Any) -> list[Any]:
    return [_word(builder, view, 1 + axis) for axis in range(kind.ndim)]


def _item(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """The address of an item, or of the first in a row."""
    kind, index = signature.args[:2]
    shape = _shape(builder, kind, values[0])
    if isinstance(index, _types.Integer):
        pairs = [(values[1], index)]
    else:
        pairs = list(zip(_tools.unpack_tuple(builder, values[1]), index, strict=True))
    offset = _WORD(0)
    for axis, length in enumerate(shape):
        offset = builder.mul(offset, length) if axis else offset
        if axis < len(pairs):
            offset = builder.add(offset, _position(context, builder, kind, *pairs[axis], length))
    return builder.gep(first_item(context, builder, kind, values[0]), [offset])


def _position(context: Any, builder: Any, kind: ViewType, index: Any, index_type: Any, length: Any) -> Any:
    position = context.cast(builder, index, index_type, _types.intp)
    if kind.wraps and index_type.signed:
        is_negative = builder.icmp_signed("<", position, _WORD(0))
        position = builder.select(is_negative, builder.add(position, length), position)
    if context.enable_boundscheck:
        _tools.do_boundscheck(context, builder, position, length)
    return position


class _Fields(AttributeTemplate):
    key = BundleType

    def generic_resolve(self, kind: BundleType, name: str) -> Any:  # type: ignore[override]
        return dict(kind.fields).get(name)


class _Shape(AttributeTemplate):
    key = ViewType

    def resolve_shape(self, kind: ViewType) -> Any:
        return _types.UniTuple(_types.int64, kind.ndim)


def _field(_: Any, builder: Any, kind: BundleType, table: Any, name: str) -> Any:
    index, field = list(dict(kind.fields)).index(name) * SLOT, dict(kind.fields)[name]
    if isinstance(field, ViewType):
        return builder.gep(table, [_WORD(index)])
    if isinstance(field, BundleType):
        return builder.inttoptr(_word(builder, table, index), _WORD.as_pointer())
    return builder.bitcast(
        _word(builder, table, index), ir.DoubleType() if field == _types.float64 else _WORD
    )


def _got_type(view: Any, index: Any) -> Any:
    if not _is_view(view):
        return None
    if isinstance(index, _types.Integer) and view.ndim == 2:
        return _types.Array(view.dtype, 1, "C")
    return view.dtype if view.ndim == (1 if isinstance(index, _types.Integer) else len(index)) else None


def _get(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind, address = signature.args[0], _item(context, builder, signature, values)
    if not isinstance(signature.return_type, _types.Array):
        return context.unpack_value(builder, kind.dtype, address)
    return array_at(context, builder, signature.return_type, address, _shape(builder, kind, values[0])[1:])


def array_at(context: Any, builder: Any, array_type: Any, address: Any, shape: list[Any]) -> Any:
    """One of numba's own arrays, in C order."""
    size = _WORD(context.get_abi_sizeof(context.get_data_type(array_type.dtype)))
    strides = [size]
    for length in reversed(shape[1:]):
        strides.insert(0, builder.mul(strides[0], length))
    array = context.make_array(array_type)(context, builder)
    context.populate_array(array, data=address, shape=shape, strides=strides, itemsize=size, meminfo=None)
    return array._getvalue()


def _set(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    dtype = signature.args[0].dtype
    value = context.cast(builder, values[2], signature.args[2], dtype)
    context.pack_value(builder, dtype, value, _item(context, builder, signature, values))
    return context.get_dummy_value()


def _is_view(kind: Any) -> bool:
    return isinstance(kind, ViewType)


_api.infer_getattr(_Fields)
_api.infer_getattr(_Shape)
_api.lower_getattr_generic(BundleType)(_field)
_api.lower_getattr(ViewType, "shape")(lambda _, b, kind, view: _tools.pack_array(b, _shape(b, kind, view)))
_api.type_callable(len)(lambda _: lambda view: _types.int64 if _is_view(view) else None)
_api.lower_builtin(len, ViewType)(lambda _, builder, __, values: _word(builder, values[0], 1))
_api.type_callable(operator.getitem)(lambda _: _got_type)
_api.type_callable(operator.setitem)(
    lambda _: lambda view, index, value: _types.none if _is_view(view) else None
)
for _index in (_types.Integer, _types.BaseTuple):
    _api.lower_builtin(operator.getitem, ViewType, _index)(_get)
    _api.lower_builtin(operator.setitem, ViewType, _index, _types.Any)(_set)
