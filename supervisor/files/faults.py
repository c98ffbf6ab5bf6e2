"""Gathers the faults of an input, so that one run names them all."""

from difflib import get_close_matches
from typing import NoReturn

from supervisor.model.errors import InputError

_MOST_FAULTS = 200
_MOST_SHOWN = 60


class Faults:
    def __init__(self) -> None:
        self._sentences: list[str] = []

    def __len__(self) -> int:
        return len(self._sentences)

    def add(self, *sentences: str) -> None:
        self._sentences += sentences
        if len(self._sentences) > _MOST_FAULTS:
            del self._sentences[_MOST_FAULTS:]
            self.stop(f"there are more than these {_MOST_FAULTS} faults; mend them, and try again")

    def stop(self, *sentences: str) -> NoReturn:
        """End the reading here, with all that is known so far."""
        raise InputError(*map(_printable, [*self._sentences, *sentences]))

    def raise_any(self) -> None:
        if self._sentences:
            self.stop()


def shown(value: object) -> str:
    """A user's value as a message quotes it: short, and harmless to a terminal."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, list | dict):
        return "a list" if isinstance(value, list) else "a table"
    if isinstance(value, int) and value.bit_length() > 4 * _MOST_SHOWN:
        return "a huge number"
    text = str(value)
    if len(text) > _MOST_SHOWN:
        text = text[:_MOST_SHOWN] + "..."
    return repr(text) if isinstance(value, str) else text


def nearest(word: str, known: list[str]) -> str | None:
    """The known word that `word` is most likely a slip for."""
    word = word[:_MOST_SHOWN]
    return next(iter(get_close_matches(word, known, n=1)), None)


def _printable(sentence: str) -> str:
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in sentence)
