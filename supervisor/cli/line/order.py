"""`fms order`: place, list and cancel a running line's orders."""

from collections.abc import Iterator
from datetime import datetime
from typing import Annotated, Any

import typer

from supervisor.cli.asking import AsJson, StateDir, clock, reading_lines, request, show, table
from supervisor.model.ticks import duration_text, to_instant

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
    from_step: Annotated[
        str | None,
        typer.Option(metavar="STEP", help="A step's name or position. The steps before it are done."),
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
    if from_step is not None:
        terms["from_step"] = from_step
    if dry_run:
        answer = request(state_dir, "quote", id=order_id, **terms)
        show(answer, as_json, [*reading_lines(answer), *_quote_lines(answer)])
    else:
        answer = request(state_dir, "order_put", id=order_id, searched=bool(due or release), **terms)
        verb = "was done" if answer["state"] == "done" else "is expected"
        show(answer, as_json, [answer["message"], *reading_lines(answer), *_finish(answer, verb)])


@app.command("list")
def list_orders(
    everything: Annotated[
        bool, typer.Option("--all", help="Also every order that is done or cancelled.")
    ] = False,
    state_dir: StateDir = None,
    as_json: AsJson = False,
) -> None:
    """List the orders that have an id. Of those that are done or cancelled, the last hundred.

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
            *(order[key] for key in ("id", "product", "quantity", "made")),
            *(_in_work(order), order["state"]),
            *(clock(order[key]) if order[key] else "-" for key in ("expected_finish", "due")),
            _lateness(order["due"], order["expected_finish"]) or "-",
        )
        for order in orders
    )
    header = ("order", "product", "quantity", "made", "in work", "state", "finish", "due", "outlook")
    show({"orders": orders}, as_json, table(header, rows))


@app.command()
def cancel(
    order_id: Id,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show what it would cancel, and change nothing.")
    ] = False,
    state_dir: StateDir = None,
    as_json: AsJson = False,
) -> None:
    """Cancel an order's parts that have not started. Its id cannot be used again.

    Example:
      fms order cancel WO-77
    """
    answer = request(state_dir, "order_cancel", id=order_id, dry_run=dry_run or None)
    show(answer, as_json, [answer["message"]])


def _in_work(order: dict[str, Any]) -> str:
    counted = f" ({order['counted']} counted)" if order.get("counted") else ""
    return f"{order.get('in_work') or '-'}{counted}"


def _lateness(due: str | None, finish: str | None) -> str | None:
    if not due or not finish:
        return None
    late = to_instant(datetime.fromisoformat(finish)) - to_instant(datetime.fromisoformat(due))
    return f"{duration_text(late)} late" if late > 0 else "on time"


def _finish(answer: dict[str, Any], verb: str) -> Iterator[str]:
    if finish := answer["expected_finish"]:
        lateness = _lateness(answer["due"], finish)
        yield f"its last part {verb} at {clock(finish)}" + (f", {lateness}" if lateness else "")


def _quote_lines(answer: dict[str, Any]) -> Iterator[str]:
    yield from _finish(answer, "would be done")
    for order in answer["delayed"]:
        name = f"order {order['id']}" if order["id"] else f"the standing order for {order['product']}"
        then, now = (
            _lateness(order["due"], order[key]) for key in ("expected_finish", "expected_finish_before")
        )
        yield f"{name} would be {then}; now it is {now}"
    if not answer["delayed"]:
        yield "it would make no other order late"
