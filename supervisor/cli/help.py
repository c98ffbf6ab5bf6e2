"""Makes each command's docstring read well as plain help."""

import inspect
import re
from collections.abc import Iterator
from typing import Any

from typer.core import TyperCommand, TyperGroup

_KEEP_LINES = "\b\n"


class Commands(TyperGroup):
    """Left alone, Typer would cut a long summary short, and break an example where the terminal ends."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        for _, command in walk(self):
            text = inspect.cleandoc(command.help or "")
            command.short_help = " ".join(re.split(r"(?<=\.)\s", text)[0].split())
            command.help = "\n\n".join(
                _KEEP_LINES + paragraph if paragraph.startswith("Example") else paragraph
                for paragraph in text.split("\n\n")
            )


def walk(command: object, name: str = "fms") -> Iterator[tuple[str, TyperCommand | TyperGroup]]:
    """This command and all below it, each with the words that call it."""
    if isinstance(command, TyperCommand | TyperGroup):
        yield name, command
    if isinstance(command, TyperGroup):
        for word, below in command.commands.items():
            yield from walk(below, f"{name} {word}")
