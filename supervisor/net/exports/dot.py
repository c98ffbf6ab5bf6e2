"""A net as a Graphviz drawing: places are ellipses, with their tokens and delay; transitions are boxes."""

from collections.abc import Iterator

from supervisor.model.text import printable
from supervisor.model.ticks import Ticks, in_units
from supervisor.net.exports.petri import Net

# Graphviz reads both backslash escapes and HTML entities in a label.
_ESCAPES = str.maketrans({"\\": "\\\\", '"': '\\"', "&": "&amp;"})
_MOST_DOTS = 4


def dot_lines(net: Net, name: str, time_unit: Ticks) -> Iterator[str]:
    yield "digraph net {"
    yield f"  graph [label={_quoted(name)}, labelloc=t, fontname=sans];"
    yield "  node [fontname=sans, fontsize=10];"
    for place in net.places:
        rows = [place.label]
        if place.delay:
            rows.append(f"[{in_units(place.delay, time_unit)}]")
        if place.tokens:
            rows.append("●" * place.tokens if place.tokens <= _MOST_DOTS else f"{place.tokens} ●")
        yield f"  {place.id} [shape=ellipse, label={_quoted(*rows)}];"
    for transition in net.transitions:
        yield f"  {transition.id} [shape=box, style=filled, label={_quoted(transition.label)}];"
        for source, target, weight in transition.arcs():
            label = f" [label={weight}]" if weight > 1 else ""
            yield f"  {source} -> {target}{label};"
    yield "}"


def _quoted(*rows: str) -> str:
    return '"' + "\\n".join(printable(row).translate(_ESCAPES) for row in rows) + '"'
