"""The entry point: gathers the commands, and turns errors into exit codes."""

import io
import os
import sys
import threading
from typing import Annotated, NoReturn

import typer

from supervisor.cli.help import Commands
from supervisor.cli.line import history, maintenance, operate, order, report
from supervisor.cli.planning import net, plan
from supervisor.cli.plant import check, init
from supervisor.cli.service import backup, notify, operators, run, simulate
from supervisor.cli.variables import warn_of_misspelt_variables
from supervisor.model.errors import InputError
from supervisor.model.text import printable
from supervisor.remote.client import NoDaemonError, RefusedError

# Plain help: Typer's Rich help shows a type beside each flag that takes no value, and reads `[[shifts]]`
# as markup.
app = typer.Typer(
    cls=Commands,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for module in (init, check, plan, net, run, simulate, operate, report, history, backup, notify):
    app.add_typer(module.app)
app.add_typer(maintenance.app, name="maintenance")
app.add_typer(order.app, name="order")
app.add_typer(operators.app, name="operator")


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"fms-supervisor {version('fms-supervisor')}")
        raise typer.Exit


@app.callback()
def _fms(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version and exit."),
    ] = False,
) -> None:
    """Plan a production line around its maintenance windows, and run it through its PLCs.

    Example:
      fms init line.toml
      fms run line.toml --simulate --once
    """
    warn_of_misspelt_variables()


def main() -> None:
    arguments = sys.argv[1:]
    if arguments[:1] == ["run"]:
        _rank_stderr()
    if "--json" in arguments or arguments[:1] == ["net"]:
        _reserve_stdout()
    try:
        execute(arguments)
    except SystemExit as ending:
        # HiGHS and the compiler can take many seconds to heed a stop. The result is written by now.
        if any(thread.name.startswith("search") for thread in threading.enumerate()):
            os._exit(int(ending.code or 0))
        raise


def execute(arguments: list[str]) -> None:
    """Runs one command, and raises SystemExit with its exit code."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A name that the terminal's character set lacks must not cost the user the result.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app(arguments, prog_name="fms")
    except InputError as error:
        _fail(2, *error.faults)
    except RefusedError as error:
        _fail(1 if error.code == "unavailable" else 2, *str(error).splitlines())
    except NoDaemonError as error:
        _fail(1, str(error))
    except OSError as error:
        _fail(1, f"{error.filename or 'fms'}: {error.strerror or error}")
    finally:
        _flush()


def _reserve_stdout() -> None:
    """Compiled code prints to descriptor 1, some of it as late as the exit. That now leads to stderr."""
    if isinstance(old := sys.stdout, io.TextIOWrapper) and sys.stderr is not None:
        buffer = os.fdopen(os.dup(1), "wb", closefd=False)
        sys.stdout = io.TextIOWrapper(buffer, old.encoding, line_buffering=old.line_buffering)
        os.dup2(2, 1)


def _rank_stderr() -> None:
    if "JOURNAL_STREAM" in os.environ:  # Elsewhere no command should wait for structlog to load.
        from supervisor.logs import rank_stderr

        rank_stderr()


def _fail(code: int, *sentences: str) -> NoReturn:
    _rank_stderr()
    print("\n".join(map(printable, sentences)), file=sys.stderr)
    sys.exit(code)


def _flush() -> None:
    """Left to the interpreter's exit, a closed pipe or a full disk would print a traceback."""
    try:
        if sys.stdout is not None:
            sys.stdout.flush()
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):
            sys.exit(1)
        _fail(1, f"standard output: {error.strerror}")
