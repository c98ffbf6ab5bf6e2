"""`fms operator`: who may change the line from the page, over HTTP and over OPC UA."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from supervisor.cli.asking import StateDir
from supervisor.model.errors import InputError
from supervisor.model.text import printable
from supervisor.monitoring.access.rights import ALL, read_rights
from supervisor.remote.locate import state_directory

if TYPE_CHECKING:
    from cryptography import x509

app = typer.Typer(
    no_args_is_help=True,
    help="Set who may change the line from the page, over HTTP and over OPC UA. No restart is needed.\n\n"
    "Example: fms operator add maria",
)

Name = Annotated[str, typer.Argument(help="The operator's user name.")]
May = Annotated[
    list[str] | None,
    typer.Option(
        metavar="RIGHTS",
        help="Any of line, orders and maintenance, with commas. [default: all, or what the operator has]",
    ),
]


@app.command()
def add(name: Name, may: May = None, state_dir: StateDir = None) -> None:
    """Add an operator, or change a password. It is asked for, or read from standard input.

    Example: fms operator add maria --may line,maintenance
    """
    from supervisor.monitoring.access.operators import Operators, check_name

    check_name(name)
    rights = read_rights(may) if may else None
    with _directory(state_dir, create=True) as directory:
        operators = Operators(directory)
        known = name in operators.names()
        operators.add(name, _password(), rights)
    print(f"{name} has a new password in {directory}" if known else f"{name} is an operator in {directory}")


@app.command()
def token(
    name: Name,
    replace: Annotated[bool, typer.Option("--replace", help="End this operator's earlier tokens.")] = False,
    may: May = None,
    state_dir: StateDir = None,
) -> None:
    """Print a new token for the HTTP API, and add the operator if need be. It cannot be shown again.

    Example: fms operator token erp --may orders
    """
    from supervisor.monitoring.access.operators import Operators, check_name

    check_name(name)
    rights = read_rights(may) if may else None
    with _directory(state_dir, create=True) as directory:
        print(Operators(directory).add_token(name, replace=replace, may=rights))


@app.command()
def remove(name: Name, state_dir: StateDir = None) -> None:
    """Remove an operator. Their tokens and open sessions can no longer change anything.

    Example: fms operator remove maria
    """
    from supervisor.monitoring.access.operators import Operators

    with _directory(state_dir) as directory:
        Operators(directory).remove(name)
    print(f"{name} is no longer an operator")


@app.command("list")
def list_operators(state_dir: StateDir = None) -> None:
    """List the operators, one a line, with the rights of those who lack any.

    Example: fms operator list
    """
    from supervisor.monitoring.access.operators import Operators

    with _directory(state_dir) as directory:
        operators = Operators(directory)
        rights = {name: operators.rights(name) for name in operators.names()}
    for name, may in rights.items():
        print(printable(name) + ("" if may == ALL else f"  (may: {', '.join(may) or 'nothing'})"))
    if not rights:
        print("There are no operators; add one with `fms operator add NAME`.", file=sys.stderr)


@app.command()
def certificates(state_dir: StateDir = None) -> None:
    """List the client certificates that are trusted, and those that were rejected.

    Example: fms operator certificates
    """
    from supervisor.monitoring.access.certificates import ClientCertificates

    with _directory(state_dir) as directory:
        store = ClientCertificates(directory)
        rows = [("trusted", c) for c in store.trusted()] + [("rejected", c) for c in store.rejected()]
    for standing, certificate in rows:
        print(f"{standing:8}  {_described(certificate)}")
    if not rows:
        print("No client has connected with encryption yet.", file=sys.stderr)


@app.command()
def trust(
    certificate: Annotated[
        str, typer.Argument(help="A rejected certificate's thumbprint, or a DER or PEM file.")
    ],
    state_dir: StateDir = None,
) -> None:
    """Let the client that has this certificate connect with encryption.

    Example: fms operator trust 3f9a61c0
    """
    from supervisor.monitoring.access.certificates import ClientCertificates

    with _directory(state_dir, create=Path(certificate).is_file()) as directory:
        print(f"trusted  {_described(ClientCertificates(directory).trust(certificate))}")


@app.command()
def distrust(
    thumbprint: Annotated[str, typer.Argument(help="A trusted certificate's thumbprint.")],
    state_dir: StateDir = None,
) -> None:
    """Stop trusting a client certificate. Its open sessions can no longer change anything.

    Example: fms operator distrust 3f9a61c0
    """
    from supervisor.monitoring.access.certificates import ClientCertificates

    with _directory(state_dir) as directory:
        print(f"no longer trusted  {_described(ClientCertificates(directory).distrust(thumbprint))}")


@contextmanager
def _directory(flag: Path | None, *, create: bool = False) -> Iterator[Path]:
    directory = state_directory(flag)
    try:
        if create:
            directory.mkdir(mode=0o750, parents=True, exist_ok=True)
        if not directory.is_dir():
            raise InputError(f"{directory}: there is no such state directory; name yours with --state-dir")
        yield directory
    except OSError as error:
        remedy = (
            "run this as root or as its owner"
            if isinstance(error, PermissionError)
            else "check the directory"
        )
        raise InputError(f"{directory}: {error.strerror}; {remedy}") from None


def _password() -> str:
    if sys.stdin.isatty():
        return str(typer.prompt("Password", hide_input=True, confirmation_prompt=True, err=True))
    try:
        return sys.stdin.buffer.readline().decode("utf-8-sig").rstrip("\r\n")
    except UnicodeDecodeError:
        raise InputError("standard input: the password is not UTF-8; save it as UTF-8, or type it") from None


def _described(certificate: "x509.Certificate") -> str:
    from supervisor.monitoring.access.certificates import thumbprint

    subject = printable(certificate.subject.rfc4514_string())
    return f"{thumbprint(certificate)}  until {certificate.not_valid_after_utc:%Y-%m-%d}  {subject}"
