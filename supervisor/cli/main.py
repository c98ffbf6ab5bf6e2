"""The entry point: gathers the commands, and turns errors into exit codes."""

import sys

import typer

from supervisor.cli import check, init, maintenance, net, operate, operators, plan, run, simulate
from supervisor.model.errors import InputError
from supervisor.remote.client import NoDaemonError, RefusedError

app = typer.Typer(no_args_is_help=True, pretty_exceptions_enable=False)
for module in (init, check, plan, net, run, simulate, operate):
    app.add_typer(module.app)
app.add_typer(maintenance.app, name="maintenance")
app.add_typer(operators.app, name="operator")


def main() -> None:
    try:
        app(prog_name="fms")
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
    except RefusedError as error:
        print(error, file=sys.stderr)
        sys.exit(1 if error.code == "unavailable" else 2)
    except NoDaemonError as error:
        print(error, file=sys.stderr)
        sys.exit(1)
