"""Gathers the faults and doubts of an input, so that one run names them all."""

import logging
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from typing import NoReturn

from supervisor.model.errors import InputError

_MOST_FAULTS = 200
_MOST_DOUBTS = 50
_MOST_SHOWN = 60


class _AllFaultsError(InputError):
    """Holds every fault that has been gathered."""


class Faults:
    def __init__(self) -> None:
        self._sentences: list[str] = []
        self._doubts: tuple[str, ...] = ()

    @property
    def count(self) -> int:
        return len(self._sentences)

    def doubt(self, sentence: str) -> None:
        """Something that the user should settle, but that does not stop the reading."""
        if len(self._doubts) < _MOST_DOUBTS:
            self._doubts += (_printable(sentence),)
        elif len(self._doubts) == _MOST_DOUBTS:
            self._doubts += (f"there are more than these {_MOST_DOUBTS} doubts; settle them to see the rest",)

    def take_doubts(self) -> tuple[str, ...]:
        """The doubts since the last call, which are one file's."""
        doubts, self._doubts = self._doubts, ()
        return doubts

    def add(self, *sentences: str) -> None:
        self._sentences += sentences
        if len(self._sentences) > _MOST_FAULTS:
            del self._sentences[_MOST_FAULTS:]
            self.stop(f"there are more than these {_MOST_FAULTS} faults; mend them, and try again")

    def stop(self, *sentences: str) -> NoReturn:
        """End the reading here, with all that is known so far."""
        raise _AllFaultsError(*map(_printable, [*self._sentences, *sentences]))

    @contextmanager
    def gathering(self) -> Iterator[None]:
        """A file that cannot be read any further is one more fault, and the next file is still checked."""
        try:
            yield
        except _AllFaultsError:
            raise
        except InputError as error:
            self.add(*error.faults)

    def raise_any(self, but: Collection[str] = ()) -> None:
        if any(sentence not in but for sentence in self._sentences):
            self.stop()


def log_doubts(doubts: Iterable[str]) -> None:
    """Through the standard library, which writes to stderr even where logging has not been set up."""
    for sentence in doubts:
        logging.getLogger("fms").warning("%s", sentence)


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


def nearest(word: str, known: list[str], cutoff: float = 0.6) -> str | None:
    """The known word that `word` is most likely a slip for."""
    word = word[:_MOST_SHOWN]
    return next(iter(get_close_matches(word, known, n=1, cutoff=cutoff)), None)


def _printable(sentence: str) -> str:
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in sentence)
