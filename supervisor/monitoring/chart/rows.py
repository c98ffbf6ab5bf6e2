"""The rows of the chart: each machine's work and windows, and who is away."""

from collections.abc import Iterator, Sequence

from supervisor.model.shop.windows import Window
from supervisor.monitoring.chart.bars import Bar, Queue, bars, windows_in
from supervisor.monitoring.chart.closed import Closed, named, unnamed
from supervisor.monitoring.chart.frame import LANE, STAGE, Away, Chart, ChartRow, Frame, box
from supervisor.monitoring.chart.lettering import LETTER, escaped, length, shortened

_GAP_IN_A_RUN = 16
"""Pixels. Bars of one order that are further apart get a label each."""


def stage(chart: Chart, frame: Frame, machines: Sequence[int]) -> Iterator[str]:
    top, height = frame.top + machines[0] * frame.row, len(machines) * frame.row
    yield f'<path class="rule" d="M0 {top}H{frame.right}"/>'
    if len(machines) > 1:
        name = chart.rows[machines[0]].stage
        yield box("stage", 2, top + 3, STAGE - 4, height - 6, f"stage {name}")
        place = f'transform="translate({STAGE // 2 + 5} {top + height // 2}) rotate(-90)"'
        yield f'<text class="label middle" {place}>{escaped(shortened(name, height - 10))}</text>'
    for machine in machines:
        yield from _row(chart, frame, machine)


def absences(chart: Chart, frame: Frame, away: Away, top: int) -> Iterator[str]:
    label = escaped(shortened(away.resource, frame.left - 12, keep=away.resource[-2:]))
    yield f'<text class="mark" x="6" y="{top + 18}">{label}<title>{escaped(away.resource)}</title></text>'
    for start, end, count, _ in away.absences:
        if frame.shows(start, end) and end - start >= frame.finest / 4:
            words = "away" if away.of == 1 else f"{count} of {away.of} away"
            tip = f"{away.resource}: {words} {chart.axis.span(start, end)}"
            yield frame.box("absence", start, end, top + 3, LANE - 6, tip)
            if length(words) <= frame.room(start, end):
                yield frame.label("", start, end, top + LANE // 2, words)


def _row(chart: Chart, frame: Frame, position: int) -> Iterator[str]:
    row, top = chart.rows[position], frame.top + position * frame.row
    middle = top + frame.row // 2
    label = escaped(shortened(row.machine, (frame.left - frame.indent - 12) / 1.2, keep=row.machine[-2:]))
    place = f'x="{6 + frame.indent}" y="{middle + 5}"'
    yield f'<text class="name" {place}>{label}<title>{escaped(row.machine)}</title></text>'

    windows = windows_in(row.windows, chart.view, frame.finest)
    closed = list(unnamed(windows) if chart.stated is None else named(windows, chart.stated[row.position]))
    shut = [shape for one in closed if one.style != "pause" for shape in _closed(chart, frame, one, top)]
    for _, start, end in row.slots:
        if frame.shows(start, end):
            shut.append(
                frame.box("slot", start, end, top + 1, frame.row - 2, f"slot {chart.axis.span(start, end)}")
            )
    if not row.has_lots:
        yield from shut
    yield from _between_parts(chart, frame, row, middle)
    shown = list(bars(row.queue, (chart.progress or {}).get(row.machine), chart.view, frame.finest))
    for bar in shown:
        yield _bar(chart, frame, row.queue, bar, middle)
    for run in _runs(frame, row.queue, shown):
        yield from _labels(chart, frame, row.queue, run, middle)
    # What an operation may span lies on top: a pause, and for a lot any window.
    if row.has_lots:
        yield from shut
    for one in closed:
        if one.style == "pause":
            yield from _closed(chart, frame, one, top, is_labelled=False)


def _closed(chart: Chart, frame: Frame, one: Closed, top: int, *, is_labelled: bool = True) -> Iterator[str]:
    start, end, style, words = one
    if not frame.shows(start, end):
        return
    yield frame.box(style, start, end, top + 1, frame.row - 2, f"{words} {chart.axis.span(start, end)}")
    if is_labelled and chart.stated is not None and length(words) <= frame.room(start, end):
        yield frame.label("verdict why", start, end, top + frame.row // 2, words)


def _between_parts(chart: Chart, frame: Frame, row: ChartRow, middle: int) -> Iterator[str]:
    """Set-ups by people, and a carrier's empty runs."""
    status, height = (chart.progress or {}).get(row.machine), _height("planned", frame.row)
    set_ups = [*windows_in(row.set_ups, chart.view, frame.finest)]
    # One that has begun is a fact, which later plans no longer list.
    if status and status.setup and frame.shows(status.setup.since, status.setup.due):
        set_ups.append(Window(status.setup.since, status.setup.due))
    for start, end, _ in set_ups:
        tip = f"set-up {chart.axis.span(start, end)}"
        yield frame.box("setup", start, end, middle - height // 2, height, tip)
    for start, end, _ in windows_in(row.empty_runs, chart.view, frame.finest):
        yield frame.box("empty-run", start, end, middle - 3, 6, f"empty run {chart.axis.span(start, end)}")


def _order_of(queue: Queue, bar: Bar) -> str | None:
    order = queue.parts[bar.first].order
    return order if order == queue.parts[bar.last].order else None


def _bar(chart: Chart, frame: Frame, queue: Queue, bar: Bar, middle: int) -> str:
    part, order, height = queue.parts[bar.first], _order_of(queue, bar), _height(bar.phase, frame.row)
    names = _operation(chart, queue, bar.first)
    if bar.last != bar.first:
        names += f" to {_operation(chart, queue, bar.last)}"
    elif part.pieces > 1:
        names += f", {part.pieces:,} pieces"
    names += f" ({order})" if order else ""
    style = f"{bar.phase} t{chart.tint(part)}"
    if frame.room(bar.start, bar.end) < 2:
        style += " thin"
    tip = f"{names}: {chart.axis.span(bar.start, bar.end)}"
    return frame.box(style + _dim(chart, order), bar.start, bar.end, middle - height // 2, height, tip, order)


def _runs(frame: Frame, queue: Queue, shown: Sequence[Bar]) -> list[list[Bar]]:
    """Bars that follow each other, for one order and in one phase."""
    runs: list[list[Bar]] = []
    for bar in shown:
        before, order = runs[-1][-1] if runs else None, _order_of(queue, bar)
        is_alike = before and order and (before.phase, _order_of(queue, before)) == (bar.phase, order)
        if before and is_alike and frame.x(bar.start) - frame.x(before.end) <= _GAP_IN_A_RUN:
            runs[-1].append(bar)
        else:
            runs.append([bar])
    return runs


def _labels(chart: Chart, frame: Frame, queue: Queue, run: Sequence[Bar], middle: int) -> Iterator[str]:
    """Each bar names its order. Where they are too short for that, the run has one label."""
    order = _order_of(queue, run[0])
    style = f"on-{run[0].phase}{_dim(chart, order)}"
    if order and any(length(order) > frame.room(bar.start, bar.end) for bar in run):
        start, end = run[0].start, run[-1].end
        words = shortened(order, frame.room(start, end), keep=order[-3:])
        # The end of an id, with no sign that it is cut, could be read as another order.
        if words == order or "…" in words:
            halo = f"across t{chart.tint(queue.parts[run[0].first])} "
            yield frame.label(halo + style, start, end, middle, words)
        return
    for bar in run:
        room, part = frame.room(bar.start, bar.end), queue.parts[bar.first]
        operation = _operation(chart, queue, bar.first)
        # Of `bracket-12` in a short bar, `br…12` tells more than `brac…`.
        briefest = order or shortened(part.id, room, keep=part.id.rpartition("-")[2])
        wordings = (f"{order} · {operation}", f"{order} · {part.id}") if order else (operation,)
        words = next((one for one in wordings if length(one) <= room), briefest)
        if room >= 2 * LETTER and words:
            yield frame.label(style, bar.start, bar.end, middle, words)


def _dim(chart: Chart, order: str | None) -> str:
    return " dim" if chart.sought not in (None, order) else ""


def _operation(chart: Chart, queue: Queue, position: int) -> str:
    part = queue.parts[position]
    step = queue.hops[position] if queue.hops else chart.steps.name(part, queue.steps[position])
    return f"{part.id} · {step}" if step else part.id


def _height(phase: str, row: int) -> int:
    """Phases differ in shape as well as in colour."""
    return {"done": max(18, row * 2 // 5), "planned": max(21, row * 7 // 10)}.get(phase, row - 3)
