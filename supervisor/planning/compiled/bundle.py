"""What a kernel can take: whole numbers, flags, arrays, and groups of arrays as one pointer.

numba would pass a named tuple as seven values for each array, and a kernel that takes thirty arrays then
needs several times as long to compile and to call. In compiled code a bundle's array offers `len`, `shape`,
its rows, and whole indexes that are not negative. NUMBA_BOUNDSCHECK=1 checks them.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, ClassVar, Literal

import numpy as np

SLOT = 4
"""Words for each field of a bundle: its address or value, and up to three dimensions."""


@dataclass(frozen=True, eq=False)
class Kind:
    """The type of a value. A kernel is compiled for the kinds of its arguments.

    Each is made only once, so that a call finds its machine code by identity.
    """

    form: Literal["flag", "whole", "real", "array", "bundle"]
    dtype: Any = None
    ndim: int = 0
    fields: tuple[tuple[str, "Kind"], ...] = ()
    wraps: bool = False


_kind = cache(Kind)
_FLAG, _WHOLE, _REAL = Kind("flag"), Kind("whole"), Kind("real")


class Bundle:
    """The base of frozen dataclasses whose fields are C-ordered arrays, numbers and other bundles."""

    _wraps: ClassVar[bool] = False

    def _fields(self) -> list[tuple[str, Any]]:
        return [(name, getattr(self, name)) for name in type(self).__annotations__]

    @cached_property
    def _kind(self) -> Kind:
        fields = tuple((name, kind_of(value)) for name, value in self._fields())
        return _kind("bundle", fields=fields, wraps=self._wraps)

    @cached_property
    def _table(self) -> Any:
        table = np.zeros((len(self._fields()), SLOT), np.uint64)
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


class WrappingBundle(Bundle):
    """A negative index counts from the end, as in Python. Each signed index then costs a test."""

    _wraps = True


def kind_of(value: Any) -> Kind:
    if isinstance(value, Bundle):
        return value._kind
    if isinstance(value, np.ndarray) and value.flags.c_contiguous:
        return _kind("array", value.dtype, value.ndim)
    if isinstance(value, bool | np.bool_):
        return _FLAG
    if isinstance(value, int | np.integer):
        return _WHOLE
    if isinstance(value, float):
        return _REAL
    raise TypeError(f"a kernel takes numbers, arrays in C order and bundles, and not {value!r}")
