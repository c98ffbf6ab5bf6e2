"""`fms init`: a commented plant file to start from."""

import re
import shlex
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from supervisor.model.errors import InputError
from supervisor.model.text import printable

app = typer.Typer()

_EXAMPLES = Path(__file__).parents[2] / "examples"


def _example_names() -> list[str]:
    return sorted(path.stem for path in _EXAMPLES.rglob("*.toml"))


@app.command()
def init(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The file to write, or its folder.")] = Path(
        "plant.toml"
    ),
    example: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="The example to copy: watched, which only reads counters and is the place to start; enim, "
            "shift, week, presses, slots, mixed, jobshop, moulding, machining, robots, or a case from the "
            "paper.",
            autocompletion=_example_names,
        ),
    ] = "enim",
) -> None:
    """Write a commented plant file to start from. Nothing is ever overwritten.

    Example:
      fms init line.toml --example watched
      fms init line.toml
    """
    if example not in _example_names():
        raise InputError(f"--example: there is no {example!r}; choose from {', '.join(_example_names())}")
    source = next(_EXAMPLES.rglob(f"{example}.toml"))
    text = source.read_text("utf-8")
    try:
        file = file / "plant.toml" if file.is_dir() else file
        sheets = re.findall(r'^\w+_file = "(.+?)"', text, re.MULTILINE)
        _copy_all_or_none([(source, file), *((source.with_name(s), file.with_name(s)) for s in sheets)])
    except FileExistsError as error:
        raise InputError(
            f"{error.filename}: already exists, and is left as it is; name another place"
        ) from None
    except FileNotFoundError:
        raise InputError(f"{file}: the folder {file.parent} does not exist; make it first") from None
    except OSError as error:
        raise InputError(f"{file}: cannot be written ({error.strerror}); name another place") from None
    name = printable(shlex.quote(str(file)))
    print(f"Wrote {', '.join([name, *sheets])}. Try it:")
    for command, flags in _commands_in(text):
        print(f"  fms {command} {name} {flags}".rstrip())
    if example == "enim":
        print("To begin on real machines by only reading their counters: fms init FILE --example watched")


def _commands_in(example: str) -> list[tuple[str, str]]:
    """As its opening comment gives them: a plant with dates and hours of work needs `--at` and `--speed`."""
    found = re.findall(r"^#   fms (plan|run) \S+((?: \S+)*)", example, re.MULTILINE)
    return [(command, flags.strip()) for command, flags in found] or [
        ("plan", ""),
        ("run", "--simulate --once"),
    ]


def _copy_all_or_none(pairs: list[tuple[Path, Path]]) -> None:
    with ExitStack() as undo:
        for source, target in pairs:
            with target.open("xb") as stream:
                undo.callback(target.unlink)
                stream.write(source.read_bytes())
        undo.pop_all()
