"""`fms order`: place, steer, list and cancel a running line's orders."""

from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Annotated, Any

import typer

from supervisor.cli.asking import AsJson, StateDir, clock, reading_lines, request, show, table
from supervisor.cli.line import order_words as words

app = typer.Typer(no_args_is_help=True)
Id = Annotated[str, typer.Argument(metavar="ID", help="The order's id. It is made once, ever.")]
Known = Annotated[str, typer.Argument(metavar="ID", help="The order's id. It may be from a file.")]
DryRun = Annotated[bool, typer.Option("--dry-run", help="Show what it would cost, and change nothing.")]
Preview = Annotated[
    str | None,
    typer.Option(metavar="TEXT", help="As --dry-run --json gave it. If the cost has grown, nothing changes."),
]
_MOST_EXPLAINED = 5
_TIME = "As in the plant file (13:00, 2027-03-24 13:00), or +2h from now."


@app.callback()
def order() -> None:
    """Place, steer, list and cancel the orders of a running line. They outlast reloads and restarts.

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
    preview: Preview = None,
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
        remark = [answer["message"]] if answer.get("etag") else []
        show(answer, as_json, [*remark, *reading_lines(answer), *words.cost_lines(answer)])
    else:
        searched = bool(due or release)
        answer = request(state_dir, "order_put", id=order_id, searched=searched, preview=preview, **terms)
        verb = "was done" if answer["state"] == "done" else "is expected"
        show(answer, as_json, [answer["message"], *reading_lines(answer), *words.finish_lines(answer, verb)])


@app.command("list")
def list_orders(
    everything: Annotated[
        bool, typer.Option("--all", help="Also every order that is done or cancelled.")
    ] = False,
    search: Annotated[
        str | None,
        typer.Option(metavar="TEXT", help="Only those with this in their id or product, however old."),
    ] = None,
    state_dir: StateDir = None,
    as_json: AsJson = False,
) -> None:
    """List the orders that have an id. Of those that are done or cancelled, the last hundred.

    Examples:
      fms order list
      fms order list --search WO-7
    """
    orders: list[dict[str, Any]] = []
    after = None
    while page := request(state_dir, "order_list", after=after, limit=1000, search=search)["orders"]:
        orders += page
        after = page[-1]["id"]
    closed = [order["id"] for order in orders if order["state"] in ("done", "cancelled")]
    hidden = set(() if everything or search else closed[:-100])
    orders = [order for order in orders if order["id"] not in hidden]
    rows = (
        (
            *(order[key] for key in ("id", "product", "quantity", "made")),
            *(_in_work(order), words.state(order)),
            *(clock(order[key]) if order[key] else "-" for key in ("expected_finish", "due")),
            words.lateness(order["due"], order["expected_finish"]) or "-",
        )
        for order in orders
    )
    header = ("order", "product", "quantity", "made", "in work", "state", "finish", "due", "outlook")
    show({"orders": orders}, as_json, chain(table(header, rows), _why_late(state_dir, orders)))


@app.command()
def cancel(
    order_id: Id,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show what it would cancel, and change nothing.")
    ] = False,
    preview: Preview = None,
    state_dir: StateDir = None,
    as_json: AsJson = False,
) -> None:
    """Cancel an order's parts that have not started. Its id cannot be used again.

    Example:
      fms order cancel WO-77
    """
    answer = request(state_dir, "order_cancel", id=order_id, dry_run=dry_run or None, preview=preview)
    show(answer, as_json, [answer["message"]])


@app.command("show")
def show_order(order_id: Known, state_dir: StateDir = None, as_json: AsJson = False) -> None:
    """Show any order: where its parts are, what they wait for, and why it is late.

    Example:
      fms order show WO-77
    """
    answer = request(state_dir, "order_get", id=order_id, explain=True)
    show(answer, as_json, words.explained_lines(answer))


@app.command()
def hold(
    order_id: Known,
    reason: Annotated[str | None, typer.Option(metavar="TEXT", help="Why it is held.")] = None,
    dry_run: DryRun = False,
    preview: Preview = None,
    state_dir: StateDir = None,
    as_json: AsJson = False,
) -> None:
    """Let no further part of an order enter. Those on the line are finished.

    Example:
      fms order hold WO-77 --reason "no material"
    """
    _steer(state_dir, as_json, "order_hold", dry_run, id=order_id, preview=preview, reason=reason)


@app.command()
def resume(
    order_id: Known,
    dry_run: DryRun = False,
    preview: Preview = None,
    state_dir: StateDir = None,
    as_json: AsJson = False,
) -> None:
    """Let a held order's parts enter again.

    Example:
      fms order resume WO-77
    """
    _steer(state_dir, as_json, "order_resume", dry_run, id=order_id, preview=preview)


@app.command()
def first(
    order_id: Known,
    dry_run: DryRun = False,
    preview: Preview = None,
    state_dir: StateDir = None,
    as_json: AsJson = False,
) -> None:
    """Let an order's parts enter before all others that have not, whatever is due.

    Example:
      fms order first WO-77 --dry-run
    """
    _steer(state_dir, as_json, "order_first", dry_run, id=order_id, preview=preview)


@app.command()
def pin(
    order_id: Known,
    machine: Annotated[str, typer.Argument(metavar="MACHINE")],
    dry_run: DryRun = False,
    preview: Preview = None,
    state_dir: StateDir = None,
    as_json: AsJson = False,
) -> None:
    """Let an order take this machine wherever it can.

    Example:
      fms order pin WO-77 "mill 2"
    """
    _steer(state_dir, as_json, "order_pin", dry_run, id=order_id, preview=preview, machine=machine)


@app.command()
def free(
    order_id: Known,
    dry_run: DryRun = False,
    preview: Preview = None,
    state_dir: StateDir = None,
    as_json: AsJson = False,
) -> None:
    """End an order's first and its pins.

    Example:
      fms order free WO-77
    """
    _steer(state_dir, as_json, "order_free", dry_run, id=order_id, preview=preview)


def _in_work(order: dict[str, Any]) -> str:
    counted = f" ({order['counted']} counted)" if order.get("counted") else ""
    return f"{order.get('in_work') or '-'}{counted}"


def _steer(state_dir: Path | None, as_json: bool, command: str, dry_run: bool, **terms: object) -> None:
    answer = request(state_dir, command, dry_run=dry_run or None, **terms)
    more = words.cost_lines(answer) if dry_run else words.finish_lines(answer, "is expected")
    show(answer, as_json, [answer["message"], *more])


def _why_late(state_dir: Path | None, orders: list[dict[str, Any]]) -> Iterator[str]:
    """An older daemon cannot say."""
    late = [order for order in orders if "pins" in order and order["late"] and order["state"] != "done"]
    for order in sorted(late, key=lambda order: -order["late"])[:_MOST_EXPLAINED]:
        if why := request(state_dir, "order_get", id=order["id"], explain=True)["why"]:
            yield f"order {order['id']}: {why}"
