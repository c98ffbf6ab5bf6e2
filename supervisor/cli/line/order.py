"""`fms order`: place, list and cancel a running line's orders."""

from collections.abc import Iterator
from typing import Annotated, Any

import typer

from supervisor.cli.asking import AsJson, StateDir, clock, number, request, show, table

app = typer.Typer(no_args_is_help=True)
Id = Annotated[str, typer.Argument(metavar="ID", help="The order's id. It is made once, ever.")]
_TIME = "As in the plant file (13:00, 2027-03-24 13:00), or +2h from now."


@app.callback()
def order() -> None:
    """Place, list and cancel the orders of a running line. They outlast reloads and restarts.

    Example:
      fms order add WO-77 blue 5 --due +2h
    """


@app.command()
def add(
    order_id: Id,
    product: Annotated[str, typer.Argument(metavar="PRODUCT")],
    quantity: Annotated[str, typer.Argument(metavar="QUANTITY", help="The order's total.")],
    due: Annotated[str | None, typer.Option(metavar="T", help=_TIME)] = None,
    release: Annotated[str | None, typer.Option(metavar="T", help="No part starts sooner.")] = None,
    weight: Annotated[
        str | None, typer.Option(metavar="N", help="What its lateness counts. [default: 1]")
    ] = None,
    dry_run: Annotated[
        bool,
        typer.Option(
            "--dry-run", help="Show when it would be done and what it would delay, and change nothing."
        ),
    ] = False,
    state_dir: StateDir = None,
    as_json: AsJson = False,
) -> None:
    """Place an order, or change one. Returns once it is stored.

    Examples:
      fms order add WO-77 blue 5 --due +2h --dry-run
      fms order add WO-77 blue 5 --due +2h --weight 3
    """
    terms = {"product": product, "quantity": quantity, "due": due, "release": release, "weight": weight}
    answer = request(state_dir, "quote" if dry_run else "order_put", id=order_id, **terms)
    show(
        answer,
        as_json,
        _quote_lines(answer) if dry_run else [answer["message"], *_finish(answer, "is expected")],
    )


@app.command("list")
def list_orders(
    everything: Annotated[
        bool, typer.Option("--all", help="Also every order that is done or cancelled.")
    ] = False,
    state_dir: StateDir = None,
    as_json: AsJson = False,
) -> None:
    """List the orders with an id, from the files and from commands: the open ones, and the last hundred
    others.

    Example:
      fms order list
    """
    orders: list[dict[str, Any]] = []
    while page := request(state_dir, "order_list", after=orders[-1]["id"] if orders else None, limit=1000)[
        "orders"
    ]:
        orders += page
    closed = [order["id"] for order in orders if order["state"] in ("done", "cancelled")]
    hidden = set(() if everything else closed[:-100])
    orders = [order for order in orders if order["id"] not in hidden]
    rows = (
        (
            *(order[key] for key in ("id", "product", "quantity", "made", "state")),
            *(clock(order[key]) if order[key] else "-" for key in ("expected_finish", "due")),
            number(order["late"] or None),
        )
        for order in orders
    )
    header = ("order", "product", "quantity", "made", "state", "finish", "due", "late")
    show({"orders": orders}, as_json, table(header, rows))


@app.command()
def cancel(order_id: Id, state_dir: StateDir = None, as_json: AsJson = False) -> None:
    """Cancel an order's parts that have not started. Its id cannot be used again.

    Example:
      fms order cancel WO-77
    """
    answer = request(state_dir, "order_cancel", id=order_id)
    show(answer, as_json, [answer["message"]])


def _finish(answer: dict[str, Any], verb: str) -> Iterator[str]:
    if answer["expected_finish"]:
        lateness = (
            f", {number(answer['late'])} late" if answer["late"] else ", on time" if answer["due"] else ""
        )
        yield f"its last part {verb} at {clock(answer['expected_finish'])}{lateness}"


def _quote_lines(answer: dict[str, Any]) -> Iterator[str]:
    yield from _finish(answer, "would be done")
    for order in answer["delayed"]:
        name = f"order {order['id']}" if order["id"] else f"the standing order for {order['product']}"
        yield f"{name} would be {number(order['late'])} late, and is now {number(order['late_before'])}"
    if not answer["delayed"]:
        yield "it would make no other order late"
