"""A third decorator of compiled code."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])
_njit: Any = numba.njit


def pasted(function: _Function) -> _Function:
    """Has one caller, and is compiled only as a part of that. Any other function is compiled with all that it
    calls, so each layer above the rules of a start would compile those again."""
    return cast(_Function, _njit(function, inline="always"))
