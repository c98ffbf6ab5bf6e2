"""Copies a core, so that a search can branch. What is frozen is shared, which `deepcopy` would not do."""

from collections import deque
from enum import Enum
from functools import cache
from types import CellType, FunctionType, MethodType


def twin(thing, copies=None):
    copies = {} if copies is None else copies
    if _is_frozen(type(thing)):
        return thing
    if id(thing) not in copies:
        copies[id(thing)] = _copy(thing, copies)
    return copies[id(thing)]


@cache
def _is_frozen(kind):
    if hasattr(kind, "__dataclass_params__"):
        return kind.__dataclass_params__.frozen
    return issubclass(kind, int | float | str | tuple | frozenset | range | Enum | type | None)


def _copy(thing, copies):
    if isinstance(thing, dict):
        other = thing.copy()
        for key, value in thing.items():
            other[key] = twin(value, copies)
        return other
    if isinstance(thing, list):
        return [twin(item, copies) for item in thing]
    if isinstance(thing, set | deque):
        return thing.copy()
    if isinstance(thing, MethodType):
        return MethodType(thing.__func__, twin(thing.__self__, copies))
    if isinstance(thing, FunctionType):
        cells = tuple(CellType(twin(cell.cell_contents, copies)) for cell in thing.__closure__ or ())
        return FunctionType(thing.__code__, thing.__globals__, None, thing.__defaults__, cells)
    other = copies[id(thing)] = object.__new__(type(thing))
    for name in getattr(thing, "__dict__", None) or thing.__slots__:
        setattr(other, name, twin(getattr(thing, name), copies))
    return other
