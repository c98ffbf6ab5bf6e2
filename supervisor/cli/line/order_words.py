"""The daemon's answers about orders, in lines for a person."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any

from supervisor.cli.asking import clock, table
from supervisor.model.ticks import duration_text, to_instant


def lateness(due: str | None, finish: str | None) -> str | None:
    if not due or not finish:
        return None
    late = to_instant(datetime.fromisoformat(finish)) - to_instant(datetime.fromisoformat(due))
    return f"{duration_text(late)} late" if late > 0 else "on time"


def state(order: dict[str, Any]) -> str:
    """An older daemon knows no steering."""
    pins = [f"on {' and '.join(order['pins'])}"] if order.get("pins") else []
    return ", ".join([order["state"], *(["first"] if order.get("first") else []), *pins])


def finish_lines(answer: dict[str, Any], verb: str) -> Iterator[str]:
    if finish := answer["expected_finish"]:
        outlook = lateness(answer["due"], finish)
        yield f"its last part {verb} at {clock(finish)}" + (f", {outlook}" if outlook else "")


def cost_lines(answer: dict[str, Any]) -> Iterator[str]:
    yield from finish_lines(answer, "would be done")
    if before := answer.get("expected_finish_before"):
        yield f"now it is expected at {clock(before)}"
    for order in answer["delayed"]:
        then, now = (
            lateness(order["due"], order[key]) for key in ("expected_finish", "expected_finish_before")
        )
        yield f"{_name(order)} would be {then}; now it is {now}"
    if not answer["delayed"]:
        yield "it would make no other order late"


def explained_lines(order: dict[str, Any]) -> Iterator[str]:
    made = f"{order['made']:,} of {order['quantity']:,} x {order['product']}"
    yield f"order {order['id']}: {made}, {state(order)}"
    if order["held"]:
        reason = f": {order['hold_reason']}" if order["hold_reason"] else ""
        yield f"it is held by {order['held_by']}{reason}"
    yield from finish_lines(order, "was done" if order["state"] == "done" else "is expected")
    if order["why"]:
        yield order["why"]
    if not order["parts"]:
        return
    rows = (
        (
            *(part[key] for key in ("job", "pieces", "step")),
            _place(part),
            clock(part["expected_finish"] or "-"),
            part["waiting_for"] or "-",
        )
        for part in order["parts"]
    )
    yield from ("", *table(("part", "pieces", "step", "where", "finish", "waits for"), rows))
    if more := order["parts_open"] - len(order["parts"]):
        yield f"and {more:,} more"


def reload_lines(answer: dict[str, Any]) -> Iterator[str]:
    yield from (answer["message"], *answer["doubts"])
    rows = (
        (
            order["id"] or f"{order['product']} (standing)",
            *(clock(order[key] or "-") for key in ("expected_finish_before", "expected_finish")),
            lateness(order["due"], order["expected_finish"]) or "-",
        )
        for order in answer["orders"]
    )
    if answer["orders"]:
        yield from table(("order", "finish now", "finish then", "outlook then"), rows)
    now, then = (clock(answer[key]) for key in ("expected_finish_before", "expected_finish"))
    yield f"all work would end at {then}; now it ends at {now}"


def _name(order: dict[str, Any]) -> str:
    return f"order {order['id']}" if order["id"] else f"the standing order for {order['product']}"


def _place(part: dict[str, Any]) -> str:
    if part["state"] == "waiting":
        return "not entered"
    return f"{'on' if part['state'] == 'running' else 'after'} {part['machine']}"
