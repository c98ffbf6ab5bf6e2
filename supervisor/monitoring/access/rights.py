"""What an operator may change, and which right each change takes."""

from collections.abc import Iterable
from typing import Literal, TypeAlias, get_args

from supervisor.model.errors import InputError

Right: TypeAlias = Literal["line", "orders", "maintenance"]
Rights: TypeAlias = tuple[Right, ...]
ALL: Rights = get_args(Right)

OF_ROUTES: dict[str, Right] = {
    "hold": "line",
    "resume": "line",
    "drain": "line",
    "parts": "line",
    "machines": "line",
    "stops": "line",
    "orders": "orders",
    "quotes": "orders",
    "maintenance": "maintenance",
}
"""By the first part of the path, under the API's prefix."""
OF_COMMANDS: dict[str, Right] = {
    "hold": "line",
    "resume": "line",
    "drain": "line",
    "resolve": "line",
    "confirm": "line",
    "setup": "line",
    "moved": "line",
    "part": "line",
    "stop": "line",
    "order": "orders",
    "maintenance": "maintenance",
}
"""For OPC UA's methods, by the first word of their command."""


def read_rights(given: Iterable[str]) -> Rights:
    """Each text is a right, or several with commas or spaces between them."""
    words = [word for text in given for word in text.lower().replace(",", " ").split() or [text]]
    for word in words:
        if word not in ALL:
            raise InputError(f"--may: there is no right {word!r}; give any of {', '.join(ALL)}")
    return tuple(right for right in ALL if right in words)


def allows(may: Rights, needed: Right | None) -> bool:
    """A change that has no right of its own takes them all."""
    return may == ALL if needed is None else needed in may
