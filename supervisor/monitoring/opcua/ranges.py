"""IndexRange: a client asks for a part of an array or of a text. asyncua would give it the whole."""

import re
from dataclasses import replace
from typing import Any

from asyncua import ua
from asyncua.ua.status_codes import StatusCodes

from supervisor.monitoring.opcua.space import status_code

_DIMENSION = re.compile(r"([0-9]{1,10})(?::([0-9]{1,10}))?")
_MOST_DIMENSIONS = 32


def parse_range(text: str | None) -> list[slice] | None:
    """One slice for each dimension, so none for no range. None if the text is not a range."""
    dimensions = []
    if text:
        for part in text.split(",", _MOST_DIMENSIONS):
            if not (found := _DIMENSION.fullmatch(part)) or (found[2] and int(found[1]) >= int(found[2])):
                return None
            dimensions.append(slice(int(found[1]), int(found[2] or found[1]) + 1))
    return dimensions


def within_range(data: ua.DataValue, text: str | None) -> ua.DataValue:
    if not text or (data.StatusCode is not None and data.StatusCode.is_bad()):
        return data
    if (dimensions := parse_range(text)) is None:
        return ua.DataValue(StatusCode=status_code(StatusCodes.BadIndexRangeInvalid))
    if data.Value is None or (part := _part(data.Value.Value, dimensions)) is None:
        return ua.DataValue(StatusCode=status_code(StatusCodes.BadIndexRangeNoData))
    return replace(data, Value=ua.Variant(part, data.Value.VariantType))


def _part(value: Any, dimensions: list[slice]) -> Any:
    """None where the range holds nothing. A text's characters count as one more dimension."""
    if not isinstance(value, list | str | bytes) or not (part := value[dimensions[0]]):
        return None
    if len(dimensions) == 1:
        return part
    inner = [_part(element, dimensions[1:]) for element in part] if isinstance(part, list) else []
    return inner if any(inner) else None
