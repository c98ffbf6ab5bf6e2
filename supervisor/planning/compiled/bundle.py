"""A group of arrays that compiled code takes as one pointer.

numba would pass a named tuple as seven values for each array, and a kernel that takes thirty arrays then
needs several times as long to compile and to call. In compiled code a bundle's array offers `len`, `shape`
and whole indexes that are not negative. NUMBA_BOUNDSCHECK=1 checks them.
"""

import hashlib
import operator
from functools import cache, cached_property
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate

_api: Any = numba.extending
_types: Any = numba.types
_tools: Any = cgutils
_WORD = ir.IntType(64)
_SLOT = 4
"""Words for each field: its address or value, and up to three dimensions."""


class Bundle:
    """The base of frozen dataclasses whose fields are C-ordered arrays, numbers and other bundles."""

    def _fields(self) -> list[tuple[str, Any]]:
        return [(name, getattr(self, name)) for name in type(self).__annotations__]

    @cached_property
    def _numba_type_(self) -> Any:
        return _bundle_type(tuple((name, _field_type(value)) for name, value in self._fields()))

    @cached_property
    def _table(self) -> Any:
        table = np.zeros((len(self._fields()), _SLOT), np.uint64)
        for slot, (name, value) in zip(table, self._fields(), strict=True):
            if isinstance(value, Bundle):
                slot[0] = value.address
            elif isinstance(value, float):
                slot.view(np.float64)[0] = value
            elif isinstance(value, int):
                slot.view(np.int64)[0] = value
            elif value.flags.c_contiguous:
                slot[: 1 + value.ndim] = value.ctypes.data, *value.shape
            else:
                raise TypeError(f"{type(self).__name__}.{name} is not in C order")
        return table

    @cached_property
    def address(self) -> int:
        return int(self._table.ctypes.data)


class BundleType(_types.Type):  # type: ignore[misc]
    def __init__(self, fields: tuple[tuple[str, Any], ...]) -> None:
        self.fields = fields
        digest = hashlib.sha256(repr([(name, kind.name) for name, kind in fields]).encode()).hexdigest()
        super().__init__(f"bundle_{digest[:12]}")


class ViewType(_types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any, ndim: int) -> None:
        self.dtype, self.ndim = dtype, ndim
        super().__init__(f"view_{dtype}_{ndim}")


_bundle_type = cache(BundleType)


@cache
def _view_type(dtype: Any, ndim: int) -> ViewType:
    return ViewType(numba.from_dtype(dtype), ndim)


def _field_type(value: Any) -> Any:
    if isinstance(value, Bundle):
        return value._numba_type_
    if isinstance(value, int | float):
        return _types.float64 if isinstance(value, float) else _types.int64
    return _view_type(value.dtype, value.ndim)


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
    kind, index = signature.args[:2]
    pairs = (
        [(values[1], index)]
        if kind.ndim == 1
        else zip(_tools.unpack_tuple(builder, values[1]), index, strict=True)
    )
    return _tools.get_item_pointer2(
        context,
        builder,
        data=first_item(context, builder, kind, values[0]),
        shape=_shape(builder, kind, values[0]),
        strides=None,
        layout="C",
        inds=[context.cast(builder, value, given, _types.intp) for value, given in pairs],
        boundscheck=context.enable_boundscheck,
    )


def _unbox(_: Any, bundle: Any, call: Any) -> Any:
    address = call.pyapi.object_getattr_string(bundle, "address")
    table = call.builder.inttoptr(call.pyapi.long_as_ulonglong(address), _WORD.as_pointer())
    call.pyapi.decref(address)
    return _api.NativeValue(table, is_error=call.pyapi.c_api_error())


class _Fields(AttributeTemplate):
    key = BundleType

    def generic_resolve(self, kind: BundleType, name: str) -> Any:  # type: ignore[override]
        return dict(kind.fields).get(name)


class _Shape(AttributeTemplate):
    key = ViewType

    def resolve_shape(self, kind: ViewType) -> Any:
        return _types.UniTuple(_types.int64, kind.ndim)


def _field(_: Any, builder: Any, kind: BundleType, table: Any, name: str) -> Any:
    index, field = list(dict(kind.fields)).index(name) * _SLOT, dict(kind.fields)[name]
    if isinstance(field, ViewType):
        return builder.gep(table, [_WORD(index)])
    if isinstance(field, BundleType):
        return builder.inttoptr(_word(builder, table, index), _WORD.as_pointer())
    return builder.bitcast(
        _word(builder, table, index), ir.DoubleType() if field == _types.float64 else _WORD
    )


def _get(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(_item(context, builder, signature, values))


def _set(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    value = context.cast(builder, values[2], signature.args[2], signature.args[0].dtype)
    builder.store(value, _item(context, builder, signature, values))
    return context.get_dummy_value()


def _is_view(kind: Any) -> bool:
    return isinstance(kind, ViewType)


_api.unbox(BundleType)(_unbox)
_api.infer_getattr(_Fields)
_api.infer_getattr(_Shape)
_api.lower_getattr_generic(BundleType)(_field)
_api.lower_getattr(ViewType, "shape")(lambda _, b, kind, view: _tools.pack_array(b, _shape(b, kind, view)))
_api.type_callable(len)(lambda _: lambda view: _types.int64 if _is_view(view) else None)
_api.lower_builtin(len, ViewType)(lambda _, builder, __, values: _word(builder, values[0], 1))
_api.type_callable(operator.getitem)(lambda _: lambda view, index: view.dtype if _is_view(view) else None)
_api.type_callable(operator.setitem)(
    lambda _: lambda view, index, value: _types.none if _is_view(view) else None
)
for _index in (_types.Integer, _types.BaseTuple):
    _api.lower_builtin(operator.getitem, ViewType, _index)(_get)
    _api.lower_builtin(operator.setitem, ViewType, _index, _types.Any)(_set)
