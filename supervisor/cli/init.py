"""`fms init`: a commented plant file to start from."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from supervisor.model.errors import InputError

app = typer.Typer()

_EXAMPLES = Path(__file__).parent.parent / "examples"


def _example_names() -> list[str]:
    return sorted(path.stem for path in _EXAMPLES.glob("*.toml"))


@app.command()
def init(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The file to write, or its folder.")] = Path(
        "plant.toml"
    ),
    example: Annotated[
        str,
        typer.Option(metavar="NAME", help="The shipped example to copy.", autocompletion=_example_names),
    ] = "enim",
) -> None:
    """Write a commented plant file to start from. Nothing is ever overwritten.

    \b
    Example:
      fms init line.toml
    """
    from supervisor.logs import printable

    if example not in _example_names():
        raise InputError(f"--example: there is no {example!r}; choose from {', '.join(_example_names())}")
    try:
        file = file / "plant.toml" if file.is_dir() else file
        _write_new(file, (_EXAMPLES / f"{example}.toml").read_bytes())
    except FileExistsError:
        raise InputError(f"{file}: already exists, and is left as it is; name another file") from None
    except FileNotFoundError:
        raise InputError(f"{file}: the folder {file.parent} does not exist; make it first") from None
    except OSError as error:
        raise InputError(f"{file}: cannot be written ({error.strerror}); name another place") from None
    name = printable(shlex.quote(str(file)))
    print(f"Wrote {name}. Try it:\n  fms plan {name}\n  fms run {name} --simulate --once")


def _write_new(file: Path, content: bytes) -> None:
    stream = file.open("xb")
    try:
        with stream:
            stream.write(content)
    except OSError:
        file.unlink()
        raise
