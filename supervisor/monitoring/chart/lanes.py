"""The lanes under the machines: each order from its first start to its last end, against its due time."""

from collections.abc import Iterator

from supervisor.monitoring.chart.bars import OrderBar
from supervisor.monitoring.chart.frame import LANE, Chart, Frame, diamond, of_order
from supervisor.monitoring.chart.lettering import escaped, length, shortened


def lane(chart: Chart, frame: Frame, bar: OrderBar, top: int) -> Iterator[str]:
    """The words hold also when the view shows nothing of the order."""
    (order, start), axis, name = bar, chart.axis, bar.name
    due = order.end if order.due is None else order.due
    words = f"due {axis.moment(due)}, " + (f"{axis.length(order.late)} late" if order.late else "on time")
    if order.due is None:
        words = f"done by {axis.moment(order.end)}"
    tip = f"{name}: {axis.span(start, order.end)}, {words}"
    if start >= frame.view.end and frame.room(*frame.view[:2]) > 2 * length(words):
        words = f"starts {axis.moment(start)}, {words}"
    label = escaped(shortened(name, frame.left - 12, keep=name[-3:]))
    style = "mark sought" if order.id is not None and order.id == chart.sought else "mark"
    place = f'x="6" y="{top + 18}"{of_order(order.id)}'
    yield f'<text class="{style}" {place}>{label}<title>{escaped(tip)}</title></text>'
    pieces = (
        (f"order t{chart.tints.get(name, 0)}", start, min(order.end, due)),
        ("late", max(start, due), order.end),
        ("slack", min(order.end, due), max(start, due)),
    )
    for style, left, right in pieces:
        if left < right and frame.shows(left, right):
            height = 2 if style == "slack" else LANE - 8
            yield frame.box(style, left, right, top + (LANE - height) // 2, height, tip, order.id)
    if order.due is not None and frame.view.start <= due <= frame.view.end:
        yield diamond(frame.x(due), top + LANE // 2, tip)
    words = shortened(words, frame.right - frame.left - 12, keep=words.rpartition(",")[2])
    first, last, needed = frame.x(min(start, due)), frame.x(max(order.end, due)), length(words) + 12
    if frame.right - last >= needed or first - frame.left >= needed:
        x = last + 12 if frame.right - last >= needed else first - needed
    else:
        is_clear = not first < frame.x(due) < first + needed + 12
        x = min(first + 12 if is_clear else frame.x(due) + 12, frame.right - needed + 12)
    style = "label verdict bad" if order.late else "label verdict"
    yield f'<text class="{style}" x="{x:.1f}" y="{top + 18}">{escaped(words)}</text>'
